"""Pauses a vehicle and lets it go on. Only a pause that we began is ended by us."""

from dispatcher.protocols.vda5050.control.exchange import Exchange
from dispatcher.protocols.vda5050.control.session import PauseRequest
from dispatcher.protocols.vda5050.messages import faults
from dispatcher.protocols.vda5050.messages.incoming import State

_QUICK_COPIES = 5


def steer_pause(exchange: Exchange, state: State) -> None:
    session, memory = exchange.session, exchange.memory
    if not state.is_automatic:
        return
    if session.is_to_pause and (memory.is_paused or not state.paused):
        memory.is_paused = True
        _start(exchange, state, _request(exchange, "startPause"))
    elif memory.is_paused and not session.is_to_pause and not _must_stay_paused(exchange, state):
        _stop(exchange, state, _request(exchange, "stopPause"))


def _must_stay_paused(exchange: Exchange, state: State) -> bool:
    """While it has not heard a cancel of its base, or a copy of `startPause` may be on its way."""
    cancellation, request = exchange.memory.cancellation, exchange.session.pause
    if cancellation is not None and state.has_base and state.status_of(cancellation.action_id) is None:
        return not cancellation.is_overdue
    if (
        request is None
        or request.action_type != "startPause"
        or (request.is_confirmed and request.copies == 1)
    ):
        return False
    return not exchange.has_passed(request.sent_s, exchange.vda.resend_s)


def _request(exchange: Exchange, action_type: str) -> PauseRequest:
    session = exchange.session
    if session.pause is None or session.pause.action_type != action_type:
        session.pause = PauseRequest(action_type, exchange.new_id())
    return session.pause


def _has_failed(state: State, request: PauseRequest) -> bool:
    return state.status_of(request.action_id) == "FAILED" or bool(
        faults.error_about(state, request.action_id)
    )


def _start(exchange: Exchange, state: State, request: PauseRequest) -> None:
    is_finished = state.status_of(request.action_id) == "FINISHED"
    was_paused = request.is_confirmed or (
        is_finished and exchange.has_passed(request.sent_s, exchange.vda.cancel_s)
    )
    if was_paused and state.paused is False:
        # Somebody has ended the pause on the vehicle, or it has rebooted.
        exchange.session.pause = None
        _send(exchange, state, _request(exchange, "startPause"))
    elif request.copies and (state.paused or (is_finished and state.paused is None)):
        request.is_confirmed = True
    elif not request.is_confirmed:
        _send(exchange, state, request)


def _stop(exchange: Exchange, state: State, request: PauseRequest) -> None:
    """`paused: false` alone proves nothing, since the state may be older than our `startPause`."""
    session, status = exchange.session, state.status_of(request.action_id)
    is_ignored = request.copies >= _QUICK_COPIES and session.heard_s > request.sent_s and not state.paused
    if status == "FINISHED" or _has_failed(state, request) or is_ignored:
        exchange.memory.is_paused, session.pause = False, None
    else:
        _send(exchange, state, request)


def _send(exchange: Exchange, state: State, request: PauseRequest) -> None:
    is_slow = request.copies >= _QUICK_COPIES
    if (is_slow or _has_failed(state, request)) and not request.has_warned:
        request.has_warned = True
        result = "; it will stop at the end of its base" if request.action_type == "startPause" else ""
        exchange.log_setback(f"it does not carry out {request.action_type}{result}")
    is_due = exchange.has_passed(request.sent_s, exchange.vda.cancel_s if is_slow else exchange.vda.resend_s)
    if is_due and state.status_of(request.action_id) is None and not _has_failed(state, request):
        request.sent_s, request.copies = exchange.steady_s, request.copies + 1
        exchange.send_instant(request.action_type, request.action_id)
