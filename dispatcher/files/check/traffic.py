"""What `[traffic]` can promise on a layout, and where another bay would help."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from dispatcher.core.model.profile import profile_of
from dispatcher.core.model.specs import VehicleSpec
from dispatcher.core.traffic.placement import own_nodes, placed_apart
from dispatcher.errors import InputError
from dispatcher.files.words import listed
from dispatcher.layout.roads import Router
from dispatcher.settings.engine import VehicleSettings
from dispatcher.settings.traffic import TrafficSettings
from dispatcher.traffic.guarantee import guarantee_of, stations_far_from_a_bay
from dispatcher.traffic.network import Plant, plant_of
from dispatcher.traffic.zones import size_classes

_MOST_SUGGESTIONS, _MOST_NAMES = 3, 20


class TrafficFindings(NamedTuple):
    summary: dict[str, Any]
    warnings: list[str]


def examine_traffic(
    router: Router, fleet: Sequence[VehicleSpec], settings: TrafficSettings, defaults: VehicleSettings
) -> TrafficFindings:
    """Without a fleet file, it counts the plant model's vehicles, or else one as the settings describe it."""
    layout = router.layout
    specs = fleet or [VehicleSpec(each.id) for each in layout.vehicles]
    profiles = [profile_of(spec, spec, defaults, router) for spec in specs or [VehicleSpec("")]]
    diameters_m = [profile.diameter_m or settings.vehicle_diameter_m for profile in profiles]
    sizes_m = size_classes(diameters_m)
    plant = plant_of(layout, sizes_m)
    guarantee = guarantee_of(plant, dict.fromkeys(profile.vehicle_type for profile in profiles))
    far = [name for name, _ in stations_far_from_a_bay(plant, guarantee.refuges)[:_MOST_SUGGESTIONS]]
    warnings = _crowded_starts(fleet, plant, diameters_m) if fleet else []
    if (lacking := len(specs) - guarantee.vehicles) > 0:
        bays = len(specs) + 1 - len(guarantee.refuges)
        warnings.append(
            f"the layout is guaranteed free of deadlock for {guarantee.vehicles} of the {len(specs)}"
            f" vehicles. With {lacking} more they are still kept apart, but may block each other."
            f" Add {bays} bay{'s' * (bays > 1)} beside the lanes"
            + (f", first near {listed(far, _MOST_SUGGESTIONS)}" if far else "")
        )
    for kind, name in (("parking", "parking place"), ("charger", "charger")):
        in_the_way = [
            station.id
            for station in layout.stations_of(kind)
            if any(layout.node_index[node] not in plant.refuges for node in station.nodes)
        ]
        if in_the_way:
            warnings.append(
                f"the {name}{'s' * (len(in_the_way) > 1)} {listed(in_the_way, _MOST_NAMES)}: a vehicle of"
                f" {sizes_m[-1]:g} m that stands there may be in others' way, so it counts as no refuge"
            )
    summary = {
        "guaranteed_vehicles": guarantee.vehicles,
        "refuges": len(guarantee.refuges),
        "largest_diameter_m": sizes_m[-1],
        "a_bay_would_help_near": far,
    }
    return TrafficFindings(summary, warnings)


def _crowded_starts(fleet: Sequence[VehicleSpec], plant: Plant, diameters_m: Sequence[float]) -> list[str]:
    try:
        placed = placed_apart(fleet, plant, diameters_m)
    except InputError as error:
        return [str(error)]
    moved = [
        spec.id
        for spec, start in zip(fleet, placed, strict=True)
        if spec.node and plant.layout.node_index[start.node or ""] not in own_nodes(spec, plant.layout)
    ]
    if not moved:
        return []
    return [
        f"in the fleet file, the place of {listed(moved, _MOST_NAMES)} is too near an earlier vehicle's,"
        " so a replay starts each at a free refuge instead. Give every vehicle a place of its own"
    ]
