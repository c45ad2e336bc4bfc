"""Takes a vehicle's report in: who it is, where it is, and whether it can serve."""

from dataclasses import replace

from dispatcher.core import handover, progress
from dispatcher.core.decisions import Complaint
from dispatcher.core.events import VehicleReported
from dispatcher.core.fleet import Fleet
from dispatcher.core.specs import VehicleSpec
from dispatcher.core.state import Vehicle
from dispatcher.errors import quoted

_LONGEST_DELAY_S = 900  # a clock that is further back than this has been set, as at a change of time zone
_MOST_LATE_REPORTS = 3
_BUILD_FIELDS = ("capacity_kg", "speed_mps", "loaded_speed_mps", "capabilities", "vehicle_type")


def take_report(fleet: Fleet, report: VehicleReported) -> None:
    """A report that touches nothing may only overwrite what the next one overwrites again.

    The journal relies on that when it keeps just the newest of a vehicle's mere position reports.
    """
    vehicle = fleet.vehicles.get(report.vehicle)
    joined = vehicle is None
    if vehicle is None:
        if len(fleet.vehicles) >= fleet.settings.limits.vehicles:
            fleet.remarks.append(Complaint(f"{len(fleet.vehicles)} vehicles is the limit (limits.vehicles)"))
            return
        vehicle = _join(fleet, report)
    elif _is_late(fleet, vehicle, report):
        vehicle.late_reports += 1
        fleet.touch(vehicle)
        return

    if (report.clock_s or 0) < (vehicle.clock_s or 0):
        fleet.touch(vehicle)
    if report.commits != vehicle.commits:
        vehicle.commits = report.commits
        fleet.touch(vehicle)
    hindrance, presence = vehicle.hindrance(), vehicle.presence
    vehicle.seen_s, vehicle.clock_s, vehicle.presence = fleet.now_s, report.clock_s, "present"
    _take_build(fleet, vehicle, report)
    _take_position(fleet, vehicle, report)
    _take_activity(fleet, vehicle, report)
    _take_battery(fleet, vehicle, report)
    progress.follow(fleet, vehicle, report)
    if fleet.handovers:
        handover.hear(fleet, vehicle, report)

    if presence != "present":
        vehicle.offered_s = fleet.now_s
        if presence == "lost":
            fleet.notice("vehicle_back", "it reports again", vehicle.job, vehicle.id)
    if (present_hindrance := vehicle.hindrance()) != hindrance:
        fleet.touch(vehicle)
        fleet.want_epoch("vehicle_dropped_out" if present_hindrance else "vehicle_available")
        if present_hindrance and vehicle.rest_until_s is None:
            fleet.notice("vehicle_unavailable", present_hindrance, vehicle.job, vehicle.id)
        elif not present_hindrance and presence == "present" and not joined:
            fleet.notice("vehicle_available", "it can take jobs again", vehicle.job, vehicle.id)


def _join(fleet: Fleet, report: VehicleReported) -> Vehicle:
    vehicle = Vehicle(report.vehicle, VehicleSpec(report.vehicle), free_since_s=fleet.now_s)
    # What it says it finished before it was known concerns no job of ours, whatever the id.
    vehicle.done, vehicle.failed, vehicle.declined = report.done, report.failed, report.declined
    listed = fleet.listed.get(vehicle.id)
    vehicle.node = _node_of(fleet, listed.node) if listed and listed.node else None
    fleet.vehicles[vehicle.id] = vehicle
    fleet.rebuild(vehicle)
    fleet.touch(vehicle)
    fleet.notice("vehicle_joined", f"its first state is {report.status}", vehicle=vehicle.id)
    fleet.want_epoch("vehicle_joined")
    if report.status == "moving" and report.job is not None:
        fleet.recall(vehicle, f"{report.job} is not its job")
    return vehicle


