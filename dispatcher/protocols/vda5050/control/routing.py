"""Which steps and actions make up an order.

An open order changes in one way only: `with_horizon` replaces all that follows its base. That serves a
redirect, a changed job and a detour alike.
"""

from dataclasses import replace
from typing import Any

from dispatcher.core.model.decisions import Assignment
from dispatcher.core.model.itinerary import Itinerary
from dispatcher.core.model.specs import JobSpec
from dispatcher.protocols.vda5050.control import clearances
from dispatcher.protocols.vda5050.control.exchange import Exchange
from dispatcher.protocols.vda5050.memory import Action, Goal, Order, Role
from dispatcher.protocols.vda5050.messages.incoming import State
from dispatcher.protocols.vda5050.messages.tailoring import has_restrictions, supports_action
from dispatcher.protocols.vda5050.orders.builder import Place, Way


def plan_new(exchange: Exchange, state: State, place: Place, assignment: Assignment) -> Order | None:
    """None if there is no way."""
    way = exchange.builder.way(exchange.memory, state, place.node, assignment)
    return None if way is None else _new_order(exchange, state, place, way)


def plan_leg(exchange: Exchange, state: State, place: Place) -> Order | None:
    """A new order along the clearance. None if that leaves the vehicle nothing to do."""
    way, task = clearances.way_from(exchange, state, place.node), exchange.memory.task
    if not (way.steps or way.stops_at_start or place.spot):
        return None
    order = _new_order(exchange, state, place, way)
    order.joins_at = len(order.steps) - len(way.steps) - 1
    if task and task.picked_at == place.node and not (way.stops_at_start or order.joins_at):
        order.steps[0] = order.steps[0]._replace(node_actions=())
    return order


def what_job_lacks(exchange: Exchange, state: State, assignment: Assignment) -> str | None:
    """Looks at the job from its pickup on, so that a vehicle takes no load that it could not drop."""
    if not (assignment.route and has_restrictions(exchange.session.capabilities, exchange.vda)):
        return None
    whole = plan_new(exchange, state, Place(assignment.route[-1]), assignment)
    return exchange.what_it_lacks(whole) if whole else None


def _new_order(exchange: Exchange, state: State, place: Place, way: Way) -> Order:
    memory, builder = exchange.memory, exchange.builder
    order_id = exchange.new_id()
    order = Order(order_id, Goal(), builder.opening(memory, state, place, order_id, way), {}, update_id=-1)
    order.capabilities, order.begins_between_nodes = memory.capabilities, place.is_between
    return _extended(exchange, order, way)


def way_from_base(exchange: Exchange, state: State, order: Order, assignment: Assignment) -> Way | None:
    """From the end of the base, as the vehicle will be by then."""
    memory, task = exchange.memory, exchange.memory.task
    if assignment.job and task and order.goal.job == task.job and (task.is_picked or order.released("pick")):
        made = stops_made(exchange, order, assignment.job, order.base)
        memory = replace(memory, task=replace(task, is_picked=True, stops_made=made))
    return exchange.builder.way(memory, state, order.steps[order.base].node, assignment)


def with_horizon(exchange: Exchange, order: Order, way: Way | None) -> Order:
    """A copy of the order in which the way follows the base. Without one it has no goal."""
    released = {role: action for role, action in order.actions.items() if action.at <= order.base}
    kept = order.steps[: max(order.base, order.joins_at) + 1]
    base = replace(order, steps=kept, actions=released, needs_review=False)
    if way is None:
        return replace(base, goal=Goal())
    planned = _extended(exchange, base, way)
    for role, action in planned.actions.items():
        if (old := order.actions.get(role)) and order.goal == planned.goal and _is_same(old, action):
            planned.actions[role] = old
    return planned


def _extended(exchange: Exchange, order: Order, way: Way) -> Order:
    vda, start, actions = exchange.vda, len(order.steps) - 1, dict(order.actions)
    end = start + len(way.steps)
    if way.pick:
        actions["pick"] = Action(exchange.new_id(), start + way.steps_to_pickup, vda.pick_action, *way.pick)
    if way.drop:
        actions["drop"] = Action(exchange.new_id(), end, vda.drop_action, *way.drop)
    # A vehicle that lists no such action may charge by docking.
    if way.charge and supports_action(vda.charge_action, "NODE", exchange.session.capabilities, vda):
        actions["charge"] = Action(exchange.new_id(), end, vda.charge_action, *way.charge)
    return replace(order, goal=exchange.session.goal, steps=order.steps + way.steps, actions=actions)


def _is_same(old: Action, new: Action) -> bool:
    return (old.at, old.type) == (new.at, new.type) and _are_same(old.parameters, new.parameters)


def _are_same(old: dict[str, Any], new: dict[str, Any]) -> bool:
    """The load's id may have become known in between, which is no change of the job."""
    if "loadId" in old and "loadId" in new:
        return old == new
    return old | {"loadId": None} == new | {"loadId": None}


def stops_made(exchange: Exchange, order: Order, job: JobSpec, last: int) -> int:
    """How many of the job's stops lie behind the vehicle once it has passed that step."""
    task, pick = exchange.memory.task, order.actions.get("pick")
    passed = order.steps[max(pick.at if pick else 0, order.stops_counted_from) : last + 1]
    return exchange.builder.stops_made(job, task.stops_made if task else 1, passed)


def is_open(exchange: Exchange, order: Order, last: int) -> bool:
    """Whether the closures let the vehicle drive up to that step. It may leave an edge that it began on."""
    closures, node_index = exchange.router.closures, exchange.builder.layout.node_index
    steps = order.steps[max(order.reached, order.begins_between_nodes) : last + 1]
    return not closures or closures.allow([node_index.get(step.node, -1) for step in steps])


def why_base_is_wrong(exchange: Exchange, state: State, order: Order) -> str | None:
    """What is released cannot be changed, so any of these takes a cancel."""
    if why := clearances.why_not_granted(exchange, order):
        return why
    if not order.needs_review:
        return None
    if not exchange.builder.still_has(replace(order, steps=order.steps[: order.base + 1])):
        return "the layout has changed"
    if not is_open(exchange, order, order.base):
        return "its base has been closed"
    job = exchange.session.assignment and exchange.session.assignment.job
    if job and job.id == order.goal.job and not _does_the_job(exchange, state, order, job):
        return "its job has changed"
    return None


def _does_the_job(exchange: Exchange, state: State, order: Order, job: JobSpec) -> bool:
    """An action that may have begun is left to finish."""
    builder = exchange.builder
    stops = Itinerary(job, builder.layout).stops
    roles: dict[Role, int] = {"pick": 0, "drop": -1}
    for role, stop in roles.items():
        action = order.released(role)
        if action is None or order.reached >= action.at:
            continue
        node = order.steps[action.at].node
        if builder.layout.node_index.get(node) not in stops[stop]:
            return False
        if not _are_same(
            action.parameters, builder.handling(exchange.memory, state, job, role, node).parameters
        ):
            return False
        counts_stops = role == "drop" and not exchange.is_controlled  # traffic control counts them itself
        if counts_stops and stops_made(exchange, order, job, action.at) < len(stops) - 1:
            return False
    return True
