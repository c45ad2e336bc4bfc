"""Traffic control."""

from typing import Annotated

from pydantic import Field

from dispatcher.settings.section import Seconds, Section


class DisturbanceSettings(Section):
    """These delays affect only simulated vehicles under traffic control. The run's seed decides when they
    happen."""

    delay_share: Annotated[float, Field(ge=0, le=10)] = 0
    """Each edge takes longer by a random share of its time, from 0 up to this."""
    latency_s: Annotated[float, Field(ge=0, le=60)] = 0
    """A new base takes this long to reach its vehicle."""
    stalls_per_hour: Annotated[float, Field(ge=0, le=3600)] = 0
    """How often a vehicle stops unasked, for each hour that it drives."""
    stall_s: Annotated[float, Field(gt=0, le=86_400)] = 20
    """The mean length of such a stop."""


class TrafficSettings(Section):
    vehicle_diameter_m: Annotated[float, Field(ge=0.01, le=100)] = 1.5
    """The diameter of the circle around a vehicle and its load. A value from the fleet file, a factsheet or a
    plant model overrides it."""
    obstacles: bool = False
    """Whether a vehicle on the native protocol blocks the place at which it reports itself. Such a vehicle is
    never controlled."""
    base_nodes: int = Field(2, ge=1, le=100)
    """The base is the part of its route that a vehicle may drive. It reaches this many nodes ahead, where
    they are free."""
    base_s: Annotated[float, Field(ge=0, le=600)] = 3
    """The base reaches farther if it would otherwise last for less than this many seconds of driving."""
    blocked_s: Seconds = 30
    """A vehicle that has found no free route for this long is reported as blocked."""
    expansions_per_s: int = Field(5000, ge=0, le=10_000_000)
    """The most search steps in a second that may go into improving plans. A vehicle without a plan is always
    planned."""
    disturbances: DisturbanceSettings = DisturbanceSettings()
