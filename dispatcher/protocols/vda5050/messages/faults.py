"""Reads a state's errors and flags: what keeps the vehicle from work, and what it has refused."""

import re
from collections import Counter
from collections.abc import Iterator
from zlib import crc32

from dispatcher.errors import quoted
from dispatcher.protocols.vda5050.memory import Order
from dispatcher.protocols.vda5050.messages.incoming import Error, State

_REJECTIONS = frozenset(
    {
        "validationerror", "ordererror", "orderupdateerror", "norouteerror",
        "validationfailure", "unsupportedparameter", "invalidorder", "invalidorderaction",
        "outdatedorderupdate", "sameorderupdateid", "orderupdatefollowingcancel", "otherorderactive",
        "startnodeoutofrange", "noroutetotarget", "mobilerobotnotavailable", "unknownmapid",
        "insufficientmemory",
    }
)  # fmt: skip


def _kind(error: Error) -> str:
    return re.sub("[^a-z]", "", error.error_type.lower())


def breakdown(state: State) -> str | None:
    """What needs a person."""
    if not state.is_automatic:
        return f"its operating mode is {quoted(state.operating_mode)}"
    if fatal := next((error for error in state.errors if error.error_level == "FATAL"), None):
        return f"it reports the fatal error {fatal}"
    if state.safety_state and state.safety_state.emergency_stop not in ("", "NONE", "AUTOACK"):
        return "its emergency stop is active"
    if state.position and state.position.localized is False:
        return "it is not localised"
    return None


def blockage(state: State) -> str | None:
    """What passes by itself, often within seconds."""
    if state.safety_state and state.safety_state.field_violation:
        return "its protective field is violated"
    if state.safety_state and state.safety_state.emergency_stop == "AUTOACK":
        return "its emergency stop is active"
    return "it is paused" if state.paused else None


def _fingerprint(error: Error) -> str:
    return f"{crc32(repr((error.error_type, error.error_level, error.error_references)).encode()):x}"


def fingerprints(state: State) -> list[str]:
    return [_fingerprint(error) for error in state.errors]


def _new_errors(state: State, order: Order) -> Iterator[Error]:
    """Errors stay until some order is accepted, so only those that have come since can concern this one."""
    known = Counter(order.errors_before)
    for error in state.errors:
        known[key := _fingerprint(error)] -= 1
        if known[key] < 0 and error.reference("orderId") in (None, order.id):
            yield error


def rejection(state: State, order: Order) -> Error | None:
    """For a message that the state does not echo."""
    for error in _new_errors(state, order):
        if error.reference("orderUpdateId") not in (None, str(order.update_id)) or _is_about_instant(error):
            continue
        if _kind(error) in _REJECTIONS or (not order.is_taken and error.reference("orderId") == order.id):
            return error
    return None


def obstruction(state: State, order: Order) -> Error | None:
    """With a CRITICAL error (3.0) the vehicle keeps the order, but cannot go on with it."""
    return next((error for error in _new_errors(state, order) if error.error_level == "CRITICAL"), None)


def error_about(state: State, action_id: str) -> Error | None:
    return next((error for error in state.errors if error.reference("actionId") == action_id), None)


def _is_about_instant(error: Error) -> bool:
    return (error.reference("topic") or "").endswith("instantActions") or _kind(error) == "noordertocancel"


def finds_instant_actions_malformed(state: State) -> bool:
    return any(_kind(error) == "validationerror" and _is_about_instant(error) for error in state.errors)
