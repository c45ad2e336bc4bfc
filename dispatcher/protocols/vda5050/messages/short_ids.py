"""Ids for vehicles that take only short or numerical ones. Everything but the wire keeps our own ids."""

from hashlib import blake2b

from dispatcher.protocols.vda5050.memory import Capabilities, Memory
from dispatcher.protocols.vda5050.messages.incoming import State
from dispatcher.protocols.vda5050.messages.outgoing import Json

_MOST_DIGITS = 9  # it fits a signed 32-bit number
_MOST_REMEMBERED = 256


def fits(name: str, capabilities: Capabilities) -> bool:
    is_short = len(name) <= (capabilities.id_length or len(name))
    return is_short and (not capabilities.has_numerical_ids or (name.isascii() and name.isdigit()))


def shortened(name: str, capabilities: Capabilities) -> str:
    """The same name always gives the same id, which has no leading zero."""
    if fits(name, capabilities):
        return name
    lowest = 10 ** (min(capabilities.id_length or _MOST_DIGITS, _MOST_DIGITS) - 1)
    return str(lowest + int.from_bytes(blake2b(name.encode(), digest_size=8).digest()) % (9 * lowest))


def shorten(memory: Memory, name: str, capabilities: Capabilities) -> str:
    """For an id that the vehicle will report back, so it is remembered."""
    short = shortened(name, capabilities)
    if short != name:
        memory.short_ids.pop(short, None)
        memory.short_ids[short] = name
        if len(memory.short_ids) > _MOST_REMEMBERED:
            del memory.short_ids[next(iter(memory.short_ids))]
    return short


def as_sent(memory: Memory, name: str) -> str:
    return next((short for short, own in memory.short_ids.items() if own == name), name)


def shorten_order(memory: Memory, order: Json, capabilities: Capabilities) -> None:
    """The layout's node ids stay as they are, since the vehicle may know them."""
    for part in reversed((*order["edges"], *order["nodes"])):  # the nearest are the last to be forgotten
        for action in part["actions"]:
            action["actionId"] = shorten(memory, action["actionId"], capabilities)
        for key in ("nodeId", "startNodeId"):
            if part.get(key, "").startswith(memory.id_prefix):
                part[key] = shorten(memory, part[key], capabilities)
        if "edgeId" in part:
            part["edgeId"] = shortened(part["edgeId"], capabilities)
    order["orderId"] = shorten(memory, order["orderId"], capabilities)


def restore(memory: Memory, state: State) -> None:
    """Puts our own ids back into a state."""
    if not (own := memory.short_ids):
        return
    state.order_id = own.get(state.order_id, state.order_id)
    state.last_node_id = own.get(state.last_node_id, state.last_node_id)
    for action in (*state.action_states, *state.instant_action_states):
        action.action_id = own.get(action.action_id, action.action_id)
    for reference in (each for error in state.errors for each in error.error_references):
        reference.reference_value = own.get(str(reference.reference_value), reference.reference_value)
