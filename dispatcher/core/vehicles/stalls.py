"""Notices a vehicle that reports but gets nowhere, and a charger that does not charge.

A watch notes where a vehicle is, and by when that should have changed. It is set and checked only at ticks,
so that the journal need not keep every position.
"""

import math

from dispatcher.core.fleet import Fleet
from dispatcher.core.jobs import lifecycle
from dispatcher.core.model.state import Job, Vehicle, Watch
from dispatcher.core.vehicles import charging
from dispatcher.times import span

_MARGIN = 2.0  # times the expected time
_LEAST_MOVE_M = 0.5
_CHARGE_STEP_PCT = {False: 2.0, True: 10.0}
"""The rise that is waited for, by whether the vehicle says that it charges."""
_BAD_PCT = 20.0  # a VDA 5050 vehicle that knows only good and bad reports this until it is charged


def check(fleet: Fleet) -> None:
    if math.isinf(fleet.settings.timeouts.silence_s):
        return  # simulated vehicles report only what is new
    now_s = fleet.now_s
    due = [
        vehicle
        for vehicle in fleet.vehicles.values()
        if (vehicle.stall or vehicle.job or vehicle.park)
        and (vehicle.watch is None or vehicle.watch.until_s <= now_s)
    ]
    for vehicle in sorted(due, key=lambda vehicle: vehicle.id):
        _check_vehicle(fleet, vehicle)


def take_report(fleet: Fleet, vehicle: Vehicle) -> None:
    # A driver who has let go of the job is at hand again, and has no position by which to show it.
    is_at_hand = vehicle.has_driver and vehicle.job is None
    if vehicle.stall is not None and (is_at_hand or _has_progressed(vehicle, vehicle.stall)):
        end(fleet, vehicle, f"{vehicle.id} makes progress again")
    if vehicle.expected_end_s is not None and vehicle.watch is not None:
        _allow_announced_work(fleet, vehicle, vehicle.watch, vehicle.expected_end_s)


def _allow_announced_work(fleet: Fleet, vehicle: Vehicle, watch: Watch, end_s: float) -> None:
    """A countdown shows little of the work by the time that the watch runs out, so it is heeded at once.

    The time counts from the start of the watch, so that a figure that never falls cannot hide a stall.
    """
    job = fleet.job_of(vehicle)
    if end_s + fleet.settings.timeouts.stall_s <= watch.until_s or job is None or job.stage != "started":
        return
    if _may_be_handling(fleet, vehicle, job) and not _has_progressed(vehicle, watch):
        announced_s = round(end_s - fleet.now_s) + fleet.settings.timeouts.stall_s
        until_s = watch.since_s + _limit_s(fleet, _usual_work_s(fleet, vehicle, job)) + announced_s
        if until_s > watch.until_s:
            vehicle.watch = watch._replace(until_s=until_s)


def end(fleet: Fleet, vehicle: Vehicle, reason: str) -> None:
    """The vehicle no longer counts as stalled, and so its job no longer needs a person."""
    vehicle.stall = None
    if (job := fleet.job_of(vehicle)) and job.alert == "vehicle_stalled":
        fleet.announce(job, "resumed", reason)


def _check_vehicle(fleet: Fleet, vehicle: Vehicle) -> None:
    job, watch = fleet.job_of(vehicle), vehicle.watch
    if vehicle.stall is not None:
        # One that has obeyed its recall has no reason to move, so in the end it is given another try.
        if job is None and vehicle.status == "idle" and vehicle.stall.until_s <= fleet.now_s:
            vehicle.stall = None
            fleet.want_epoch("vehicle_available")
        return
    expected_s = _expected_s(fleet, vehicle, job)
    if expected_s is None:
        vehicle.watch = None
        return
    limit_s = _limit_s(fleet, expected_s)
    if watch is None or _has_progressed(vehicle, watch) or _has_gained_charge(vehicle, watch):
        vehicle.watch = _watch_of(vehicle, fleet.now_s, fleet.now_s + limit_s)
    elif watch.since_s + limit_s > fleet.now_s:  # more time is expected now than when the watch was set
        vehicle.watch = watch._replace(until_s=watch.since_s + limit_s)
    elif _is_at_charger(fleet, vehicle) and not _is_plugged_in_elsewhere(fleet, vehicle):
        why = f"its battery has gained nothing in {span(fleet.now_s - watch.since_s)}"
        charging.give_up_charger(fleet, vehicle, why)
    else:
        _stall(fleet, vehicle, job, watch)


def _limit_s(fleet: Fleet, expected_s: float) -> float:
    return fleet.settings.timeouts.stall_s + fleet.settings.timeouts.silence_s + _MARGIN * expected_s


def _stall(fleet: Fleet, vehicle: Vehicle, job: Job | None, watch: Watch) -> None:
    vehicle.watch = None
    vehicle.stall = watch._replace(until_s=fleet.now_s + fleet.settings.timeouts.long_wait_s)
    what = f"has made no progress for {span(fleet.now_s - watch.since_s)}, at {vehicle.node}"
    fleet.notice("vehicle_stalled", f"it {what}", vehicle.job, vehicle.id)
    fleet.want_epoch("vehicle_dropped_out")
    if job is None:
        vehicle.destination = None
        fleet.recall(vehicle, f"it {what}")
    elif job.stage == "started":
        fleet.announce(job, "waiting", f"{vehicle.id} {what}", "vehicle_stalled")
    else:
        job.refused_by = tuple(sorted({*job.refused_by, vehicle.id}))
        lifecycle.withdraw(fleet, job, f"{vehicle.id} {what}")


