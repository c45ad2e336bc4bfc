"""Takes a vehicle's report in: who it is, where it is, and whether it can serve."""

from dataclasses import replace
from operator import attrgetter

from dispatcher.core import closures, routing
from dispatcher.core.fleet import Fleet
from dispatcher.core.jobs import handover
from dispatcher.core.model.events import VehicleReported
from dispatcher.core.model.specs import VehicleSpec
from dispatcher.core.model.state import Vehicle
from dispatcher.core.vehicles import battery, charging, progress, stalls
from dispatcher.errors import quoted

_LONGEST_DELAY_S = 900  # a clock that is further back than this has been set, as at a change of time zone
_MOST_LATE_REPORTS = 3
_PROFILE_FIELDS = (
    "capacity_kg",
    "speed_mps",
    "loaded_speed_mps",
    "capabilities",
    "vehicle_type",
    "diameter_m",
)
_activity_of = attrgetter("status", "reported_job", "phase", "charging", "reported_reason", "commits")


def take_report(fleet: Fleet, report: VehicleReported) -> None:
    vehicle = fleet.vehicles.get(report.vehicle)
    joined = vehicle is None
    if vehicle is None:
        if len(fleet.vehicles) >= fleet.settings.limits.vehicles:
            fleet.complain(f"{len(fleet.vehicles)} vehicles is the limit (limits.vehicles)")
            return
        vehicle = _join(fleet, report)
    elif _is_late(fleet, vehicle, report):
        vehicle.late_reports += 1
        return

    why_before, presence, was_charging = vehicle.why_unavailable(), vehicle.presence, vehicle.charging
    vehicle.seen_s = fleet.now_s
    # Here and below, a comparison spares most reports an assignment, which is tracked and so costs more.
    if (presence, vehicle.clock_s, vehicle.has_driver) != ("present", report.clock_s, report.has_driver):
        vehicle.presence, vehicle.clock_s, vehicle.has_driver = "present", report.clock_s, report.has_driver
    _take_profile(fleet, vehicle, report)
    _take_position(fleet, vehicle, report)
    if report.status == "idle" and vehicle.park is not None:
        _take_arrival(fleet, vehicle, report)
    _take_activity(fleet, vehicle, report)
    battery.take_report(fleet, vehicle, report, was_charging=was_charging)
    progress.follow(fleet, vehicle, report)
    _take_obstacles(fleet, vehicle, report)
    stalls.take_report(fleet, vehicle)
    if fleet.handovers:
        handover.take_report(fleet, vehicle, report)

    if presence != "present":
        vehicle.offered_s = fleet.now_s
        if presence == "lost":
            fleet.notice("vehicle_back", "it reports again", vehicle.job, vehicle.id)
    if (why := vehicle.why_unavailable()) != why_before:
        fleet.want_epoch("vehicle_dropped_out" if why else "vehicle_available")
        if why and vehicle.rest_until_s is None:
            fleet.notice("vehicle_unavailable", why, vehicle.job, vehicle.id)
        elif not why and presence == "present" and not joined:
            fleet.notice("vehicle_available", "it can take jobs again", vehicle.job, vehicle.id)


def _join(fleet: Fleet, report: VehicleReported) -> Vehicle:
    vehicle = Vehicle(report.vehicle, VehicleSpec(report.vehicle), free_since_s=fleet.now_s)
    # What it says it finished before it was known concerns no job of ours, whatever the id.
    vehicle.done, vehicle.failed, vehicle.declined = report.done, report.failed, report.declined
    vehicle.refused, vehicle.pause = report.refused, "fleet" if fleet.site.paused else None
    listed = fleet.listed.get(vehicle.id)
    vehicle.node = _node_of(fleet, listed.node) if listed and listed.node else None
    fleet.add_vehicle(vehicle)
    fleet.notice("vehicle_joined", f"its first state is {report.status}", vehicle=vehicle.id)
    fleet.want_epoch("vehicle_joined")
    if report.status == "moving" and report.job is not None:
        fleet.recall(vehicle, f"{report.job} is not its job")
    elif vehicle.pause is not None:
        fleet.recall(vehicle, "the fleet is paused")
    return vehicle


def _is_late(fleet: Fleet, vehicle: Vehicle, report: VehicleReported) -> bool:
    if vehicle.late_reports >= _MOST_LATE_REPORTS:
        return False
    if (
        report.job in vehicle.recent_jobs
        and report.job not in fleet.jobs
        and report.status in ("moving", "working")
    ):
        return report.done != report.job
    if report.clock_s is None or vehicle.clock_s is None:
        return False
    # A clock that was set back a little must not hide the end of the job that the vehicle is on.
    ends_its_job = vehicle.job is not None and vehicle.job in (report.done, report.failed)
    return 0 < vehicle.clock_s - report.clock_s < _LONGEST_DELAY_S and not ends_its_job


