"""How far a vehicle's base may be released. It knows of no other vehicle: this is no traffic control."""

from dispatcher.protocols.vda5050.memory import Order


def release_to(order: Order, base_nodes: int, most_nodes: int, *, asks_for_more: bool) -> int:
    """The index of the step at which the base is to end. It never shrinks.

    A base ends on a node with actions only where the order does. An update must repeat its first node's
    actions, and vehicles disagree on whether to run them again.
    """
    final = len(order.steps) - 1
    room = order.base + most_nodes - 2  # the message also holds the old base's end, and a horizon
    end = min(order.reached + base_nodes * (2 if asks_for_more else 1), room, final)
    if end < final and any(action.at == end for action in order.actions.values()):
        end += 1 if end < room else -1
    return max(end, order.base)
