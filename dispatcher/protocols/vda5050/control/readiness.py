"""Whether a vehicle is ready for an order. One that is merely busy is waited for, and is not at fault."""

from dispatcher.protocols.vda5050.control.exchange import Exchange
from dispatcher.protocols.vda5050.control.session import Busy
from dispatcher.protocols.vda5050.messages import faults
from dispatcher.protocols.vda5050.messages.incoming import ENDED, UNDER_WAY, State

_STOP_CHARGING_RESENDS = 5  # some vehicles show `charging` until they drive off
_FACTSHEET_WAIT_S = 0.5


def note(exchange: Exchange, state: State) -> None:
    """Keeps the timers that follow from a fresh state."""
    session, now_s = exchange.session, exchange.steady_s
    is_working = session.has_order_action_in(state, UNDER_WAY)
    is_blocked = faults.blockage(state, is_pause_ours=exchange.memory.is_paused) is not None
    may_drive = state.has_base and not (is_working or faults.blockage(state) or faults.breakdown(state))
    session.blocked_since_s = _since(session.blocked_since_s, now_s, is_blocked)
    session.standing_since_s = _since(session.standing_since_s, now_s, may_drive and not state.driving)
    if not (is_working or session.shows_open_order(state)):
        session.idle_order = (state.order_id, state.order_update_id)
    running = _running_instant(exchange, state)
    if running is None or session.busy is None or running.action_id != session.busy.action_id:
        session.busy = running


def _since(since_s: float | None, now_s: float, holds: bool) -> float | None:
    return None if not holds else now_s if since_s is None else since_s


def _running_instant(exchange: Exchange, state: State) -> Busy | None:
    """A state need not give an action's type, so ours are also known by their ids."""
    for action in reversed((*state.action_states, *state.instant_action_states)):
        if action.action_status not in ENDED:
            for kind in ("cancelOrder", exchange.vda.stop_charging_action):
                if action.action_type == kind or action.action_id == exchange.memory.instant_ids.get(kind):
                    return Busy(action.action_id, kind, exchange.steady_s)
    return None


def busy_with(exchange: Exchange) -> Busy | None:
    """Some vehicles never end such an action, so it is ignored after `busy_s`."""
    busy = exchange.session.busy
    return None if busy is None or exchange.has_passed(busy.since_s, exchange.vda.busy_s) else busy


def is_stopped(exchange: Exchange, state: State) -> bool:
    """By a fault, an obstacle or a pause. Some vehicles refuse every order and update meanwhile."""
    is_paused = exchange.session.is_to_pause or exchange.memory.is_paused
    return is_paused or bool(faults.breakdown(state) or faults.blockage(state))


def prepare_for_order(exchange: Exchange, state: State) -> bool:
    """Ends any charging, and returns whether a new order can be sent now."""
    session, resend_s = exchange.session, exchange.vda.resend_s
    if busy_with(exchange):
        return False
    if exchange.memory.capabilities is None and not exchange.has_passed(
        session.factsheet_asked_s, _FACTSHEET_WAIT_S
    ):
        return False
    if not state.is_charging:
        return True
    if session.stop_charging_begun_s is None:
        session.stop_charging_begun_s = exchange.steady_s
    if exchange.has_passed(session.stop_charging_begun_s, _STOP_CHARGING_RESENDS * resend_s):
        return True
    if exchange.has_passed(session.stop_charging_sent_s, resend_s):
        session.stop_charging_sent_s = exchange.steady_s
        exchange.send_instant(exchange.vda.stop_charging_action)
    return False
