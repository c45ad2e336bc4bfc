"""Reads a state's errors and flags: what keeps the vehicle from work, and what it has refused."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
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
_CONTENT_REJECTIONS = frozenset(
    {"unsupportedparameter", "invalidorder", "invalidorderaction", "noroutetotarget", "unknownmapid"}
)
_VAGUE_REJECTIONS = frozenset({"ordererror", "validationerror", "validationfailure", "norouteerror"})
_HEADER_REFERENCES = frozenset({"headerId", "topic", "orderId", "orderUpdateId", "errorDescriptionDetail"})


def _plain(error_type: str) -> str:
    return re.sub("[^a-z]", "", error_type.lower())


def _kind(error: Error) -> str:
    return _plain(error.error_type)


def breakdown(state: State) -> str | None:
    """What needs a person."""
    if not state.is_automatic:
        return f"its operating mode is {quoted(state.operating_mode)}"
    if fatal := next((error for error in state.errors if error.error_level == "FATAL"), None):
        return f"it reports the fatal error {fatal}"
    if state.safety_state and state.safety_state.emergency_stop not in ("", "NONE", "AUTOACK"):
        return "its emergency stop is active"
    if not state.is_localized:
        return "it is not localised"
    return None


def blockage(state: State, *, is_pause_ours: bool = False) -> str | None:
    """What passes by itself, often within seconds."""
    if state.safety_state and state.safety_state.field_violation:
        return "its protective field is violated"
    if state.safety_state and state.safety_state.emergency_stop == "AUTOACK":
        return "its emergency stop is active"
    return "it is paused" if state.paused and not is_pause_ours else None


def _fingerprint(error: Error) -> str:
    return f"{crc32(repr((error.error_type, error.error_level, error.error_references)).encode()):x}"


def fingerprints(state: State) -> list[str]:
    return [_fingerprint(error) for error in state.errors]


def forget_cleared_errors(state: State, order: Order) -> None:
    """An error that has gone and comes again is new."""
    if order.errors_before:
        order.errors_before = list((Counter(order.errors_before) & Counter(fingerprints(state))).elements())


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


def may_be_about_content(error: Error) -> bool:
    """2.x has few error types, so one type can mean a bad job or a vehicle in trouble."""
    return _kind(error) in _VAGUE_REJECTIONS or _kind(error) not in _REJECTIONS


def is_about_content(error: Error, order: Order) -> bool:
    """Whether a rejection blames the order. The standard asks for the wrong fields as references."""
    if _kind(error) in _CONTENT_REJECTIONS:
        return True
    keys = {each.reference_key for each in error.error_references} - _HEADER_REFERENCES
    is_about_start = error.reference("nodeId") == order.steps[order.first].node
    return may_be_about_content(error) and ("actionId" in keys or (bool(keys) and not is_about_start))


def is_one_of(error: Error, error_types: Iterable[str]) -> bool:
    return _kind(error) in map(_plain, error_types)


def obstruction(state: State, order: Order, blocked_types: Iterable[str], *, has_stood: bool) -> Error | None:
    """An error with which the vehicle keeps the order, but cannot go on with it.

    One that it showed before this order may be left over, so it counts only once the vehicle has stood.
    """
    for error in state.errors if has_stood else _new_errors(state, order):
        if not order.is_acknowledged and _kind(error) in _REJECTIONS:
            continue
        if error.error_level == "CRITICAL" or (is_one_of(error, blocked_types) and not state.driving):
            return error
    return None


def error_about(state: State, action_id: str) -> Error | None:
    return next((error for error in state.errors if error.reference("actionId") == action_id), None)


def _is_about_instant(error: Error) -> bool:
    return (error.reference("topic") or "").endswith("instantActions") or _kind(error) == "noordertocancel"


def finds_instant_actions_malformed(state: State) -> bool:
    return any(_kind(error) == "validationerror" and _is_about_instant(error) for error in state.errors)
