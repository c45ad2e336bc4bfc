"""Takes an order back, and decides what becomes of the job when an order ends early."""

from dispatcher.protocols.vda5050.control.session import NEVER, Exchange, JobResult
from dispatcher.protocols.vda5050.memory import Cancellation, Cause, Goal, Order, Task
from dispatcher.protocols.vda5050.messages import faults
from dispatcher.protocols.vda5050.messages.incoming import ENDED, UNDER_WAY, State

_MOST_SETBACKS = 2


def begin_cancel(exchange: Exchange, cause: Cause, why: str) -> None:
    exchange.memory.cancellation = Cancellation(exchange.new_id(), cause, why)
    exchange.session.cancel_begun_s, exchange.session.cancel_sent_s = exchange.steady_s, NEVER


def follow_cancel(exchange: Exchange, state: State, cancellation: Cancellation) -> None:
    """Only ever decided on a fresh state: a silent vehicle drives its whole base."""
    order, session = exchange.memory.order, exchange.session
    is_overdue = exchange.has_passed(session.cancel_begun_s, exchange.vda.cancel_s)
    is_intact = order is not None and order.is_acknowledged and bool(state.node_states)
    is_ignored = is_intact and state.status_of(cancellation.action_id) in (None, "FAILED")
    if state.is_in_human_hands or (order is not None and order.is_taken and state.order_id != order.id):
        why = faults.breakdown(state) or "it has forgotten its order"
        conclude(
            exchange,
            state,
            *(("failed", cancellation.why) if cancellation.cause == "failed" else ("lost", why)),
        )
    elif is_overdue and is_ignored and order is not None and _is_still_wanted(exchange, order, cancellation):
        exchange.memory.cancellation = None
    elif _has_stopped(exchange, state, cancellation, is_overdue):
        conclude(exchange, state, cancellation.cause, cancellation.why)
        if is_ignored and order is not None and order.reached == order.base:
            _delete_horizon(exchange, state, order)
    elif is_overdue:
        if not cancellation.is_overdue:
            exchange.log_setback(f"it has not carried out a cancel within {exchange.vda.cancel_s:g} s")
        cancellation.action_id, cancellation.is_overdue = exchange.new_id(), True
        session.cancel_begun_s = exchange.steady_s


def _is_still_wanted(exchange: Exchange, order: Order, cancellation: Cancellation) -> bool:
    """Once the load is picked, the order may as well run to its end."""
    task = exchange.memory.task
    is_wanted = task is not None and task.is_picked and order.goal == exchange.session.goal
    return is_wanted and cancellation.cause == "recalled" and not exchange.session.is_order_outdated


def _delete_horizon(exchange: Exchange, state: State, order: Order) -> None:
    """The only way to free a vehicle that takes no cancel. Steering sends the update."""
    del order.steps[order.base + 1 :]
    order.goal, order.actions, order.first, order.last = Goal(), {}, order.base, order.base
    exchange.memory.order = order
    exchange.count_update(order, state)


def _has_stopped(exchange: Exchange, state: State, cancellation: Cancellation, is_overdue: bool) -> bool:
    order, session, resend_s = exchange.memory.order, exchange.session, exchange.vda.resend_s
    status = state.status_of(cancellation.action_id)
    if (
        order is not None
        and not order.is_acknowledged
        and not exchange.has_passed(session.order_sent_s, resend_s)
    ):
        return False  # a copy of the order may be on its way
    if order is not None and not order.is_taken:
        return True
    if state.driving or state.has_action_in(UNDER_WAY):
        return False
    pick = order and order.released("pick")
    if order and pick:
        picking = state.status_of(pick.id)
        if picking not in ENDED and (state.has_base or picking is not None):
            return False
        # A pick that was just beginning can show FAILED and then run all the same.
        was_cut_short = cancellation.cause == "recalled" and picking == "FAILED" and order.reached >= pick.at
        if (
            was_cut_short
            and not cancellation.is_overdue
            and not exchange.has_passed(session.cancel_begun_s, resend_s)
        ):
            return False
    if state.has_base and status is None:
        return is_overdue and cancellation.is_overdue  # after a silence the cancel has yet to reach it
    if is_overdue or cancellation.is_overdue or status == "FINISHED":
        return True
    return not state.node_states and (status is None or status in ENDED)


