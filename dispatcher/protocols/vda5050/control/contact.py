"""Keeps in touch with a vehicle: drops late states, asks for missing ones, and reads its factsheet."""

from dispatcher.protocols.vda5050.control.session import Exchange, Session
from dispatcher.protocols.vda5050.memory import Capabilities, Stamp
from dispatcher.protocols.vda5050.messages.incoming import ENDED, Factsheet, State
from dispatcher.protocols.vda5050.messages.outgoing import is_v3
from dispatcher.protocols.vda5050.orders.builder import OrderBuilder
from dispatcher.protocols.vda5050.orders.handling import REQUIRED_BEFORE_V3

_LONGEST_DELAY_S = 5
_QUIET_RESENDS = 5
_QUIET_SHARE = 0.7  # of the silence after which it is lost; by default just over the standard's 30 s
_MOST_ENDED_INSTANT_ACTIONS = 10
_FEWEST_NODES = 4  # the old base's end, a pick, the node after it, and a horizon
_LONGEST_ORDER_INTERVAL_S = 10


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
    ):
        session.asked_s = exchange.steady_s
        exchange.send_instant("stateRequest")


def send_housekeeping(exchange: Exchange, state: State) -> None:
    session = exchange.session
    if not state.is_automatic or exchange.memory.cancellation is not None:
        return
    if not session.has_been_asked_for_factsheet:
        session.has_been_asked_for_factsheet = True
        exchange.send_instant("factsheetRequest")
    ended = sum(action.action_status in ENDED for action in state.instant_action_states)
    is_due = exchange.has_passed(session.clear_sent_s, _QUIET_RESENDS * exchange.vda.resend_s)
    if ended >= _MOST_ENDED_INSTANT_ACTIONS and is_due and is_v3(exchange.memory):
        session.clear_sent_s = exchange.steady_s
        exchange.send_instant("clearInstantActions")


def capabilities_of(factsheet: Factsheet, builder: OrderBuilder) -> Capabilities:
    """The standard reads a limit of zero as none."""
    load_type = (REQUIRED_BEFORE_V3 | builder.vda.action_parameters)["loadType"]
    by_type = [each.most_kg or 0 for each in factsheet.load_sets or () if each.load_type == load_type]
    limits_kg = [kg for kg in (factsheet.most_kg, max(by_type, default=0)) if kg and kg > 0]
    edges = factsheet.most_order_edges
    lengths = [count for count in (factsheet.most_order_nodes, edges and edges + 1) if count and count > 0]
    return Capabilities(
        min(limits_kg, default=None),
        factsheet.series and factsheet.series[:256],
        max(_FEWEST_NODES, min(lengths)) if lengths else None,
        min(max(factsheet.order_interval_s or 0, 0), _LONGEST_ORDER_INTERVAL_S),
    )
