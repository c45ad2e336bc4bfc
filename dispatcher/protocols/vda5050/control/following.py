"""What a state says of the open order: taken, refused, under way, finished or gone."""

from collections.abc import Iterator

from dispatcher.protocols.vda5050.control import cancelling, ending, readiness
from dispatcher.protocols.vda5050.control.exchange import Exchange, JobResult
from dispatcher.protocols.vda5050.memory import Cause, LayoutAction, Order, Task
from dispatcher.protocols.vda5050.messages import faults
from dispatcher.protocols.vda5050.messages.incoming import ENDED, Error, State

_STATES_TO_ANSWER = 5
_STANDING_RESENDS = 2
_FAILED = ("FAILED", "RETRIABLE")


def follow(exchange: Exchange, state: State) -> None:
    memory = exchange.memory
    _catch_latecomer(exchange, state)
    if (order := memory.order) is not None:
        faults.forget_cleared_errors(state, order)
        if state.order_id == order.id:
            memory.withdrawn = None
            _note_progress(order, state)
        elif _has_ended_unnamed(state, order):
            order.is_taken, order.reached = True, order.base
        # The action ids are ours alone, so their results count whichever order the state names.
        if memory.task and order.goal.job and order.is_taken:
            _follow_task(exchange, state, order, memory.task)
    if memory.cancellation is not None:
        cancelling.follow(exchange, state, memory.cancellation)
    elif memory.order is not None:
        _check_order(exchange, state, memory.order)


def _has_ended_unnamed(state: State, order: Order) -> bool:
    """Some vehicles blank `orderId` in the state that shows the order's end."""
    if state.order_id or state.node_states or order.base < len(order.steps) - 1:
        return False
    if last := order.actions.get("drop") or order.actions.get("charge") or order.actions.get("pick"):
        return state.status_of(last.id) == "FINISHED"
    return order.is_taken and not order.actions and state.last_node_id == order.steps[-1].node


def _catch_latecomer(exchange: Exchange, state: State) -> None:
    """The vehicle has taken an order after all that was given up for lost."""
    memory, late = exchange.memory, exchange.memory.withdrawn
    if late is None or state.order_id != late.id:
        return
    memory.order, memory.withdrawn, memory.cancellation = late, None, None
    if late.goal.job and (memory.task is None or memory.task.job != late.goal.job):
        memory.task = Task(late.goal.job)
    if late.goal != exchange.session.goal:
        cancelling.begin(exchange, "recalled", "it took an order that had been withdrawn")


def _note_progress(order: Order, state: State) -> None:
    order.is_taken, order.is_wiped = True, False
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


def _layout_actions(order: Order, index: int) -> Iterator[tuple[str, LayoutAction]]:
    step = order.steps[index]
    for number, action in enumerate((*step.edge_actions, *step.node_actions)):
        yield f"{order.id}.{index}.{number}", action


def _is_at_work_on_last_node(state: State, order: Order) -> bool:
    statuses = (state.status_of(action_id) for action_id, _ in _layout_actions(order, order.base))
    return any(status is not None and status not in ENDED for status in statuses)


def _follow_task(exchange: Exchange, state: State, order: Order, task: Task) -> None:
    """Results are noted when first seen, since a later order or a reboot wipes them."""
    pick, drop, cancellation = order.released("pick"), order.released("drop"), exchange.memory.cancellation
    picking = pick and state.status_of(pick.id)
    is_dropped = drop is not None and state.status_of(drop.id) == "FINISHED"
    has_failed = cancellation is not None and cancellation.cause == "failed"
    task.is_picked |= picking == "FINISHED" or (is_dropped and picking is None and not has_failed)
    # While a cancel is on its way, only a finished pick makes it too late.
    has_arrived = pick is not None and order.reached >= pick.at and order.is_acknowledged and not cancellation
    if not task.is_started and (task.is_picked or (has_arrived and state.is_automatic)):
        task.is_started = exchange.has_just_started = True
    if not is_dropped or state.has_base or _is_at_work_on_last_node(state, order):
        return
    if task.is_picked:
        exchange.end_job(JobResult("done", task.job))
        ending.close(exchange, state)
    elif picking is not None and picking not in _FAILED:
        ending.hold(task, why := f"it reports its drop as finished, but its pick as {picking[:20]}")
        exchange.log_setback(why, task.job)
        ending.close(exchange, state)


def _has_done_its_part(exchange: Exchange, order: Order) -> bool:
    """Whether it may simply be closed when it runs out. Under traffic control a job takes several orders."""
    task = exchange.memory.task
    is_pick_open = "pick" in order.actions and not (task and task.is_picked)
    return order.goal.job is None or not (is_pick_open or "drop" in order.actions)


def _check_order(exchange: Exchange, state: State, order: Order) -> None:
    if _has_done_its_part(exchange, order) and _has_ended_unnamed(state, order):
        ending.close(exchange, state)
    elif why := ending.why_gone(exchange, state):
        ending.conclude(exchange, state, "lost", why)
    elif failure := _failed_action(exchange, state, order):
        cancelling.begin(exchange, *failure)
    elif error := _obstruction(exchange, state, order):
        _take_obstruction(exchange, order, error)
    elif not order.is_acknowledged:
        _check_unanswered(exchange, state, order)
    elif _has_run_out(state, order):
        _check_end(exchange, state, order)
    if exchange.memory.cancellation is not None:
        cancelling.follow(exchange, state, exchange.memory.cancellation)


