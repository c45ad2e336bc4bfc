"""Puts a vehicle's situation in the engine's terms."""

from dispatcher.core.model.events import VehicleReported, VehicleStatus
from dispatcher.errors import quoted
from dispatcher.protocols.vda5050.control.session import Exchange
from dispatcher.protocols.vda5050.memory import Goal
from dispatcher.protocols.vda5050.messages import faults
from dispatcher.protocols.vda5050.messages.incoming import State


def report(exchange: Exchange, state: State, *, is_fresh: bool) -> None:
    """Any report is a sign of life to the engine, so without a new state only news is reported."""
    session, now = exchange.session, _situation(exchange, state)
    task, result = exchange.memory.task, exchange.result
    started = task.job if task else result.job if result and exchange.was_assigned == result.job else None
    if exchange.has_just_started and started is not None and now.status != "working":
        # Only `working` tells the engine that the pickup was reached, and that a cancel came too late.
        arrival = now._replace(status="working", job=started, committed=True, reason=None)
        exchange.reaction.reports.append(arrival._replace(done=None, declined=None, failed=None))
    if is_fresh or session.reported is None or _gist(now) != _gist(session.reported):
        session.reported = now
        exchange.reaction.reports.append(now)


def _gist(report: VehicleReported) -> tuple[object, ...]:
    return report.job, report.committed, report.declined, report.failed, report.reason, report.capacity_kg


def _situation(exchange: Exchange, state: State) -> VehicleReported:
    memory, task, result = exchange.memory, exchange.memory.task, exchange.result
    status, job, reason = _activity(exchange, state)
    position, stated = state.position, exchange.builder.stated(memory)
    x, y = (position.x, position.y) if position and position.localized is not False else (None, None)
    percent = state.battery.percent if state.battery else None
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
        committed=exchange.session.is_committed,
        commits=True,
        battery_pct=None if percent is None else min(100.0, max(0.0, percent)),
        charging=state.is_charging,
        capacity_kg=stated.capacity_kg,
        vehicle_type=stated.vehicle_type,
        reason=(result and result.reason) or reason,
    )


def _activity(exchange: Exchange, state: State) -> tuple[VehicleStatus, str | None, str | None]:
    session, task, order = exchange.session, exchange.memory.task, exchange.memory.order
    if task is not None and task.failure is not None:
        return "unavailable", task.job, task.failure
    why = _why_unavailable(exchange, state)
    if task is not None and session.is_committed:
        return ("unavailable" if why else "working" if task.is_started else "moving", task.job, why)
    if why is not None:
        return "unavailable", None, why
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
    if cancellation is not None and cancellation.is_overdue:
        return "it does not carry out a cancel"
    if cancellation is not None and task is not None and session.is_committed and not task.is_started:
        return None  # the cancel will settle it in a moment, so no person is called
    if why := faults.breakdown(state):
        return why
    patience_s = exchange.vda.blocked_s if exchange.memory.order else 0
    if session.blocked_since_s is not None and exchange.has_passed(session.blocked_since_s, patience_s):
        return faults.blockage(state)
    if session.is_busy_otherwise(state) and cancellation is None:
        return f"it runs the order {quoted(state.order_id)}, which is not its assignment"
    if state.loads and not session.is_committed:
        return "it carries a load that belongs to no job"
    if session.place is None and exchange.memory.order is None:
        on_map = f" {quoted(state.position.map_id)}" if state.position and state.position.map_id else ""
        return f"its position is unknown, or off the layout's roads on the map{on_map}"
    return None


def _turning_node(exchange: Exchange) -> str | None:
    """While it can be redirected, the end of its base: it can turn no sooner."""
    order, place = exchange.memory.order, exchange.session.place
    if order is None or not order.is_taken:
        return place.node if place else None
    index = (
        order.base
        if order.can_turn and exchange.memory.cancellation is None
        else min(order.reached + 1, order.base)
    )
    return order.steps[index].node if exchange.builder.node(order.steps[index].node) else None
