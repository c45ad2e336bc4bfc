"""Sends whatever brings the vehicle nearer to its assignment. At most one order message awaits an answer."""

from dispatcher.core.model.decisions import Assignment
from dispatcher.protocols.vda5050.control import ending
from dispatcher.protocols.vda5050.control.release import release_to
from dispatcher.protocols.vda5050.control.session import NEVER, Exchange, JobResult
from dispatcher.protocols.vda5050.memory import Action, Cancellation, Capabilities, Goal, Order, Task
from dispatcher.protocols.vda5050.messages import faults
from dispatcher.protocols.vda5050.messages.incoming import State
from dispatcher.protocols.vda5050.messages.outgoing import is_v3
from dispatcher.protocols.vda5050.orders.builder import Way

_STOP_CHARGING_RESENDS = 5  # some vehicles show `charging` until they drive off


def steer(exchange: Exchange, state: State) -> None:
    memory, session = exchange.memory, exchange.session
    task = memory.task
    if state.is_in_human_hands or (task and task.is_started and task.job != session.goal.job):
        return  # in the second case the engine has yet to hear that its recall came too late
    if memory.cancellation is None and (why := _reason_to_cancel(exchange, state)):
        ending.begin_cancel(exchange, "recalled", why)
    if memory.cancellation is not None:
        _send_cancel(exchange, state, memory.cancellation)
    elif faults.breakdown(state) or faults.blockage(state):
        return
    elif memory.order is not None:
        _continue(exchange, state, memory.order)
    elif session.assignment is not None and _needs_order(exchange, state):
        _begin(exchange, state, session.assignment)


def _reason_to_cancel(exchange: Exchange, state: State) -> str | None:
    memory, session, order = exchange.memory, exchange.session, exchange.memory.order
    if order is None:
        is_stray = state.order_id.startswith(memory.id_prefix) and session.is_busy_otherwise(state)
        is_in_the_way = session.has_leftovers(state) and _needs_order(exchange, state)
        return "an old order is left over" if is_stray or is_in_the_way else None
    if session.is_order_outdated:
        return "the layout has changed"
    if not order.serves(session.goal):
        is_lost = not order.is_taken and exchange.has_passed(session.order_sent_s, exchange.vda.resend_s)
        if is_lost or not order.can_turn:
            return "its assignment has changed"
    if session.is_committed and memory.task and not memory.task.is_started and state.is_automatic:
        return faults.breakdown(state)
    return None


def _send_cancel(exchange: Exchange, state: State, cancellation: Cancellation) -> None:
    session, order = exchange.session, exchange.memory.order
    status = state.status_of(cancellation.action_id)
    if not exchange.has_passed(session.cancel_sent_s, exchange.vda.resend_s) or status not in (
        None,
        "FAILED",
    ):
        return
    if status == "FAILED" or faults.error_about(state, cancellation.action_id):
        if not state.node_states:
            return
        cancellation.action_id = exchange.new_id()  # the cancel overtook the order
    order_id = order.id if order else state.order_id
    if session.cancel_sent_s != NEVER:
        session.repeated_cancel = (order_id, exchange.steady_s)
    session.cancel_sent_s = exchange.steady_s
    named = {"orderId": order_id} if is_v3(exchange.memory) else {}
    exchange.send_instant("cancelOrder", cancellation.action_id, **named)


def _needs_order(exchange: Exchange, state: State) -> bool:
    session, task, goal = exchange.session, exchange.memory.task, exchange.session.goal
    if session.place is None or session.is_busy_otherwise(state) or goal == Goal():
        return False
    if goal.job is not None:
        return task.failure is None and (task.is_picked or not state.loads) if task else not state.loads
    last_goal, ended_s = session.last_parking or (None, NEVER)
    if last_goal == goal and not exchange.has_passed(ended_s, exchange.timeouts.rest_s):
        return False
    layout = exchange.builder.layout
    nodes = [layout.node_ids[index] for index in layout.target(goal.park or "") or ()]
    # It may stop a little short of the node, or leave it to dock.
    has_come = state.last_node_id in nodes
    is_there = session.place.node in nodes and (has_come or not session.place.is_between)
    return not (state.is_charging and (has_come or is_there)) if goal.charge else not is_there


def _may_send(exchange: Exchange) -> bool:
    return exchange.has_passed(
        exchange.session.order_sent_s, (exchange.memory.capabilities or Capabilities()).order_interval_s
    )