def close(exchange: Exchange, state: State) -> None:
    memory, order = exchange.memory, exchange.memory.order
    # Leftovers are ignored only once a cancel has failed to clear them.
    is_cleared = not state.node_states or (memory.cancellation is not None and not state.is_in_human_hands)
    if is_cleared and (order is None or order.id == state.order_id):
        memory.spent_order_id = state.order_id
    if order is not None:
        if not order.is_taken:
            memory.withdrawn = order
        elif order.reached < order.base:
            memory.heading = (order.steps[order.reached], order.steps[order.reached + 1])
        else:
            memory.heading = None
        if order.goal.park is not None:
            exchange.session.last_parking = (order.goal, exchange.steady_s)
    memory.order, memory.cancellation, exchange.session.is_order_outdated = None, None, False


def conclude(exchange: Exchange, state: State, cause: Cause, why: str) -> None:
    order, task = exchange.memory.order, exchange.memory.task
    close(exchange, state)
    if order is None:
        return
    if cause in ("lost", "failed") and _may_be_late_cancel(exchange, state, order):
        cause, why = "recalled", "a repeated cancel came late"
    if cause != "recalled":
        exchange.log_setback(why, order.goal.job)
    if task is None or order.goal.job is None:
        return
    task.setbacks += cause != "recalled"
    if task.is_picked:
        _conclude_loaded(exchange, order, task, cause, why)
    elif _may_have_picked(exchange, state, order):
        hold(task, f"{why}, and may have the load")
    elif cause == "failed":
        exchange.end_job(JobResult("failed", task.job, why))
    elif task.is_started and (cause == "lost" or task.setbacks > _MOST_SETBACKS):
        hold(task, why)
    elif not task.is_started and (cause == "refused" or task.setbacks > _MOST_SETBACKS):
        exchange.end_job(JobResult("declined", task.job, why))


def _may_be_late_cancel(exchange: Exchange, state: State, order: Order) -> bool:
    """A 2.x cancel names no order, so a copy that was meant for the one before can end this one."""
    order_id, sent_s = exchange.session.repeated_cancel or (order.id, NEVER)
    is_recent = order_id != order.id and not exchange.has_passed(sent_s, exchange.vda.cancel_s)
    is_shown = any(action.action_type == "cancelOrder" for action in state.action_states)
    return is_recent and is_shown and state.order_id == order.id and state.is_automatic


def hold(task: Task, why: str) -> None:
    task.failure, task.is_started = why, True


def _conclude_loaded(exchange: Exchange, order: Order, task: Task, cause: Cause, why: str) -> None:
    """After a cancel of our own, a new order takes the load on. After anything else a person must look."""
    if cause in ("lost", "failed") or task.setbacks > _MOST_SETBACKS:
        hold(task, why)
    elif (assignment := exchange.session.assignment) and assignment.job and assignment.job.id == task.job:
        pick = order.actions.get("pick")
        passed = order.steps[pick.at if pick else 0 : order.reached + 1]
        task.stops_made = exchange.builder.stops_made(assignment.job, task.stops_made, passed)


def _may_have_picked(exchange: Exchange, state: State, order: Order) -> bool:
    pick = order.released("pick")
    if pick is None:
        return False
    if state.loads:
        return True
    if not order.is_taken or state.status_of(pick.id) == "FAILED":
        return False
    if state.loads is not None and order.released("drop") is None:
        return False
    if state.order_id == order.id and state.last_node_id == order.steps[order.reached].node:
        return order.reached >= pick.at
    place = exchange.builder.locate(exchange.memory, state)
    short_of_it = order.steps[order.reached : pick.at + bool(place and place.is_between)]
    return place is None or place.node not in [step.node for step in short_of_it]
