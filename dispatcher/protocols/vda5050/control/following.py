"""What a state says of the open order: taken, refused, under way, finished or gone."""

from dispatcher.protocols.vda5050.control import ending
from dispatcher.protocols.vda5050.control.session import Exchange, JobResult
from dispatcher.protocols.vda5050.memory import Order, Role, Task
from dispatcher.protocols.vda5050.messages import faults
from dispatcher.protocols.vda5050.messages.incoming import ENDED, State

_STATES_TO_ANSWER = 5


def follow(exchange: Exchange, state: State) -> None:
    memory = exchange.memory
    _catch_latecomer(exchange, state)
    order = memory.order
    if order is not None and state.order_id == order.id:
        memory.withdrawn = None
        _note_progress(order, state)
        if memory.task and order.goal.job:
            _follow_task(exchange, state, order, memory.task)
    if memory.cancellation is not None:
        ending.follow_cancel(exchange, state, memory.cancellation)
    elif memory.order is not None:
        _check_order(exchange, state, memory.order)


def _catch_latecomer(exchange: Exchange, state: State) -> None:
    """The vehicle has taken an order after all that was given up for lost."""
    memory, late = exchange.memory, exchange.memory.withdrawn
    if late is None or state.order_id != late.id:
        return
    memory.order, memory.withdrawn, memory.cancellation = late, None, None
    if late.goal.job and (memory.task is None or memory.task.job != late.goal.job):
        memory.task = Task(late.goal.job)
    if late.goal != exchange.session.goal:
        ending.begin_cancel(exchange, "recalled", "it took an order that had been withdrawn")


def _note_progress(order: Order, state: State) -> None:
    order.is_taken = True
    order.is_acknowledged |= state.order_update_id >= order.update_id
    order.has_shown_horizon |= any(not node.released for node in state.node_states)
    # Until it passes this order's first node, `lastNodeSequenceId` may be that of the order before.
    index = state.last_node_sequence_id // 2
    if (
        order.reached < index <= order.base
        and order.steps[index].node == state.last_node_id
        and all(node.sequence_id >= 2 * index for node in state.node_states)
    ):
        order.reached = index


def _follow_task(exchange: Exchange, state: State, order: Order, task: Task) -> None:
    """Results are noted when first seen, since a later order or a reboot wipes them."""
    pick, drop, cancellation = order.released("pick"), order.released("drop"), exchange.memory.cancellation
    picking = pick and state.status_of(pick.id)
    is_dropped = drop is not None and state.status_of(drop.id) == "FINISHED"
    has_failed = picking == "FAILED" or (cancellation is not None and cancellation.cause == "failed")
    task.is_picked |= picking == "FINISHED" or (is_dropped and not has_failed)
    # While a cancel is on its way, only a finished pick makes it too late.
    has_arrived = (
        pick is not None and order.reached >= pick.at and order.is_acknowledged and cancellation is None
    )
    if not task.is_started and (task.is_picked or (has_arrived and state.is_automatic)):
        task.is_started = exchange.has_just_started = True
    if is_dropped and task.is_picked and not state.has_base:
        exchange.end_job(JobResult("done", task.job))
        ending.close(exchange, state)


def _check_order(exchange: Exchange, state: State, order: Order) -> None:
    if state.is_in_human_hands:
        ending.conclude(exchange, state, "lost", faults.breakdown(state) or "")
    elif order.is_taken and state.order_id != order.id:
        ending.conclude(exchange, state, "lost", "it has forgotten its order")
    elif failure := _failed_action(state, order):
        role, why = failure
        is_reached = order.reached >= order.actions[role].at
        ending.begin_cancel(
            exchange, "failed" if is_reached else "lost", why if is_reached else "it dropped its order"
        )
    elif not order.is_acknowledged:
        _check_unanswered(exchange, state, order)
    elif _has_run_out(state, order):
        _check_end(exchange, state, order)
    elif error := faults.obstruction(state, order):
        ending.begin_cancel(exchange, "refused", f"it cannot go on: {error}")
    if exchange.memory.cancellation is not None:
        ending.follow_cancel(exchange, state, exchange.memory.cancellation)


def _failed_action(state: State, order: Order) -> tuple[Role, str] | None:
    for role, action in order.actions.items():
        if state.status_of(action.id) in ("FAILED", "RETRIABLE"):
            error = faults.error_about(state, action.id)
            return role, f"its {action.type} failed" + (f": {error}" if error else "")
    return None


def _check_unanswered(exchange: Exchange, state: State, order: Order) -> None:
    session, accept_s = exchange.session, exchange.timeouts.accept_s
    error = faults.rejection(state, order)
    session.unanswering_states += 1
    # A vehicle on its way may just have been out of radio range, so it gets the update a few times more.
    had_its_chance = (
        session.unanswering_states >= _STATES_TO_ANSWER if order.is_taken else session.order_copies > 0
    )
    if order.is_taken and (faults.blockage(state) or faults.breakdown(state)):
        # Some vehicles refuse every update while they are stopped; it is sent again afterwards.
        order.errors_before, session.order_made_s = faults.fingerprints(state), exchange.steady_s
    elif error is not None:
        why = f"it rejected the order: {error}"
        is_copy_about = session.order_copies != 1 and order.released("pick") is not None
        if order.is_taken or is_copy_about:
            ending.begin_cancel(exchange, "refused", why)
        else:
            ending.conclude(exchange, state, "refused", why)
    elif exchange.has_passed(session.order_made_s, accept_s) and had_its_chance:
        ending.begin_cancel(exchange, "refused", f"it did not answer the order within {accept_s:g} s")


def _has_run_out(state: State, order: Order) -> bool:
    statuses = [state.status_of(action.id) for action in order.actions.values() if action.at <= order.base]
    return not state.node_states and all(status is None or status in ENDED for status in statuses)


def _check_end(exchange: Exchange, state: State, order: Order) -> None:
    """An idle vehicle has not always arrived: a cancel or a spell in manual mode leaves the same state."""
    is_at_base_end = order.reached == order.base
    if is_at_base_end and order.base < len(order.steps) - 1 and not order.has_shown_horizon:
        return
    if order.goal.job is None and is_at_base_end:
        ending.close(exchange, state)
    else:
        ending.conclude(exchange, state, "lost", "it dropped its order")
