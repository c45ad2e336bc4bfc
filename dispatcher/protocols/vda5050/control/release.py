"""How far a vehicle's base may go. Whatever can hold a vehicle back is one function in `_LIMITS`."""

from collections.abc import Callable, Iterable
from itertools import chain
from typing import NamedTuple

from dispatcher.protocols.vda5050.control import clearances
from dispatcher.protocols.vda5050.control.exchange import Exchange
from dispatcher.protocols.vda5050.memory import Order
from dispatcher.protocols.vda5050.messages.incoming import State

_NO_LIMIT = 10_000


class Limit(NamedTuple):
    last: int
    """The index of the last step that may be released."""
    waits_for: str


def _traffic_limit(exchange: Exchange, order: Order, _end: int) -> Limit | None:
    return Limit(clearances.last_granted(exchange, order), "traffic") if exchange.is_controlled else None


def _device_limit(exchange: Exchange, order: Order, end: int) -> Limit | None:
    """Also notes the devices to ask for. None is asked while a pick or another device comes first."""
    session, task, pick = exchange.session, exchange.memory.task, order.actions.get("pick")
    for index in range(order.base + 1, end + 1):
        if names := order.steps[index].devices:
            if pick and pick.at < index and not (task and task.is_picked):
                return Limit(index - 1, "its pick")
            session.awaited_devices |= set(names)
            if unready := [name for name in names if not exchange.devices.is_ready(name)]:
                return Limit(index - 1, f"the device {unready[0]}")
    return None


_LIMITS: tuple[Callable[[Exchange, Order, int], Limit | None], ...] = (_traffic_limit, _device_limit)
"""Each gets the end that those before it allow. Devices come last, so that no door opens in vain."""


def release_to(exchange: Exchange, state: State, order: Order) -> int:
    """The index of the step at which the base is to end. It never shrinks."""
    session, end = exchange.session, _wanted_end(exchange, state, order)
    session.base_waits_for, session.awaited_devices = None, frozenset()
    for limit_of in _LIMITS:
        if (limit := limit_of(exchange, order, end)) and limit.last < end:
            end, session.base_waits_for = limit
    return max(end, order.base)


def horizon_to(exchange: Exchange, order: Order) -> int:
    """The index of the last step in a message that goes from `order.first` through `order.base`."""
    in_message = order.first + (exchange.session.capabilities.most_nodes or _NO_LIMIT) - 1
    last = min(order.base + exchange.vda.horizon_nodes, in_message, _farthest(exchange, order))
    return max(last, order.base)


def _farthest(exchange: Exchange, order: Order) -> int:
    most_ahead = exchange.session.capabilities.most_nodes_ahead or _NO_LIMIT
    if not order.is_taken:
        most_ahead = max(1, most_ahead - 1)  # 2.x lists the first node too
    return min(order.reached + most_ahead, len(order.steps) - 1)


def _wanted_end(exchange: Exchange, state: State, order: Order) -> int:
    """If it can, a base ends on a node with actions only where the order does.

    An update must repeat its first node's actions, and vehicles disagree on whether to run them again.
    """
    ahead = exchange.vda.base_nodes * (2 if state.new_base_request else 1)
    # The message also holds the old base's end, and a horizon.
    room = order.base + (exchange.session.capabilities.most_nodes or _NO_LIMIT) - 2
    room = min(room, _farthest(exchange, order))
    end = min(order.reached + ahead, room)
    if end <= order.base and order.reached < order.base:
        return order.base
    with_actions = {action.at for action in order.actions.values()}
    farther, nearer = range(end, min(end + ahead, room) + 1), range(end - 1, order.base - 1, -1)
    for index in chain(farther, nearer):
        is_plain = index not in with_actions and not order.steps[index].node_actions
        if index > order.reached and (is_plain or index == len(order.steps) - 1):
            return index
    return end


def needed_devices(exchange: Exchange) -> set[str]:
    """Those on its base and under its wheels, and those that it waits for."""
    session, memory, order = exchange.session, exchange.memory, exchange.memory.order
    place, names = session.place, set[str]()
    if order is not None:
        base = order.steps[order.reached : order.base + 1]
        names = {name for step in base[1:] for name in step.devices} | session.awaited_devices
        nodes = [step.node for step in base]
        is_between = order.begins_between_nodes and not order.reached
    else:
        is_between = place is None or place.is_between
        nodes = [place.node] if place and not is_between else []
    if is_between and memory.heading:
        names.update(memory.heading[1].devices)
        nodes.append(memory.heading[0].node)
    if is_between and place is not None:
        # No door is opened for a vehicle that a person drives, but none is let go while it is in the doorway.
        edge = place.spot and place.spot.edge
        around = _devices_at(exchange, (edge.start, edge.end) if edge else (place.node,))
        asked = exchange.devices.needed_by(memory.address.serial)
        names |= asked & {*around, edge and edge.device}
    return names | _devices_at(exchange, nodes)


def _devices_at(exchange: Exchange, nodes: Iterable[str]) -> set[str]:
    return {node.device for node in map(exchange.builder.node, nodes) if node and node.device}
