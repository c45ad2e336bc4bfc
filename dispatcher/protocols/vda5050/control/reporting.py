"""Puts a vehicle's situation in the engine's terms."""

from dispatcher.core.model.events import VehicleReported, VehicleStatus
from dispatcher.errors import quoted
from dispatcher.protocols.vda5050.control import clearances, readiness
from dispatcher.protocols.vda5050.control.exchange import Exchange
from dispatcher.protocols.vda5050.control.steering import NO_WAY
from dispatcher.protocols.vda5050.memory import Goal
from dispatcher.protocols.vda5050.messages import faults
from dispatcher.protocols.vda5050.messages.incoming import State
from dispatcher.protocols.vda5050.messages.tailoring import supports_action

_BAD_PCT, _GOOD_PCT = 20, 80


def report(exchange: Exchange, state: State, *, is_fresh: bool) -> None:
    """Any report is a sign of life to the engine, so without a new state only news is reported."""
    session, now = exchange.session, _situation(exchange, state)
    task, result = exchange.memory.task, exchange.result
    started = task.job if task else result.job if result and exchange.was_assigned == result.job else None
    if exchange.has_just_started and started is not None and now.status != "working":
        # Only `working` tells the engine that the pickup was reached, and that a cancel came too late.
        arrival = now._replace(status="working", job=started, committed=True, reason=None)
        exchange.reaction.reports.append(
            arrival._replace(done=None, declined=None, refused=None, failed=None)
        )
    if is_fresh or session.reported is None or _gist(now) != _gist(session.reported):
        session.reported = now
        exchange.reaction.reports.append(now)


def _gist(report: VehicleReported) -> tuple[object, ...]:
    ends = report.declined, report.refused, report.failed, report.charge_failed
    return (
        report.job,
        report.committed,
        report.phase,
        report.reason,
        report.capacity_kg,
        report.diameter_m,
        report.progress,
        ends,
    )


def _situation(exchange: Exchange, state: State) -> VehicleReported:
    memory, task, result = exchange.memory, exchange.memory.task, exchange.result
    status, job, reason = _activity(exchange, state)
    position, stated = state.position, exchange.builder.stated(memory)
    x, y = (position.x, position.y) if position and state.is_localized else (None, None)
    ended = {result.kind: result.job} if result else {}
    if result and result.kind == "failed":
        status = "idle"  # with any other the engine would take the load to be on board
    return VehicleReported(
        exchange.now_s,
        memory.address.serial,
        status,
        node=_turning_node(exchange),
        x=None if y is None else x,
        y=None if x is None else y,
        map_id=(position and position.map_id) or None,
        job=job,
        done=ended.get("done"),
        declined=ended.get("declined"),
        failed=task.job if task and task.failure else ended.get("failed"),
        refused=ended.get("refused"),
        blocked=exchange.blocked_edge,
        charge_failed=exchange.session.has_charge_failed,
        phase="waiting" if _is_waiting(exchange) else None,
        diameter_m=exchange.session.capabilities.diameter_m,
        committed=exchange.session.is_committed,
        commits=True,
        battery_pct=_battery_pct(exchange, state),
        charging=state.is_charging,
        capacity_kg=stated.capacity_kg,
        vehicle_type=stated.vehicle_type,
        reason=(result and result.reason) or reason,
        progress=clearances.progress(exchange, state) if exchange.is_controlled else None,
    )


def _battery_pct(exchange: Exchange, state: State) -> float | None:
    """A vehicle that knows only bad and good reports 20 and 80, whatever the site's levels are."""
    session, levels = exchange.session, exchange.builder.settings.battery
    percent = state.battery.percent if state.battery else None
    if percent is None:
        return None
    session.has_fine_battery_level |= percent not in (_BAD_PCT, _GOOD_PCT)
    if not session.has_fine_battery_level:
        if percent == _BAD_PCT:
            return min(percent, levels.low_pct)
        if state.is_charging:
            return max(percent, levels.resume_pct)
    return min(100.0, max(0.0, percent))


