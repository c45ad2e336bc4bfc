"""Everything that bears on a decision. The journal records these, so they must hold no secret."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from dispatcher.settings.dss import CraneSettings, DssSettings
from dispatcher.settings.durations import Duration, TriangularTime, UniformTime
from dispatcher.settings.policies import AnticipateSettings, BalancedSettings
from dispatcher.settings.section import Percent, Seconds, SecondsOrZero, Section, Speed
from dispatcher.settings.traffic import TrafficSettings


class VehicleSettings(Section):
    """These values apply where neither a vehicle's own reports nor the fleet file give one."""

    capacity_kg: Annotated[float, Field(ge=0)] | None = None
    """The heaviest load that a vehicle can carry. A vehicle with no known capacity takes only jobs without a
    weight."""
    speed_mps: Speed = 1.5
    """The speed of an empty vehicle."""
    loaded_speed_mps: Speed | None = None
    """The speed of a loaded vehicle. By default it is the same as when empty."""
    capabilities: tuple[str, ...] = ()
    """What a vehicle can do. It gets a job only if this list has all that the job `requires`."""
    vehicle_type: str | None = None
    """The type by which the layout limits the use of edges. A vehicle without a type may use every edge."""
    off_map_m: Annotated[float, Field(gt=0)] = 10
    """A vehicle that is farther than this from every road is off the map, and gets no job."""


class TimeoutSettings(Section):
    silence_s: Seconds = 45
    """A vehicle that has not reported for this long counts as lost."""
    accept_s: Seconds = 20
    """If a vehicle does not accept its assignment within this time, the job goes to another vehicle."""
    handover_s: SecondsOrZero = 2
    """When a job moves to another vehicle, the new one is told once the old one has let go of it, or after
    this long."""
    rest_s: Seconds = 60
    """A vehicle that declines or ignores an assignment gets no offer for this long. The time doubles with
    each refusal in a row, up to 16 times this value."""
    epoch_s: Seconds = 30
    """While jobs wait, the policy decides again at least this often. Each such round of decisions is an
    epoch."""
    solve_s: Seconds = 5
    """If the policy takes more real time than this, `fifo` decides that epoch instead."""
    long_wait_s: Seconds = 1800
    """A job that has waited this long raises an alert."""
    stall_s: Seconds = 30
    """A vehicle has stalled if it shows no progress for this long, plus `silence_s`, plus twice the time that
    its next step should take."""
    closure_s: Seconds = 600
    """An edge that a vehicle reports as blocked stays closed for this long. A charger that has failed is
    avoided for as long."""
    forget_vehicle_s: Seconds = 7 * 86400
    """A lost vehicle without a job is dropped from the fleet after this long."""


class BatterySettings(Section):
    low_pct: Percent = 20
    """At or below this level a vehicle gets no job, and goes to a free charger."""
    resume_pct: Percent = 80
    """A vehicle that was sent to charge returns to service at this level."""
    top_up_pct: Percent = 50
    """An idle vehicle below this level charges, and leaves when work comes. Set it to 0 to turn that off."""
    leave_pct: Percent = 40
    """A vehicle that was sent to charge may leave early once it has this level, for a pressing job that no
    other vehicle takes."""
    leave_after_s: SecondsOrZero = 120
    """A job is pressing once it has waited this long. One with a `priority` above 0 or a `due` time is
    pressing at once."""
    reserve_pct: Percent = 10
    """A vehicle below `resume_pct` gets no job that would leave it with less than this."""
    use_pct_per_km: float = Field(5, ge=0, le=10_000)
    """The charge that a kilometre of driving takes. Each vehicle's own jobs correct this first guess."""
    charge_pct_per_h: float = Field(60, gt=0, le=1e6)
    """How fast a charger is expected to charge."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low_pct > self.resume_pct:
            raise ValueError("low_pct must not exceed resume_pct")
        return self


class ParkingSettings(Section):
    after_idle_s: SecondsOrZero | None = None
    """A vehicle that has been idle for this long goes to the nearest free parking place. By default it stays
    where it is."""


class HandlingSettings(Section):
    """Handling is the time that a job takes apart from driving."""

    setup: Duration = UniformTime(low_s=60, high_s=180)
    """The handling time of every job. For a job with a dropoff, it covers both loading and unloading."""
    on_spot: Duration = TriangularTime(low_s=600, mode_s=1020, high_s=1200)
    """The further time for a job without a dropoff, which is work on the spot."""
    learn: bool = True
    """Whether finished jobs correct these distributions."""


class LimitSettings(Section):
    message_bytes: int = Field(65_536, ge=1024)
    """Larger messages are refused unread."""
    vehicles: int = Field(10_000, ge=1)
    """The most vehicles in the fleet. Further ones are refused."""
    open_jobs: int = Field(20_000, ge=1)
    """The most jobs that may be open at once. Further ones are rejected."""
    legs_per_job: int | None = Field(None, ge=1)
    """A leg is the drive between two stops, and each takes a route search. A job with more different legs
    than this is rejected. By default only a layout of over 5,000 nodes has a limit, which is 5,000,000
    divided by its nodes, and at least 20."""
    inbox: int = Field(10_000, ge=10)
    """With this many messages waiting, the daemon stops reading from the broker until it has caught up."""
    errors_per_s: float = Field(20, gt=0)
    """The most replies on the topic `errors` in a second, with their log lines. A burst may have ten times as
    many."""
    distance_cache_mb: float = Field(360, gt=0, le=1e7)
    """The memory for distances that have been computed. Each place in use takes 4 bytes for each node of the
    layout."""


class EngineSettings(Section):
    policy: str = "balanced"
    """The name of the rule that decides which vehicle takes which job."""
    seed: int = Field(0, ge=0)
    """The seed for the policies that draw random numbers."""
    vehicles: VehicleSettings = VehicleSettings()
    timeouts: TimeoutSettings = TimeoutSettings()
    battery: BatterySettings = BatterySettings()
    parking: ParkingSettings = ParkingSettings()
    handling: HandlingSettings = HandlingSettings()
    limits: LimitSettings = LimitSettings()
    traffic: TrafficSettings | None = None
    """This section turns traffic control on, even if it is empty."""
    balanced: BalancedSettings = BalancedSettings()
    anticipate: AnticipateSettings = AnticipateSettings()
    dss: DssSettings = DssSettings()
    cranes: dict[str, CraneSettings] = Field(default_factory=dict)
    """NAME is the id of the station at which the crane works."""
