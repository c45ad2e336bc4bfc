"""What would keep a fleet from its jobs, by the engine's own rules."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from dispatcher.core.model.itinerary import Itinerary
from dispatcher.core.model.profile import VehicleProfile, profile_of
from dispatcher.core.model.specs import JobSpec, LoggedJob, VehicleSpec
from dispatcher.errors import did_you_mean, quoted
from dispatcher.files.words import listed
from dispatcher.layout.reach import reach_of
from dispatcher.layout.roads import Router
from dispatcher.settings.engine import VehicleSettings

_Kind = tuple[VehicleProfile, int | None]
"""A build, and a node of the part of the layout in which it starts: what decides the jobs it can take."""


def examine_fleet(fleet: Sequence[VehicleSpec], router: Router, defaults: VehicleSettings) -> Iterator[str]:
    layout, known_types = router.layout, sorted(router.layout.vehicle_types)
    reaches = {}
    names = defaultdict(list)
    for vehicle in fleet:
        profile = profile_of(vehicle, None, defaults, router)
        if profile.vehicle_type is None and len(known_types) > 1:
            names["have no vehicle_type, so the layout's limits by type do not bind them"].append(vehicle.id)
        elif profile.vehicle_type and known_types and profile.vehicle_type not in known_types:
            hint = did_you_mean(profile.vehicle_type, known_types)
            names[f"are of the type {quoted(profile.vehicle_type)}, which no edge names{hint}"].append(
                vehicle.id
            )
        if vehicle.node is not None:
            if profile.empty_roads not in reaches:
                reaches[profile.empty_roads] = reach_of(layout, profile.empty_roads)
            if not any(reaches[profile.empty_roads].left[node] for node in layout.target(vehicle.node) or ()):
                names["start where no way leads to the main part of the layout"].append(vehicle.id)
    for text, ids in names.items():
        yield f"vehicles that {text}: {listed(ids)}"


def examine_jobs(
    jobs: Sequence[LoggedJob],
    fleet: Sequence[VehicleSpec] | None,
    router: Router | None,
    defaults: VehicleSettings,
) -> Iterator[str]:
    """Without a fleet only the roads are checked, and without a layout only the jobs themselves."""
    kinds = {vehicle.id: _kind(vehicle, router, defaults) for vehicle in fleet or ()} if router else {}
    distinct = list(dict.fromkeys(kinds.values()))
    obstacles: dict[tuple[object, ...], str | None] = {}
    slots = set()
    names = defaultdict(list)
    for job in jobs:
        spec = job.spec
        key = (spec.stops, spec.weight_kg, spec.requires, spec.vehicle)
        if router and key not in obstacles:
            able = (
                distinct if spec.vehicle is None else [kinds[spec.vehicle]] if spec.vehicle in kinds else []
            )
            obstacles[key] = _obstacle(spec, able if fleet else None, router)
        if obstacle := obstacles.get(key):
            names[obstacle].append(spec.id)
        if spec.due is not None and spec.due < max(job.time_s, spec.not_before or 0):
            names["due before it may start"].append(spec.id)
        if spec.sequence in slots:
            names["with the sequence and index of an earlier job"].append(spec.id)
        elif spec.sequence:
            slots.add(spec.sequence)
    for text, ids in names.items():
        yield f"{len(ids):,} job{'s' * (len(ids) > 1)} {text}: {listed(ids)}"


def _kind(vehicle: VehicleSpec, router: Router, defaults: VehicleSettings) -> _Kind:
    profile = profile_of(vehicle, None, defaults, router)
    target = router.layout.target(vehicle.node) if vehicle.node else None
    if not target:
        return profile, None
    parts = profile.empty_roads.components
    return profile, int((parts == parts[target[0]]).argmax())


def _obstacle(spec: JobSpec, kinds: Sequence[_Kind] | None, router: Router) -> str | None:
    itinerary = Itinerary(spec, router.layout)
    if cause := router.layout.why_not_offered(spec.stops):
        return f"that cannot be done, since {cause}"
    if not itinerary.viable_stops(router.roads(loaded=True))[0]:
        return "that cannot be driven, since no way leads through the places"
    if kinds is None:
        return None
    if not kinds:
        return "pinned to a vehicle that is not in the fleet"
    nobody = "that no vehicle can take" if spec.vehicle is None else "that the pinned vehicle cannot take"
    able = [(profile, node) for profile, node in kinds if profile.why_unfit(spec.vehicle or "", spec) is None]
    if able:
        for profile, node in able:
            pickup = itinerary.viable_stops(profile.loaded_roads)[0]
            if pickup and (node is None or profile.empty_roads.reaches(node, pickup)):
                return None
        return f"{nobody}, for lack of a way to the places"
    capacities_kg = [
        profile.capacity_kg for profile, _ in kinds if profile.capabilities.issuperset(spec.requires)
    ]
    if not capacities_kg:
        return f"{nobody}, for lack of the capabilities {listed(spec.requires)}"
    if known_kg := [capacity_kg for capacity_kg in capacities_kg if capacity_kg is not None]:
        return f"{nobody}, being heavier than the capacity of {max(known_kg):g} kg"
    return f"{nobody}, having a weight while no capacity_kg is known"