def _take_profile(fleet: Fleet, vehicle: Vehicle, report: VehicleReported) -> None:
    known = vehicle.reported_spec
    if (
        report.capacity_kg in (None, known.capacity_kg)
        and report.speed_mps in (None, known.speed_mps)
        and report.loaded_speed_mps in (None, known.loaded_speed_mps)
        and report.capabilities in (None, known.capabilities)
        and report.vehicle_type in (None, known.vehicle_type)
        and report.diameter_m in (None, known.diameter_m)
    ):
        return
    stated = {name: value for name in _PROFILE_FIELDS if (value := getattr(report, name)) is not None}
    vehicle.reported_spec = replace(known, **stated)
    before = fleet.profiles[vehicle.id]
    fleet.renew_profile(vehicle)
    after = fleet.profiles[vehicle.id]
    if (before.capacity_kg, before.capabilities) != (after.capacity_kg, after.capabilities):
        fleet.want_epoch("vehicle_changed")
    if fleet.settings.traffic and after.diameter_m is not None:
        before_m = before.diameter_m or fleet.settings.traffic.vehicle_diameter_m
        if after.diameter_m < before_m:
            reason = (
                f"it states a diameter of {after.diameter_m:g} m, which replaces {before_m:g} m;"
                " if its load reaches further, give it a diameter_m in the fleet file"
            )
            fleet.notice("diameter_reduced", reason, vehicle=vehicle.id)


def _node_of(fleet: Fleet, place: str) -> str | None:
    if place in fleet.layout.node_index:
        return place
    target = fleet.layout.target(place)
    return fleet.layout.node_ids[target[0]] if target else None


def _take_position(fleet: Fleet, vehicle: Vehicle, report: VehicleReported) -> None:
    if report.node is None and report.x is None:
        return
    if fleet.layout.has_coordinates:
        if report.x != vehicle.x or report.y != vehicle.y:
            vehicle.x, vehicle.y = report.x, report.y
    elif report.node is None:
        fleet.complain("the layout has no coordinates, so x and y name no place; report the node")
    node = None if report.node is None else _node_of(fleet, report.node)
    if node is None and report.node is not None:
        fleet.complain(f"the layout has no place {quoted(report.node)}")
    elif node is None and report.x is not None and report.y is not None:
        index = fleet.locator(report.map_id).node_at(report.x, report.y)
        node = None if index is None else fleet.layout.node_ids[index]
    if report.blocked is not None and node == report.blocked[1]:
        node = _node_of(fleet, report.blocked[0])  # it cannot turn at a node that it cannot reach
    vehicle.node = node


def _take_activity(fleet: Fleet, vehicle: Vehicle, report: VehicleReported) -> None:
    if report.remaining_s is not None:
        vehicle.expected_end_s = fleet.now_s + report.remaining_s
    elif vehicle.expected_end_s is not None:
        vehicle.expected_end_s = None
    omitted = (report.node is None and report.x is None, report.battery_pct is None, report.clock_s is None)
    activity = (report.status, report.job, report.phase, report.charging, report.reason, report.commits)
    if (activity, omitted, 0) == (_activity_of(vehicle), vehicle.omitted, vehicle.late_reports):
        return
    if (report.phase, report.job) != (vehicle.phase, vehicle.reported_job):
        vehicle.phase_since_s = fleet.now_s
    if activity[:4] != _activity_of(vehicle)[:4]:
        vehicle.watch = None
    vehicle.status, vehicle.reported_job, vehicle.phase = report.status, report.job, report.phase
    vehicle.charging, vehicle.reported_reason, vehicle.commits = (
        report.charging,
        report.reason,
        report.commits,
    )
    vehicle.omitted, vehicle.late_reports = omitted, 0


def _take_obstacles(fleet: Fleet, vehicle: Vehicle, report: VehicleReported) -> None:
    """Each counts when it is first reported."""
    if report.blocked != vehicle.blocked:
        vehicle.blocked = report.blocked
        if report.blocked is not None:
            closures.note_blocked(fleet, vehicle, report.blocked)
    if report.charge_failed != vehicle.charge_failed:
        vehicle.charge_failed = report.charge_failed
        if report.charge_failed and vehicle.sent_to_charge:
            charging.give_up_charger(fleet, vehicle, report.reason or "it reports a failure")


def _take_arrival(fleet: Fleet, vehicle: Vehicle, report: VehicleReported) -> None:
    """Of a vehicle that was sent to a place. Without positioning, it is there when it stops."""
    route = vehicle.assignment.route if vehicle.assignment else ()
    if (
        route
        and report.node is None
        and report.x is None
        and vehicle.status == "moving"
        and not vehicle.pause
    ):
        vehicle.node = _node_of(fleet, route[-1])
    routing.clear_reached_destination(fleet, vehicle)