def _has_stopped_charging(exchange: Exchange, state: State) -> bool:
    session, resend_s = exchange.session, exchange.vda.resend_s
    if not state.is_charging:
        return True
    if session.stop_charging_begun_s is None:
        session.stop_charging_begun_s = exchange.steady_s
    if exchange.has_passed(session.stop_charging_begun_s, _STOP_CHARGING_RESENDS * resend_s):
        return True
    if exchange.has_passed(session.stop_charging_sent_s, resend_s) and not state.is_stopping_charging:
        session.stop_charging_sent_s = exchange.steady_s
        exchange.send_instant("stopCharging")
    return False


def _begin(exchange: Exchange, state: State, assignment: Assignment) -> None:
    memory, session, builder = exchange.memory, exchange.session, exchange.builder
    if session.place is None or not _may_send(exchange) or not _has_stopped_charging(exchange, state):
        return
    way = builder.way(memory, state, session.place.node, assignment)
    if way is None:
        _give_up(exchange, assignment)
        return
    order_id = exchange.new_id()
    order = Order(
        order_id, Goal(), builder.opening(memory, state, session.place, order_id, way), {}, update_id=-1
    )
    _aim(exchange, order, way, assignment)
    memory.order, session.stop_charging_begun_s = order, None
    if state.node_states:
        memory.spent_order_id = None  # should the leftovers block this order, they are cancelled again
    _send_next(exchange, state, order)


def _give_up(exchange: Exchange, assignment: Assignment) -> None:
    task, why = exchange.memory.task, "there is no way from where it stands"
    if assignment.job is None:
        exchange.session.last_parking = (exchange.session.goal, exchange.steady_s)
        exchange.log_setback(why)
    elif task is not None and task.is_started:
        ending.hold(task, why)
    else:
        exchange.end_job(JobResult("declined", assignment.job.id, why))


def _aim(exchange: Exchange, order: Order, way: Way, assignment: Assignment) -> None:
    """Appends the way to the order, with the actions that the assignment calls for."""
    memory, job = exchange.memory, assignment.job
    pickup_at = len(order.steps) - 1 + way.steps_to_pickup
    order.steps += way.steps
    order.goal, final = exchange.session.goal, len(order.steps) - 1
    if job is not None and (memory.task is None or memory.task.job != job.id):
        memory.task = Task(job.id)
    if way.pick:
        order.actions["pick"] = Action(exchange.new_id(), pickup_at, exchange.vda.pick_action, *way.pick)
    if way.drop:
        order.actions["drop"] = Action(exchange.new_id(), final, exchange.vda.drop_action, *way.drop)
    if way.charge:
        order.actions["charge"] = Action(exchange.new_id(), final, exchange.vda.charge_action, *way.charge)


def _continue(exchange: Exchange, state: State, order: Order) -> None:
    if not _may_send(exchange):
        return
    if not order.is_acknowledged:
        if exchange.has_passed(exchange.session.order_sent_s, exchange.vda.resend_s):
            exchange.send_order(order)
    elif not order.serves(exchange.session.goal):
        _redirect(exchange, state, order)
    elif _next_base(exchange, state, order) > order.base:
        _send_next(exchange, state, order)


def _redirect(exchange: Exchange, state: State, order: Order) -> None:
    """Swaps the horizon. A released node can gain no action, so one that is due there takes a new order."""
    assignment, way = exchange.session.assignment, None
    if assignment is not None and exchange.session.goal != Goal() and not state.loads:
        way = exchange.builder.way(exchange.memory, state, order.steps[order.base].node, assignment)
    if (
        way is not None
        and assignment is not None
        and not (way.steps_to_pickup if assignment.job else way.steps)
    ):
        way = None
    had_horizon = len(order.steps) > order.base + 1
    del order.steps[order.base + 1 :]
    order.goal, order.actions = Goal(), {}
    if way is not None and assignment is not None:
        _aim(exchange, order, way, assignment)
    if way is not None or had_horizon:
        _send_next(exchange, state, order)


def _most_nodes(exchange: Exchange) -> int:
    return (exchange.memory.capabilities or Capabilities()).most_nodes or 10_000


def _next_base(exchange: Exchange, state: State, order: Order) -> int:
    base_nodes = exchange.vda.base_nodes
    return release_to(order, base_nodes, _most_nodes(exchange), asks_for_more=bool(state.new_base_request))


def _send_next(exchange: Exchange, state: State, order: Order) -> None:
    order.first, order.base = order.base, _next_base(exchange, state, order)
    horizon_end = min(order.base + exchange.vda.horizon_nodes, order.first + _most_nodes(exchange) - 1)
    order.last = min(len(order.steps) - 1, horizon_end)
    exchange.count_update(order, state)
    exchange.send_order(order)
