"""A vehicle under traffic control: what its clearance lets it do, and what traffic control must hear.

Each order is one leg, which ends on a pick, on a drop, at a charger, or wherever the vehicle is to wait.
"""

from dispatcher.core.model.events import Progress
from dispatcher.protocols.vda5050.control.exchange import Exchange
from dispatcher.protocols.vda5050.memory import Order, Role
from dispatcher.protocols.vda5050.messages.incoming import State
from dispatcher.protocols.vda5050.messages.tailoring import supports_action
from dispatcher.protocols.vda5050.orders.builder import Place, Way


def _ahead_of(exchange: Exchange, node: str) -> tuple[tuple[str, ...], int]:
    """The clearance from a node of its base on, and how many steps of that are granted. Empty for others."""
    clearance = exchange.session.clearance
    if clearance is None or node not in clearance.nodes[: clearance.released + 1]:
        return (), -1
    index = clearance.nodes.index(node)
    return clearance.nodes[index:], clearance.released - index


def _position_in(order: Order) -> int:
    return max(order.reached, order.joins_at)


def _due_action(exchange: Exchange, state: State) -> Role | None:
    """A clearance can be one report behind, and then names an action that has just been done."""
    session, task, clearance = exchange.session, exchange.memory.task, exchange.session.clearance
    if clearance is None or clearance.action is None:
        return None
    if clearance.action == "charge":
        is_supported = supports_action(exchange.vda.charge_action, "NODE", session.capabilities, exchange.vda)
        is_done = state.is_charging and len(clearance.nodes) == 1
        return "charge" if session.goal.charge and is_supported and not is_done else None
    is_picked = task is not None and task.job == clearance.job and task.is_picked
    is_next = is_picked if clearance.action == "drop" else not (is_picked or state.loads)
    return clearance.action if is_next and clearance.job == session.goal.job else None


def way_from(exchange: Exchange, state: State, node: str) -> Way:
    nodes, _ = _ahead_of(exchange, node)
    if not nodes:
        return Way([])
    action, assignment = _due_action(exchange, state), exchange.session.assignment
    return exchange.builder.way_along(exchange.memory, state, nodes, action, assignment)


def last_granted(exchange: Exchange, order: Order) -> int:
    """The index of the order's last step that traffic control holds for the vehicle, or -1."""
    start = _position_in(order)
    nodes, granted = _ahead_of(exchange, order.steps[start].node)
    last = -1
    for index, node in zip(range(start, len(order.steps)), nodes[: granted + 1], strict=False):
        if order.steps[index].node != node:
            break
        last = index
    return last


def is_followed_by(exchange: Exchange, state: State, order: Order) -> bool:
    """Whether the rest of the order is the clearance's way, and ends with its action."""
    rest = tuple([step.node for step in order.steps[_position_in(order) :]])
    action = next(iter(order.actions), None)
    return rest == _ahead_of(exchange, rest[0])[0] and action == _due_action(exchange, state)


def why_not_granted(exchange: Exchange, order: Order) -> str | None:
    """Why the order must be cancelled. An action that may have begun is left to finish."""
    clearance = exchange.session.clearance
    if clearance is None:
        return None
    if len(order.actions) > 1:
        return "it was planned without traffic control"
    if order.reached == order.base and not order.can_turn:
        return None
    if order.has_left_base:
        return "it has been driven out of its base"
    if last_granted(exchange, order) < order.base:
        return "its base is not granted" if clearance.nodes else "another vehicle is in its base"
    if (
        order.released("drop")
        and clearance.action == "drop"
        and clearance.released < len(clearance.nodes) - 1
    ):
        return "its job has changed"
    return None


def needs_order(exchange: Exchange, state: State, place: Place) -> bool:
    """For a vehicle without one. Traffic control must first have heard where it stands."""
    reported = exchange.session.reported
    heard = reported.progress if reported else None
    if heard is None or (heard.node, heard.is_between) != (place.node, place.spot is not None):
        return False
    nodes, granted = _ahead_of(exchange, place.node)
    if not nodes:
        return False
    return granted > 0 or place.spot is not None or (len(nodes) == 1 and bool(_due_action(exchange, state)))


def note_driving_by_hand(exchange: Exchange, state: State) -> None:
    """In some modes a vehicle keeps its order while a person drives it."""
    order, clearance = exchange.memory.order, exchange.session.clearance
    if order is None or clearance is None or state.is_automatic:
        return
    if place := _place_taken(exchange, state):
        under = {place.node, place.spot.edge.start} if place.spot else {place.node}
        order.has_left_base |= not under.issubset(clearance.nodes[: clearance.released + 1])


def _place_taken(exchange: Exchange, state: State) -> Place | None:
    """It is in the way on any road, even one from which it could be sent no order."""
    if not state.is_localized:
        return None
    return exchange.builder.locate(exchange.memory, state, on_any_road=True)


def progress(exchange: Exchange, state: State) -> Progress:
    """Naming a node frees all that lies before it, so a node that is in doubt is left out."""
    order, task = exchange.memory.order, exchange.memory.task
    load = task.job if task and task.is_picked else None
    if state.is_starting_up:
        return Progress(None, load=load)
    if order is not None and not order.has_left_base:
        passed = order.steps[order.reached].node if order.reached >= order.joins_at else None
        return Progress(passed, load=load)
    place = (exchange.session.place if order is None else None) or _place_taken(exchange, state)
    if place is None:
        return Progress(None, load=load)
    may_move = _may_move(exchange, state)
    return Progress(place.node, place.spot is not None, may_move, load, not state.is_automatic)


def _may_move(exchange: Exchange, state: State) -> bool:
    """An order that was given up for lost may still be on its way."""
    memory, session = exchange.memory, exchange.session
    is_recent = not exchange.has_passed(max(session.order_sent_s, session.met_s), exchange.vda.cancel_s)
    has_order = memory.order or memory.cancellation or (memory.withdrawn and is_recent)
    return bool(has_order or state.has_base or state.driving)
