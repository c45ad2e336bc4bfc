"""Sends whatever brings the vehicle nearer to its assignment. At most one order message awaits an answer."""

from dispatcher.core.model.decisions import Assignment
from dispatcher.protocols.vda5050 import ending, faults
from dispatcher.protocols.vda5050.incoming import State
from dispatcher.protocols.vda5050.memory import Abilities, Action, Goal, Halt, Order, Task
from dispatcher.protocols.vda5050.outgoing import is_v3
from dispatcher.protocols.vda5050.release import release_to
from dispatcher.protocols.vda5050.site import Way
from dispatcher.protocols.vda5050.vehicle import NEVER, Exchange, Outcome

_UNPLUG_RESENDS = 5  # some vehicles show `charging` until they drive off


def steer(exchange: Exchange, state: State) -> None:
    memory, vehicle = exchange.memory, exchange.vehicle
    task = memory.task
    if state.is_in_human_hands or (task and task.is_started and task.job != vehicle.goal.job):
        return  # in the second case the engine has yet to hear that its recall came too late
    if memory.halt is None and (why := _reason_to_cancel(exchange, state)):
        ending.begin_halt(exchange, "recalled", why)
    if memory.halt is not None:
        _send_cancel(exchange, state, memory.halt)
    elif faults.breakdown(state) or faults.blockage(state):
        return
    elif memory.order is not None:
        _continue(exchange, state, memory.order)
    elif vehicle.want is not None and _needs_order(exchange, state):
        _begin(exchange, state, vehicle.want)


def _reason_to_cancel(exchange: Exchange, state: State) -> str | None:
    memory, vehicle, order = exchange.memory, exchange.vehicle, exchange.memory.order
    if order is None:
        is_stray = state.order_id.startswith(memory.id_prefix) and vehicle.is_busy_otherwise(state)
        is_in_the_way = vehicle.has_leftovers(state) and _needs_order(exchange, state)
        return "an old order is left over" if is_stray or is_in_the_way else None
    if vehicle.is_order_outdated:
        return "the layout has changed"
    if not order.serves(vehicle.goal):
        is_lost = not order.is_taken and exchange.has_passed(vehicle.order_sent_s, exchange.site.vda.resend_s)
        if is_lost or not order.can_turn:
            return "its assignment has changed"
    if vehicle.is_committed and memory.task and not memory.task.is_started and state.is_automatic:
        return faults.breakdown(state)
    return None


def _send_cancel(exchange: Exchange, state: State, halt: Halt) -> None:
    vehicle, order = exchange.vehicle, exchange.memory.order
    status = state.status_of(halt.action_id)
    if not exchange.has_passed(vehicle.halt_sent_s, exchange.site.vda.resend_s) or status not in (
        None,
        "FAILED",
    ):
        return
    if status == "FAILED" or faults.error_about(state, halt.action_id):
        if not state.node_states:
            return
        halt.action_id = exchange.new_id()  # the cancel overtook the order
    order_id = order.id if order else state.order_id
    if vehicle.halt_sent_s != NEVER:
        vehicle.repeated_cancel = (order_id, exchange.steady_s)
    vehicle.halt_sent_s = exchange.steady_s
    named = {"orderId": order_id} if is_v3(exchange.memory) else {}
    exchange.send_instant("cancelOrder", halt.action_id, **named)


def _needs_order(exchange: Exchange, state: State) -> bool:
    vehicle, task, goal = exchange.vehicle, exchange.memory.task, exchange.vehicle.goal
    if vehicle.place is None or vehicle.is_busy_otherwise(state) or goal == Goal():
        return False
    if goal.job is not None:
        return task.failure is None and (task.is_picked or not state.loads) if task else not state.loads
    errand, ended_s = vehicle.last_errand or (None, NEVER)
    if errand == goal and not exchange.has_passed(ended_s, exchange.site.settings.timeouts.rest_s):
        return False
    layout = exchange.site.layout
    nodes = [layout.node_ids[index] for index in layout.target(goal.park or "") or ()]
    # It may stop a little short of the node, or leave it to dock.
    has_come = state.last_node_id in nodes
    is_there = vehicle.place.node in nodes and (has_come or not vehicle.place.is_between)
    return not (state.is_charging and (has_come or is_there)) if goal.charge else not is_there


def _may_send(exchange: Exchange) -> bool:
    return exchange.has_passed(
        exchange.vehicle.order_sent_s, (exchange.memory.abilities or Abilities()).order_interval_s
    )


