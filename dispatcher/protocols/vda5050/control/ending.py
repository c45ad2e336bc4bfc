"""Closes an order, and decides what becomes of the job when the order has ended early."""

from dispatcher.protocols.vda5050.control import routing
from dispatcher.protocols.vda5050.control.exchange import Exchange, JobResult
from dispatcher.protocols.vda5050.control.session import NEVER
from dispatcher.protocols.vda5050.memory import Cause, Order, Task
from dispatcher.protocols.vda5050.messages import faults
from dispatcher.protocols.vda5050.messages.incoming import UNDER_WAY, State

_MOST_SETBACKS = 2


def why_gone(exchange: Exchange, state: State) -> str | None:
    """Why the vehicle no longer has our order. In 2.x, of all modes only MANUAL is bound to clear it."""
    order = exchange.memory.order
    if state.is_in_human_hands:
        is_open = bool(state.node_states) or exchange.session.has_order_action_in(state, UNDER_WAY)
        is_kept = order is not None and state.order_id == order.id and is_open
        return None if is_kept and state.operating_mode != "MANUAL" else faults.breakdown(state)
    if order is not None and (order.is_taken or order.is_wiped) and state.order_id != order.id:
        return "it has forgotten its order"
    return None


def close(exchange: Exchange, state: State) -> None:
    memory, session, order = exchange.memory, exchange.session, exchange.memory.order
    # Leftovers are ignored only once a cancel has failed to clear them.
    was_cancelled = memory.cancellation is not None and not state.is_in_human_hands
    if (was_cancelled or not session.shows_open_order(state)) and (
        order is None or order.id == state.order_id
    ):
        memory.spent_order_id = state.order_id
    if order is not None:
        if not order.is_taken:
            memory.withdrawn = order
        elif order.reached > 0 or not order.begins_between_nodes:
            is_on_edge = order.reached < order.base
            memory.heading = (
                (order.steps[order.reached], order.steps[order.reached + 1]) if is_on_edge else None
            )
        if memory.task is not None and order.is_taken:
            pick = order.released("pick")
            ends_on_pick = pick is not None and order.reached == pick.at == len(order.steps) - 1
            memory.task.picked_at = order.steps[-1].node if ends_on_pick else None
        # Under traffic control the way to a place can take several orders.
        if order.goal.park is not None and (order.released("charge") or not exchange.is_controlled):
            session.last_parking = (order.goal, exchange.steady_s)
    memory.order = memory.cancellation = session.base_waits_for = session.standing_since_s = None
    session.awaited_devices = frozenset()


def conclude(exchange: Exchange, state: State, cause: Cause, why: str) -> None:
    session, order, task = exchange.session, exchange.memory.order, exchange.memory.task
    close(exchange, state)
    if order is None:
        return
    if cause in ("lost", "failed") and _may_be_late_cancel(exchange, state, order):
        cause, why = "recalled", "a repeated cancel came late"
    if (
        cause in ("refused", "unsuitable")
        and not order.is_taken
        and order.capabilities != exchange.memory.capabilities
    ):
        cause = "recalled"  # its factsheet has come since, so the next order will suit it better
    if cause != "recalled":
        exchange.log_setback(why, order.goal.job)
    if cause in ("recalled", "blocked"):
        session.last_parking = None
    elif cause == "failed" and order.goal.charge and order.goal == session.goal:
        session.has_charge_failed = True
    elif exchange.is_controlled and order.goal.job is None:
        session.last_parking = (order.goal, exchange.steady_s)
    if task is not None and order.goal.job is not None:
        _conclude_task(exchange, state, order, task, cause, why)


def _conclude_task(
    exchange: Exchange, state: State, order: Order, task: Task, cause: Cause, why: str
) -> None:
    is_stuck_again = cause in ("obstructed", "blocked") and why == task.last_setback
    if cause != "recalled":
        task.setbacks, task.last_setback = task.setbacks + 1, why
    is_hopeless = is_stuck_again or task.setbacks > _MOST_SETBACKS
    if task.is_picked:
        # After a cancel of our own, a new order takes the load on. After anything else a person must look.
        if (assignment := exchange.session.assignment) and assignment.job and assignment.job.id == task.job:
            task.stops_made = routing.stops_made(exchange, order, assignment.job, order.reached)
        if cause in ("lost", "failed") or is_hopeless:
            hold(task, why)
    elif _may_have_picked(exchange, state, order):
        hold(task, f"{why}, and may have the load")
    elif cause == "failed":
        exchange.end_job(JobResult("failed", task.job, why))
    elif task.is_started:
        if cause == "lost" or is_hopeless:
            hold(task, why)
    elif cause == "unsuitable":
        exchange.end_job(JobResult("refused", task.job, why))
    elif cause in ("refused", "obstructed") or is_hopeless:
        exchange.end_job(JobResult("declined", task.job, why))


def _may_be_late_cancel(exchange: Exchange, state: State, order: Order) -> bool:
    """A 2.x cancel names no order, so a copy that was meant for the one before can end this one."""
    order_id, sent_s = exchange.session.repeated_cancel or (order.id, NEVER)
    is_recent = order_id != order.id and not exchange.has_passed(sent_s, exchange.vda.cancel_s)
    is_shown = any(action.action_type == "cancelOrder" for action in state.action_states)
    return is_recent and is_shown and state.order_id == order.id and state.is_automatic


def note_takeover(exchange: Exchange, state: State) -> None:
    """A load that waits between two orders has none that MANUAL would clear, and may be set down too."""
    task, before = exchange.memory.task, exchange.session.state
    is_taken_over = state.operating_mode == "MANUAL" and before is not None and not before.is_in_human_hands
    if is_taken_over and task and task.is_picked and task.failure is None and exchange.memory.order is None:
        hold(task, faults.breakdown(state) or "it is driven by hand")


def hold(task: Task, why: str) -> None:
    task.failure, task.is_started = why, True


def _may_have_picked(exchange: Exchange, state: State, order: Order) -> bool:
    pick = order.released("pick")
    if pick is None:
        return False
    if state.loads:
        return True
    if not (order.is_taken or order.is_wiped) or state.status_of(pick.id) == "FAILED":
        return False
    if state.loads is not None and order.released("drop") is None:
        return False
    if state.order_id == order.id and state.last_node_id == order.steps[order.reached].node:
        return order.reached >= pick.at
    place = exchange.builder.locate(exchange.memory, state) if state.is_localized else None
    short_of_it = order.steps[order.reached : pick.at + bool(place and place.is_between)]
    return place is None or place.node not in [step.node for step in short_of_it]