def _is_late(fleet: Fleet, vehicle: Vehicle, report: VehicleReported) -> bool:
    if vehicle.late_reports >= _MOST_LATE_REPORTS:
        return False
    if (
        report.job in vehicle.finished
        and report.job not in fleet.jobs
        and report.status in ("moving", "working")
    ):
        return report.done != report.job
    if report.clock_s is None or vehicle.clock_s is None:
        return False
    # A clock that was set back a little must not hide the end of the job that the vehicle is on.
    ends_its_job = vehicle.job is not None and vehicle.job in (report.done, report.failed)
    return 0 < vehicle.clock_s - report.clock_s < _LONGEST_DELAY_S and not ends_its_job


def _take_build(fleet: Fleet, vehicle: Vehicle, report: VehicleReported) -> None:
    known = vehicle.stated
    if (
        report.capacity_kg in (None, known.capacity_kg)
        and report.speed_mps in (None, known.speed_mps)
        and report.loaded_speed_mps in (None, known.loaded_speed_mps)
        and report.capabilities in (None, known.capabilities)
        and report.vehicle_type in (None, known.vehicle_type)
    ):
        return
    stated = {name: value for name in _BUILD_FIELDS if (value := getattr(report, name)) is not None}
    vehicle.stated = replace(known, **stated)
    before = fleet.builds[vehicle.id]
    fleet.rebuild(vehicle)
    fleet.touch(vehicle)
    after = fleet.builds[vehicle.id]
    if (before.capacity_kg, before.capabilities) != (after.capacity_kg, after.capabilities):
        fleet.want_epoch("vehicle_changed")


def _node_of(fleet: Fleet, place: str) -> str | None:
    if place in fleet.layout.node_index:
        return place
    target = fleet.layout.target(place)
    return fleet.layout.node_ids[target[0]] if target else None


def _take_position(fleet: Fleet, vehicle: Vehicle, report: VehicleReported) -> None:
    if report.node is None and report.x is None:
        return
    vehicle.x, vehicle.y = report.x, report.y
    node = None if report.node is None else _node_of(fleet, report.node)
    if node is None and report.node is not None:
        fleet.remarks.append(Complaint(f"the layout has no place {quoted(report.node)}"))
    elif node is None and report.x is not None and report.y is not None:
        index = fleet.locator(report.map_id).node_at(report.x, report.y)
        node = None if index is None else fleet.layout.node_ids[index]
    if (node is None) != (vehicle.node is None):
        fleet.touch(vehicle)
    if node != vehicle.node:
        vehicle.node = node
        fleet.moved.add(vehicle.id)


def _take_activity(fleet: Fleet, vehicle: Vehicle, report: VehicleReported) -> None:
    if (report.remaining_s is None) != (vehicle.expected_end_s is None):
        fleet.moved.add(vehicle.id)
    vehicle.expected_end_s = None if report.remaining_s is None else fleet.now_s + report.remaining_s
    omits = (report.node is None and report.x is None, report.battery_pct is None, report.clock_s is None)
    activity = (report.status, report.job, report.phase, report.charging, report.reason, omits, 0)
    known = (
        vehicle.status, vehicle.on_job, vehicle.phase, vehicle.charging, vehicle.excuse, vehicle.omits,
        vehicle.late_reports,
    )  # fmt: skip
    if activity == known:
        return
    if (report.phase, report.job) != (vehicle.phase, vehicle.on_job):
        vehicle.phase_since_s = fleet.now_s
    vehicle.status, vehicle.on_job, vehicle.phase, vehicle.charging, vehicle.excuse = activity[:5]
    vehicle.omits, vehicle.late_reports = omits, 0
    fleet.touch(vehicle)


def _take_battery(fleet: Fleet, vehicle: Vehicle, report: VehicleReported) -> None:
    if report.battery_pct is None:
        return
    vehicle.battery_pct = report.battery_pct
    levels = fleet.settings.battery
    is_charging_up = vehicle.needs_charge and (vehicle.charging or vehicle.sent_to_charge)
    needs_charge = report.battery_pct < (levels.resume_pct if is_charging_up else levels.low_pct)
    if needs_charge != vehicle.needs_charge:
        vehicle.needs_charge = needs_charge
        fleet.touch(vehicle)
        if not needs_charge and vehicle.sent_to_charge:
            fleet.recall(vehicle, "its battery is charged")
