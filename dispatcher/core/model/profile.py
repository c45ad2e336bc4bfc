"""What a vehicle is built to do."""

from typing import NamedTuple, TypeVar

from dispatcher.core.model.specs import JobSpec, VehicleSpec
from dispatcher.layout.properties import PlantVehicle
from dispatcher.layout.roads import Roads, Router
from dispatcher.settings.engine import VehicleSettings

_T = TypeVar("_T")
_NOT_MODELLED = PlantVehicle("")


class VehicleProfile(NamedTuple):
    capacity_kg: float | None
    speed_mps: float
    loaded_speed_mps: float
    capabilities: frozenset[str]
    vehicle_type: str | None
    empty_roads: Roads
    loaded_roads: Roads
    diameter_m: float | None

    def why_unfit(self, vehicle: str, job: JobSpec) -> str | None:
        """Why this vehicle cannot take the job, wherever it is."""
        if job.vehicle is not None and job.vehicle != vehicle:
            return "the job is pinned to another vehicle"
        if job.weight_kg and (self.capacity_kg is None or self.capacity_kg < job.weight_kg):
            return "the vehicle cannot lift the job"
        if not self.capabilities.issuperset(job.requires):
            return "the vehicle lacks a capability that the job requires"
        return None


def _first(*values: _T | None) -> _T | None:
    return next((value for value in values if value is not None), None)


def profile_of(
    stated: VehicleSpec, listed: VehicleSpec | None, defaults: VehicleSettings, router: Router
) -> VehicleProfile:
    """What the vehicle leaves out comes from the fleet file, else the plant model, else the settings."""
    listed = listed or stated
    modelled = router.layout.vehicle(stated.id) or _NOT_MODELLED
    speed_mps = stated.speed_mps or listed.speed_mps or defaults.speed_mps
    loaded_mps = stated.loaded_speed_mps or listed.loaded_speed_mps or defaults.loaded_speed_mps or speed_mps
    vehicle_type = (
        stated.vehicle_type or listed.vehicle_type or modelled.vehicle_type or defaults.vehicle_type
    )
    return VehicleProfile(
        _first(stated.capacity_kg, listed.capacity_kg, defaults.capacity_kg),
        speed_mps,
        loaded_mps,
        frozenset(_first(stated.capabilities, listed.capabilities, defaults.capabilities) or ()),
        vehicle_type,
        router.roads(vehicle_type, loaded=False, speed_mps=speed_mps),
        router.roads(vehicle_type, loaded=True, speed_mps=loaded_mps),
        listed.diameter_m or stated.diameter_m or modelled.diameter_m,
    )
