"""What a host says of a job, and what a fleet file says of a vehicle."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, slots=True)
class SequenceSlot:
    name: str
    index: int


@dataclass(frozen=True, slots=True)
class JobSpec:
    """Times are seconds since 1970. A higher priority is more urgent."""

    id: str
    pickup: str
    dropoff: str | None = None
    via: tuple[str, ...] = ()
    weight_kg: float | None = None
    priority: int = 0
    due: float | None = None
    not_before: float | None = None
    requires: tuple[str, ...] = ()
    vehicle: str | None = None
    sequence: SequenceSlot | None = None
    action_parameters: dict[str, Any] | None = None
    description: str | None = None
    requester: str | None = None
    after: tuple[str, ...] = ()
    """The ids of the jobs that must be done first."""
    pickup_parameters: dict[str, Any] | None = None
    dropoff_parameters: dict[str, Any] | None = None

    @property
    def stops(self) -> tuple[str, ...]:
        """Every place that the job visits, in order, from the pickup on."""
        return (self.pickup, *self.via) if self.dropoff is None else (self.pickup, *self.via, self.dropoff)


@dataclass(frozen=True, slots=True)
class VehicleSpec:
    """None means not stated. `node` may be a station's id too."""

    id: str
    node: str | None = None
    capacity_kg: float | None = None
    speed_mps: float | None = None
    loaded_speed_mps: float | None = None
    capabilities: tuple[str, ...] | None = None
    vehicle_type: str | None = None
    diameter_m: float | None = None


@dataclass(frozen=True, slots=True)
class LoggedJob:
    """A row of a job log. Only a simulated vehicle may know `handling_s`, never a policy."""

    time_s: float
    spec: JobSpec
    handling_s: float | None = None
