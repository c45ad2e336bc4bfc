"""Everything that bears on a decision. The journal records these, so they must hold no secret."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from dispatcher.settings.dss import CraneSettings, DssSettings
from dispatcher.settings.durations import Duration, TriangularTime, UniformTime
from dispatcher.settings.policies import AnticipateSettings, BalancedSettings
from dispatcher.settings.section import Percent, Seconds, SecondsOrZero, Section, Speed
from dispatcher.settings.traffic import TrafficSettings


class VehicleSettings(Section):
    """For what neither a vehicle's state nor the fleet file says."""

    capacity_kg: Annotated[float, Field(ge=0)] | None = None
    """A vehicle with no known capacity takes only jobs without a weight."""
    speed_mps: Speed = 1.5
    """Speed when empty."""
    loaded_speed_mps: Speed | None = None
    """Speed when loaded; by default the vehicle's speed when empty."""
    capabilities: tuple[str, ...] = ()
    """Matched against a job's `requires`."""
    vehicle_type: str | None = None
    """Matched against the layout's limits on edges; without it every edge is open."""
    off_map_m: Annotated[float, Field(gt=0)] = 10
    """Coordinates farther than this from every road are off the map."""


class TimeoutSettings(Section):
    silence_s: Seconds = 45
    """A vehicle that has not reported for this long is lost."""
    accept_s: Seconds = 20
    """An assignment not taken up in this time goes to another vehicle."""
    handover_s: SecondsOrZero = 2
    """A redirected job's next vehicle is told once the former has let go, or after this long."""
    rest_s: Seconds = 60
    """No offers for this long after an assignment was declined or ignored; doubles up to 16 times."""
    epoch_s: Seconds = 30
    """The longest time between epochs while jobs wait."""
    solve_s: Seconds = 5
    """Real time that a policy may take before `fifo` decides the epoch instead."""
    long_wait_s: Seconds = 1800
    """A job that has waited this long raises an alert."""
    stall_s: Seconds = 30
    """A vehicle has stalled when it shows no progress for twice the expected time, `silence_s` and this."""
    closure_s: Seconds = 600
    """For this long an edge that is reported as blocked stays closed, and a failed charger unused."""
    forget_vehicle_s: Seconds = 7 * 86400
    """A lost vehicle without a job is dropped from the fleet after this long."""


class BatterySettings(Section):
    low_pct: Percent = 20
    """At or below this level a vehicle gets no job, and goes to a free charger."""
    resume_pct: Percent = 80
    """A vehicle that was sent to charge returns to service at this level."""
    top_up_pct: Percent = 50
    """An idle vehicle below this level charges, and leaves when work comes. 0 turns that off."""
    leave_pct: Percent = 40
    """From this level on, a low vehicle leaves its charger for a pressing job that no other takes."""
    leave_after_s: SecondsOrZero = 120
    """A job is pressing once it has waited this long, or at once with a `priority` above 0 or a `due`."""
    reserve_pct: Percent = 10
    """A vehicle below `resume_pct` gets no job that would leave it with less than this."""
    use_pct_per_km: float = Field(5, ge=0, le=10_000)
    """What driving takes, until a vehicle's own jobs have shown it."""
    charge_pct_per_h: float = Field(60, gt=0, le=1e6)
    """How fast a charger is expected to charge."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low_pct > self.resume_pct:
            raise ValueError("low_pct must not exceed resume_pct")
        return self


class ParkingSettings(Section):
    after_idle_s: SecondsOrZero | None = None
    """A vehicle idle for this long goes to the nearest free parking place; by default it stays."""


class HandlingSettings(Section):
    """The time that a job takes apart from driving."""

    setup: Duration = UniformTime(low_s=60, high_s=180)
    """For every job; for a transfer it covers both ends."""
    on_spot: Duration = TriangularTime(low_s=600, mode_s=1020, high_s=1200)
    """Added for a job without a dropoff."""
    learn: bool = True
    """Whether finished jobs correct these distributions."""


class LimitSettings(Section):
    message_bytes: int = Field(65_536, ge=1024)
    """Larger messages are refused unread."""
    vehicles: int = Field(10_000, ge=1)
    """Further vehicles are refused."""
    open_jobs: int = Field(20_000, ge=1)
    """Further jobs are rejected."""
    legs_per_job: int | None = Field(None, ge=1)
    """A job with more different drives between its stops is rejected, since each takes a search. By default
    a layout of over 5,000 nodes allows 5,000,000 divided by its nodes, and at least 20."""
    inbox: int = Field(10_000, ge=10)
    """With this many messages waiting, the daemon stops reading from the broker until it has caught up."""
    errors_per_s: float = Field(20, gt=0)
    """Replies on `errors`, and their log lines, after a burst of ten times as many."""
    distance_cache_mb: float = Field(360, gt=0, le=1e7)
    """A place in use takes 4 bytes for each node of the layout."""


class EngineSettings(Section):
    policy: str = "balanced"
    """The dispatching policy."""
    seed: int = Field(0, ge=0)
    """For the policies that draw random numbers."""
    vehicles: VehicleSettings = VehicleSettings()
    timeouts: TimeoutSettings = TimeoutSettings()
    battery: BatterySettings = BatterySettings()
    parking: ParkingSettings = ParkingSettings()
    handling: HandlingSettings = HandlingSettings()
    limits: LimitSettings = LimitSettings()
    traffic: TrafficSettings | None = None
    """Its presence turns traffic control on."""
    balanced: BalancedSettings = BalancedSettings()
    anticipate: AnticipateSettings = AnticipateSettings()
    dss: DssSettings = DssSettings()
    cranes: dict[str, CraneSettings] = Field(default_factory=dict)
    """By the id of the station at which each works."""