def _watch_of(vehicle: Vehicle, since_s: float, until_s: float) -> Watch:
    return Watch(since_s, until_s, vehicle.node, vehicle.x, vehicle.y, _work_of(vehicle), vehicle.battery_pct)


def _work_of(vehicle: Vehicle) -> tuple[str | None, str | None]:
    return (vehicle.phase or "working" if vehicle.status == "working" else None), vehicle.done


def _has_progressed(vehicle: Vehicle, watch: Watch) -> bool:
    if vehicle.status != "unavailable" and _work_of(vehicle) != watch.work:
        return True
    if vehicle.x is None or vehicle.y is None or watch.x is None or watch.y is None:
        return vehicle.node != watch.node
    return math.hypot(vehicle.x - watch.x, vehicle.y - watch.y) > _LEAST_MOVE_M


def _has_gained_charge(vehicle: Vehicle, watch: Watch) -> bool:
    return vehicle.sent_to_charge and (vehicle.battery_pct or 0) > (watch.battery_pct or 0)


def _has_arrived(vehicle: Vehicle) -> bool:
    route = vehicle.assignment.route if vehicle.assignment else ()
    return vehicle.status != "moving" and vehicle.node in route[-1:]


def _is_at_charger(fleet: Fleet, vehicle: Vehicle) -> bool:
    charger = fleet.layout.stations.get(vehicle.park or "") if vehicle.sent_to_charge else None
    if charger is None:
        return False
    return vehicle.charging or (vehicle.status != "moving" and vehicle.node in charger.nodes)


def _is_plugged_in_elsewhere(fleet: Fleet, vehicle: Vehicle) -> bool:
    charger = charging.charger_in_use(fleet, vehicle)
    return charger is not None and charger.id != vehicle.park


def _expected_s(fleet: Fleet, vehicle: Vehicle, job: Job | None) -> float | None:
    """How long it may take until its reports show progress; None where none is expected."""
    if vehicle.presence != "present" or vehicle.pause or vehicle.status == "unavailable":
        return None
    if fleet.is_controlled(vehicle) and fleet.courses[vehicle.id].is_waiting:
        return None
    if job is not None:
        if job.held or not (vehicle.accepted or job.is_bound):
            return None
        if vehicle.phase == "waiting" or job.spec.sequence:
            return fleet.settings.timeouts.long_wait_s / _MARGIN  # it waits its turn, at a door or a crane
        return (
            _work_s(fleet, vehicle, job) if job.stage == "started" else _drive_s(fleet, vehicle, loaded=False)
        )
    if _is_at_charger(fleet, vehicle):
        return _charge_s(fleet, vehicle)
    if vehicle.phase == "waiting":
        return fleet.settings.timeouts.long_wait_s / _MARGIN
    # A vehicle may ignore a mere invitation to park or to top up.
    must_go = vehicle.status == "moving" or vehicle.needs_charge or vehicle.destination is not None
    return _drive_s(fleet, vehicle, loaded=False) if must_go and not _has_arrived(vehicle) else None


def _charge_s(fleet: Fleet, vehicle: Vehicle) -> float | None:
    if vehicle.charging and vehicle.battery_pct is None:
        return None
    is_coarse = vehicle.charging and vehicle.battery_pct == _BAD_PCT
    step_pct = 100.0 if is_coarse else _CHARGE_STEP_PCT[vehicle.charging]
    return step_pct / fleet.settings.battery.charge_pct_per_h * 3600


def _work_s(fleet: Fleet, vehicle: Vehicle, job: Job) -> float:
    if not _may_be_handling(fleet, vehicle, job):
        return _drive_s(fleet, vehicle, loaded=True)
    announced_s = (vehicle.expected_end_s or fleet.now_s) - fleet.now_s
    return max(announced_s, _usual_work_s(fleet, vehicle, job))


def _may_be_handling(fleet: Fleet, vehicle: Vehicle, job: Job) -> bool:
    node = fleet.layout.node_index.get(vehicle.node or "")
    return vehicle.omitted[0] or any(node in stop for stop in fleet.itineraries[job.spec.id].stops)


def _usual_work_s(fleet: Fleet, vehicle: Vehicle, job: Job) -> float:
    """The handling at a stop, and the drive after it."""
    handling = fleet.handling.given(fleet.site.history, on_spot=len(job.spec.stops) == 1)
    here_s = handling.usual.long_s * handling.factors.of(job.spec.pickup, job.spec.dropoff)
    return max(here_s, handling.anywhere.long_s) + _drive_s(fleet, vehicle, loaded=True, from_stop=True)


def _drive_s(fleet: Fleet, vehicle: Vehicle, *, loaded: bool, from_stop: bool = False) -> float:
    """The longest edge of its route; but all that is left of it where it may not report on the way."""
    profile, assignment = fleet.profiles[vehicle.id], vehicle.assignment
    route = () if assignment is None else assignment.loaded_route if loaded else assignment.route
    roads = profile.loaded_roads if loaded else profile.empty_roads
    try:
        costs_m = roads.costs_along([fleet.layout.node_index[node] for node in route])
    except KeyError:
        costs_m = []  # the layout has changed behind it
    way_m = max(costs_m, default=0.0)
    if vehicle.x is None and vehicle.node in (route if from_stop else route[:1]):
        way_m = max(way_m, sum(costs_m[route.index(vehicle.node or "") :]))
    return way_m / (profile.loaded_speed_mps if loaded else profile.speed_mps)