def _failed_action(exchange: Exchange, state: State, order: Order) -> tuple[Cause, str] | None:
    def why(action_id: str, action_type: str) -> str:
        error = faults.error_about(state, action_id)
        return f"its {action_type} failed" + (f": {error}" if error else "")

    if not any(action.action_status in _FAILED for action in state.action_states):
        return None
    if failed := [action for action in order.actions.values() if state.status_of(action.id) in _FAILED]:
        # An order that is cleared, as on the way to MANUAL, fails all its actions and names no error.
        is_cleared = failed[-1].at > order.reached and not faults.error_about(state, failed[0].id)
        if failed[0].at > order.reached or is_cleared:
            return "lost", "it dropped its order"
        return "failed", why(failed[0].id, failed[0].type)
    for index in range(min(order.reached + 1, order.base) + 1 if state.node_states else 0):
        for action_id, action in _layout_actions(order, index):
            if action.blocking != "NONE" and state.status_of(action_id) in _FAILED:
                is_started = exchange.memory.task is not None and exchange.memory.task.is_started
                return "lost" if is_started else "refused", why(action_id, action.type)
    return None


def _obstruction(exchange: Exchange, state: State, order: Order) -> Error | None:
    if not (state.errors and order.is_taken) or _has_run_out(state, order):
        return None
    since_s, vda = exchange.session.standing_since_s, exchange.vda
    has_stood = since_s is not None and exchange.has_passed(since_s, _STANDING_RESENDS * vda.resend_s)
    return faults.obstruction(state, order, vda.blocked_way_errors, has_stood=has_stood)


def _take_obstruction(exchange: Exchange, order: Order, error: Error) -> None:
    if faults.is_one_of(error, exchange.vda.blocked_way_errors):
        exchange.blocked_edge = _blocked_edge(exchange, order, error.reference("nodeId"))
    if exchange.blocked_edge is None:
        cancelling.begin(exchange, "obstructed", f"it cannot go on: {error}")
    else:
        start, end = exchange.blocked_edge
        cancelling.begin(exchange, "blocked", f"its way from {start} to {end} is blocked: {error}")


def _blocked_edge(exchange: Exchange, order: Order, node: str | None) -> tuple[str, str] | None:
    """The edge to the node that the error names, or else the next one."""
    ahead, heading = range(order.reached + 1, order.last + 1), exchange.memory.heading
    if not ahead:
        return None
    index = next((index for index in ahead if order.steps[index].node == node), ahead[0])
    start, end = order.steps[index - 1], order.steps[index]
    if not start.is_temporary:
        return start.node, end.node
    return (heading[0].node, end.node) if heading and heading[1].node == end.node else None


def _check_unanswered(exchange: Exchange, state: State, order: Order) -> None:
    session, accept_s = exchange.session, exchange.timeouts.accept_s
    error = faults.rejection(state, order)
    is_unready = readiness.is_stopped(exchange, state) or readiness.busy_with(exchange) is not None
    session.unanswering_states += 1
    # A vehicle on its way may just have been out of radio range, so it gets the update a few times more.
    had_its_chance = (
        session.unanswering_states >= _STATES_TO_ANSWER if order.is_taken else session.order_copies > 0
    )
    if is_unready and (order.is_taken or (session.is_to_pause and error is None)):
        # The message is sent again afterwards.
        order.errors_before, session.order_made_s = faults.fingerprints(state), exchange.steady_s
    elif error is not None:
        cause = "recalled" if is_unready else _cause_of_rejection(exchange, state, order, error)
        is_copy_about = session.order_copies != 1 and order.released("pick") is not None
        if order.is_taken or is_copy_about:
            cancelling.begin(exchange, cause, f"it rejected the order: {error}")
        else:
            ending.conclude(exchange, state, cause, f"it rejected the order: {error}")
    elif exchange.has_passed(session.order_made_s, accept_s) and had_its_chance:
        cause = "recalled" if is_unready else "refused"
        cancelling.begin(exchange, cause, f"it did not answer the order within {accept_s:g} s")


def _cause_of_rejection(exchange: Exchange, state: State, order: Order, error: Error) -> Cause:
    """An error that leaves it open is put down to the vehicle once, and to the job the second time."""
    session, job = exchange.session, order.goal.job
    if state.is_charging or (not order.is_taken and session.shows_open_order(state)):
        return "refused"
    if faults.is_about_content(error, order):
        return "unsuitable"
    if job is not None and faults.may_be_about_content(error):
        if job in session.refused_jobs:
            return "unsuitable"
        session.refused_jobs.append(job)
    return "refused"


def _has_run_out(state: State, order: Order) -> bool:
    if state.node_states or _is_at_work_on_last_node(state, order):
        return False
    statuses = [state.status_of(action.id) for action in order.actions.values() if action.at <= order.base]
    return all(status is None or status in ENDED for status in statuses)


def _check_end(exchange: Exchange, state: State, order: Order) -> None:
    """An idle vehicle has not always arrived: a cancel or a spell in manual mode leaves the same state."""
    is_at_base_end = order.reached == order.base
    should_show_horizon = order.has_shown_horizon and order.last > order.base
    if is_at_base_end and order.base < len(order.steps) - 1 and not should_show_horizon:
        return
    if is_at_base_end and _has_done_its_part(exchange, order):
        ending.close(exchange, state)
    else:
        ending.conclude(exchange, state, "lost", "it dropped its order")