def _is_waiting(exchange: Exchange) -> bool:
    """Whether it stands still on purpose, which is no stall."""
    order = exchange.memory.order
    is_held_back = order is not None and order.reached == order.base and exchange.session.base_waits_for
    is_picking = bool(
        order and order.released("pick") and exchange.memory.task and not exchange.memory.task.is_picked
    )
    return bool(is_held_back and not is_picking) or readiness.busy_with(exchange) is not None


def _activity(exchange: Exchange, state: State) -> tuple[VehicleStatus, str | None, str | None]:
    session, task, order = exchange.session, exchange.memory.task, exchange.memory.order
    if task is not None and task.failure is not None:
        return "unavailable", task.job, task.failure
    why = _why_unavailable(exchange, state)
    if task is not None and session.is_committed:
        return ("unavailable" if why else "working" if task.is_started else "moving", task.job, why)
    if why is not None:
        return "unavailable", None, why
    if session.goal.job is not None and (exchange.is_controlled or readiness.busy_with(exchange)):
        # It has as good as accepted, so it is not rested for a delay that is not its fault.
        return "moving", session.goal.job, None
    if order is None:
        return "idle", None, None
    # A vehicle that drives its base to the end, to begin a new order there, is on its way too.
    is_on_its_way = (
        order.is_taken and exchange.memory.cancellation is None and order.goal in (session.goal, Goal())
    )
    return "moving", session.goal.job if is_on_its_way else None, None


def _why_unavailable(exchange: Exchange, state: State) -> str | None:
    session, cancellation, task = exchange.session, exchange.memory.cancellation, exchange.memory.task
    if session.link_trouble is not None:
        return session.link_trouble
    if state.is_starting_up:
        return faults.breakdown(state)
    if cancellation is not None and cancellation.is_overdue:
        return "it does not carry out a cancel"
    if cancellation is not None and task is not None and session.is_committed and not task.is_started:
        return None  # the cancel will settle it in a moment, so no person is called
    if why := faults.breakdown(state):
        return why
    patience_s = exchange.vda.blocked_s if exchange.memory.order else 0
    if session.blocked_since_s is not None and exchange.has_passed(session.blocked_since_s, patience_s):
        return faults.blockage(state)
    if session.no_way_s is not None and task is not None and not session.is_to_pause:
        return NO_WAY
    if _fails_to_make_way(exchange, state):
        return "it stands still, though it is to make way"
    busy = readiness.busy_with(exchange)
    if busy and not session.is_committed and exchange.has_passed(busy.since_s, exchange.vda.blocked_s):
        return f"it is still busy with {busy.action_type}"
    if session.is_busy_otherwise(state) and cancellation is None:
        return f"it runs the order {quoted(state.order_id)}, which is not its assignment"
    if state.loads and not session.is_committed:
        return "it carries a load that belongs to no job"
    if session.place is None and exchange.memory.order is None:
        on_map = f" {quoted(state.position.map_id)}" if state.position and state.position.map_id else ""
        return f"its position is unknown, or off the layout's roads on the map{on_map}"
    for action_type in () if task else (exchange.vda.pick_action, exchange.vda.drop_action):
        if not supports_action(action_type, "NODE", session.capabilities, exchange.vda):
            return f"it does not support the action {quoted(action_type)}, which every job needs"
    return None


def _fails_to_make_way(exchange: Exchange, state: State) -> bool:
    """The engine notices a stall only in a vehicle that has a job or a place to go to."""
    session, timeouts = exchange.session, exchange.timeouts
    is_making_way = exchange.is_controlled and exchange.memory.order is not None and session.goal == Goal()
    since_s = session.standing_since_s if is_making_way and state.driving is False else None
    return since_s is not None and exchange.has_passed(since_s, timeouts.stall_s + timeouts.silence_s)


def _turning_node(exchange: Exchange) -> str | None:
    """While it can be redirected, the end of its base: it can turn no sooner."""
    order, place, cancellation = exchange.memory.order, exchange.session.place, exchange.memory.cancellation
    if order is None or not order.is_taken:
        return place.node if place else None
    index = order.base if order.can_turn and cancellation is None else min(order.reached + 1, order.base)
    if cancellation is not None and cancellation.cause == "blocked":
        index = order.reached
    return order.steps[index].node if exchange.builder.node(order.steps[index].node) else None
