"""Keeps in touch with a vehicle: drops late states, and asks for missing ones and for its factsheet."""

from dispatcher.protocols.vda5050.control.exchange import Exchange
from dispatcher.protocols.vda5050.control.session import Session
from dispatcher.protocols.vda5050.memory import Stamp
from dispatcher.protocols.vda5050.messages import faults
from dispatcher.protocols.vda5050.messages.incoming import ENDED, State
from dispatcher.protocols.vda5050.messages.outgoing import is_v3
from dispatcher.protocols.vda5050.messages.tailoring import supports_instant

_LONGEST_DELAY_S = 5
_QUIET_RESENDS = 5
_QUIET_SHARE = 0.7  # of the silence after which it is lost; by default just over the standard's 30 s
_MOST_ENDED_INSTANT_ACTIONS = 10
_CLEAR = "clearInstantActions"
_MOST_CLEAR_TRIES = 3


def _is_before(stamp: Stamp, other: Stamp) -> bool:
    """A reboot restarts only the counter, and setting the clock moves only the time."""
    return stamp != other and stamp.header_id <= other.header_id and stamp.time_s <= other.time_s


def is_late(session: Session, state: State, steady_s: float) -> bool:
    """A stream that has fallen back in both, and stays there, is that of a vehicle that rebooted."""
    stamp, late_stamp = Stamp(state.header_id, state.timestamp or 0.0), session.late_stamp
    if session.stamp is not None and _is_before(stamp, session.stamp):
        is_rising = late_stamp is not None and _is_before(late_stamp, stamp)
        if not is_rising or steady_s - max(session.heard_s, session.met_s) < _LONGEST_DELAY_S:
            session.late_stamp = stamp
            return True
    session.stamp, session.late_stamp = stamp, None
    return False


def ask_if_quiet(exchange: Exchange) -> None:
    """States come at QoS 0, and the next may be 30 s away."""
    session, memory, resend_s = exchange.session, exchange.memory, exchange.vda.resend_s
    silence_s, state = exchange.timeouts.silence_s, session.state
    if session.link_trouble or (state is not None and state.is_in_human_hands):
        return
    if exchange.has_passed(max(session.heard_s, session.met_s), silence_s):
        return
    patience_s = min(_QUIET_RESENDS * resend_s, _QUIET_SHARE * silence_s)
    if memory.cancellation or session.late_stamp or (memory.order and not memory.order.is_acknowledged):
        quiet_s = patience_s = resend_s if memory.cancellation or session.late_stamp else 2 * resend_s
    else:
        quiet_s = patience_s if memory.order else _QUIET_SHARE * silence_s
    is_quiet = state is None or exchange.has_passed(max(session.heard_s, session.order_made_s), quiet_s)
    if (
        is_quiet
        and exchange.has_passed(session.asked_s, patience_s)
        and (state is None or state.is_automatic)
        and supports_instant("stateRequest", session.capabilities)
    ):
        session.asked_s = exchange.steady_s
        exchange.send_instant("stateRequest")


def ask_for_factsheet(exchange: Exchange, state: State) -> None:
    session = exchange.session
    if (
        state.is_automatic
        and exchange.memory.cancellation is None
        and not session.has_been_asked_for_factsheet
    ):
        session.has_been_asked_for_factsheet, session.factsheet_asked_s = True, exchange.steady_s
        exchange.send_instant("factsheetRequest")


def clear_instant_actions(exchange: Exchange, state: State) -> None:
    """A 3.0 vehicle lists every instant action until it is told to forget them."""
    session, memory = exchange.session, exchange.memory
    last_id = memory.instant_ids.get(_CLEAR)
    if last_id and (state.status_of(last_id) == "FAILED" or faults.error_about(state, last_id)):
        session.clear_tries = _MOST_CLEAR_TRIES
    if sum(each.action_status in ENDED for each in state.instant_action_states) < _MOST_ENDED_INSTANT_ACTIONS:
        session.clear_tries = 0 if session.clear_tries < _MOST_CLEAR_TRIES else session.clear_tries
    elif (
        is_v3(memory)
        and state.is_automatic
        and memory.cancellation is None
        and session.clear_tries < _MOST_CLEAR_TRIES
        and exchange.has_passed(session.clear_sent_s, _QUIET_RESENDS * exchange.vda.resend_s)
        and supports_instant(_CLEAR, session.capabilities)
    ):
        session.clear_sent_s, session.clear_tries = exchange.steady_s, session.clear_tries + 1
        exchange.send_instant(_CLEAR)