def _is_unplugged(exchange: Exchange, state: State) -> bool:
    vehicle, resend_s = exchange.vehicle, exchange.site.vda.resend_s
    if not state.is_charging:
        return True
    if vehicle.unplug_begun_s is None:
        vehicle.unplug_begun_s = exchange.steady_s
    if exchange.has_passed(vehicle.unplug_begun_s, _UNPLUG_RESENDS * resend_s):
        return True
    if exchange.has_passed(vehicle.unplug_sent_s, resend_s) and not state.is_stopping_charging:
        vehicle.unplug_sent_s = exchange.steady_s
        exchange.send_instant("stopCharging")
    return False


def _begin(exchange: Exchange, state: State, want: Assignment) -> None:
    memory, vehicle, site = exchange.memory, exchange.vehicle, exchange.site
    if vehicle.place is None or not _may_send(exchange) or not _is_unplugged(exchange, state):
        return
    way = site.way(memory, state, vehicle.place.node, want)
    if way is None:
        _give_up(exchange, want)
        return
    order_id = exchange.new_id()
    order = Order(order_id, Goal(), site.opening(memory, state, vehicle.place, order_id), {}, update_id=-1)
    _aim(exchange, order, way, want)
    memory.order, vehicle.unplug_begun_s = order, None
    if state.node_states:
        memory.spent_order_id = None  # should the leftovers block this order, they are cancelled again
    _send_next(exchange, state, order)


def _give_up(exchange: Exchange, want: Assignment) -> None:
    task, why = exchange.memory.task, "there is no way from where it stands"
    if want.job is None:
        exchange.vehicle.last_errand = (exchange.vehicle.goal, exchange.steady_s)
        exchange.log_setback(why)
    elif task is not None and task.is_started:
        ending.hold(task, why)
    else:
        exchange.end_job(Outcome("declined", want.job.id, why))


def _aim(exchange: Exchange, order: Order, way: Way, want: Assignment) -> None:
    """Appends the way to the order, with the actions that the assignment calls for."""
    memory, site, job = exchange.memory, exchange.site, want.job
    pickup_at = len(order.steps) - 1 + way.steps_to_pickup
    order.steps += way.steps
    order.goal, final = exchange.vehicle.goal, len(order.steps) - 1
    if job is not None:
        if memory.task is None or memory.task.job != job.id:
            memory.task = Task(job.id)
        if not memory.task.is_picked:
            parameters = site.parameters(memory, job, job.pickup)
            order.actions["pick"] = Action(exchange.new_id(), pickup_at, site.vda.pick_action, parameters)
        parameters = site.parameters(memory, job, job.stops[-1])
        order.actions["drop"] = Action(exchange.new_id(), final, site.vda.drop_action, parameters)
    elif want.charge:
        order.actions["charge"] = Action(exchange.new_id(), final, "startCharging", {})


def _continue(exchange: Exchange, state: State, order: Order) -> None:
    if not _may_send(exchange):
        return
    if not order.is_acknowledged:
        if exchange.has_passed(exchange.vehicle.order_sent_s, exchange.site.vda.resend_s):
            exchange.send_order(order)
    elif not order.serves(exchange.vehicle.goal):
        _redirect(exchange, state, order)
    elif _next_base(exchange, state, order) > order.base:
        _send_next(exchange, state, order)


def _redirect(exchange: Exchange, state: State, order: Order) -> None:
    """Swaps the horizon. A released node can gain no action, so one that is due there takes a new order."""
    want, way = exchange.vehicle.want, None
    if want is not None and exchange.vehicle.goal != Goal() and not state.loads:
        way = exchange.site.way(exchange.memory, state, order.steps[order.base].node, want)
    if way is not None and want is not None and not (way.steps_to_pickup if want.job else way.steps):
        way = None
    had_horizon = len(order.steps) > order.base + 1
    del order.steps[order.base + 1 :]
    order.goal, order.actions = Goal(), {}
    if way is not None and want is not None:
        _aim(exchange, order, way, want)
    if way is not None or had_horizon:
        _send_next(exchange, state, order)


def _most_nodes(exchange: Exchange) -> int:
    return (exchange.memory.abilities or Abilities()).most_nodes or 10_000


def _next_base(exchange: Exchange, state: State, order: Order) -> int:
    base_nodes = exchange.site.vda.base_nodes
    return release_to(order, base_nodes, _most_nodes(exchange), asks_for_more=bool(state.new_base_request))


def _send_next(exchange: Exchange, state: State, order: Order) -> None:
    order.first, order.base = order.base, _next_base(exchange, state, order)
    horizon_end = min(order.base + exchange.site.vda.horizon_nodes, order.first + _most_nodes(exchange) - 1)
    order.last = min(len(order.steps) - 1, horizon_end)
    exchange.count_update(order, state)
    exchange.send_order(order)
