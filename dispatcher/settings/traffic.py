"""Traffic control."""

from typing import Annotated

from pydantic import Field

from dispatcher.settings.section import Seconds, Section


class DisturbanceSettings(Section):
    """What upsets simulated vehicles under traffic control. A run's seed decides when."""

    delay_share: Annotated[float, Field(ge=0, le=10)] = 0
    """Each edge takes longer by a random share of its time, from 0 up to this."""
    latency_s: Annotated[float, Field(ge=0, le=60)] = 0
    """A clearance takes this long to reach its vehicle."""
    stalls_per_hour: Annotated[float, Field(ge=0, le=3600)] = 0
    """How often a vehicle stops unasked, for each hour that it drives."""
    stall_s: Annotated[float, Field(gt=0, le=86_400)] = 20
    """The mean length of such a stop."""


class TrafficSettings(Section):
    vehicle_diameter_m: Annotated[float, Field(ge=0.01, le=100)] = 1.5
    """The circle around a vehicle and its load. A fleet file, a factsheet or a plant model beats it."""
    obstacles: bool = False
    """Whether a native vehicle is an obstacle where it reports itself. It is never controlled."""
    base_nodes: int = Field(2, ge=1, le=100)
    """A base is released this many nodes ahead, where they are free."""
    base_s: Annotated[float, Field(ge=0, le=600)] = 3
    """It is released farther if that is less than this many seconds of driving."""
    blocked_s: Seconds = 30
    """A vehicle that has had no way for this long is reported as blocked."""
    expansions_per_s: int = Field(5000, ge=0, le=10_000_000)
    """The search effort that may go into improving plans. A core does roughly 50,000 a second."""
    disturbances: DisturbanceSettings = DisturbanceSettings()
