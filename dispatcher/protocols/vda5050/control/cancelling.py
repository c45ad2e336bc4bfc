"""Takes an order back with `cancelOrder`, and waits until a state shows how it ended."""

from dispatcher.protocols.vda5050.control import ending, readiness, routing
from dispatcher.protocols.vda5050.control.exchange import Exchange
from dispatcher.protocols.vda5050.control.session import NEVER
from dispatcher.protocols.vda5050.memory import Cancellation, Cause, Goal, Order
from dispatcher.protocols.vda5050.messages import faults, short_ids
from dispatcher.protocols.vda5050.messages.incoming import ENDED, UNDER_WAY, State
from dispatcher.protocols.vda5050.messages.outgoing import is_v3


def begin(exchange: Exchange, cause: Cause, why: str) -> None:
    exchange.memory.cancellation = Cancellation(exchange.new_id(), cause, why)
    exchange.session.cancel_begun_s, exchange.session.cancel_sent_s = exchange.steady_s, NEVER


def send(exchange: Exchange, state: State, cancellation: Cancellation) -> None:
    memory, session = exchange.memory, exchange.session
    status = state.status_of(cancellation.action_id)
    if status not in (None, "FAILED") or not exchange.has_passed(
        session.cancel_sent_s, exchange.vda.resend_s
    ):
        return
    if status == "FAILED" or faults.error_about(state, cancellation.action_id):
        if not state.node_states:
            return
        cancellation.action_id = exchange.new_id()  # the cancel overtook the order
    order_id = memory.order.id if memory.order else state.order_id
    if session.cancel_sent_s != NEVER:
        session.repeated_cancel = (order_id, exchange.steady_s)
    session.cancel_sent_s = exchange.steady_s
    named = {"orderId": short_ids.as_sent(memory, order_id)} if is_v3(memory) else {}
    exchange.send_instant("cancelOrder", cancellation.action_id, **named)


def send_before_removal(exchange: Exchange) -> None:
    """Its base is about to be freed. Should it still be on the floor, it must not drive that."""
    order, state = exchange.memory.order, exchange.session.state
    if exchange.is_controlled and order and state and not state.is_in_human_hands:
        exchange.send_instant("cancelOrder")


def follow(exchange: Exchange, state: State, cancellation: Cancellation) -> None:
    """Only ever decided on a fresh state: a silent vehicle drives its whole base."""
    order, session = exchange.memory.order, exchange.session
    is_overdue = exchange.has_passed(session.cancel_begun_s, exchange.vda.cancel_s)
    is_intact = order is not None and order.is_acknowledged and bool(state.node_states)
    is_ignored = is_intact and state.status_of(cancellation.action_id) in (None, "FAILED")
    if why := ending.why_gone(exchange, state):
        # A switch to MANUAL first fails the running action, which is then no failure of the job.
        if cancellation.cause == "failed" and not state.is_in_human_hands:
            ending.conclude(exchange, state, "failed", cancellation.why)
        else:
            ending.conclude(exchange, state, "lost", why)
    elif state.is_in_human_hands:
        session.cancel_begun_s = exchange.steady_s  # it keeps the order, and may be sent nothing
    elif is_overdue and is_ignored and order is not None and _is_still_wanted(exchange, state, order):
        exchange.memory.cancellation = None
    elif _has_stopped(exchange, state, cancellation, is_overdue):
        ending.conclude(exchange, state, cancellation.cause, cancellation.why)
        if is_ignored and order is not None and order.reached == order.base:
            _delete_horizon(exchange, state, order)
    elif is_overdue and not readiness.busy_with(exchange):
        if not cancellation.is_overdue:
            exchange.log_setback(f"it has not carried out a cancel within {exchange.vda.cancel_s:g} s")
        cancellation.action_id, cancellation.is_overdue = exchange.new_id(), True
        session.cancel_begun_s = exchange.steady_s


def _is_still_wanted(exchange: Exchange, state: State, order: Order) -> bool:
    """Once the load is picked, the order may as well run to its end."""
    task, cancellation = exchange.memory.task, exchange.memory.cancellation
    is_wanted = task is not None and task.is_picked and order.goal == exchange.session.goal
    is_recalled = cancellation is not None and cancellation.cause == "recalled"
    return is_wanted and is_recalled and not routing.why_base_is_wrong(exchange, state, order)


def _delete_horizon(exchange: Exchange, state: State, order: Order) -> None:
    """The only way to free a vehicle that takes no cancel. Steering sends the update."""
    del order.steps[order.base + 1 :]
    order.goal, order.actions, order.first, order.last = Goal(), {}, order.base, order.base
    exchange.memory.order, order.needs_review = order, False
    exchange.count_update(order, state)


def _has_stopped(exchange: Exchange, state: State, cancellation: Cancellation, is_overdue: bool) -> bool:
    order, session, resend_s = exchange.memory.order, exchange.session, exchange.vda.resend_s
    status = state.status_of(cancellation.action_id)
    is_fresh = not cancellation.is_overdue and not exchange.has_passed(session.cancel_begun_s, resend_s)
    if order and not order.is_acknowledged and not exchange.has_passed(session.order_sent_s, resend_s):
        return False  # a copy of the order may be on its way
    if order is not None and not order.is_taken:
        return True
    if state.driving or session.has_order_action_in(state, UNDER_WAY):
        return False
    if cancellation.cause == "failed" and is_fresh:
        return False  # the next state may show that a person has taken over
    if order and (pick := order.released("pick")):
        picking = state.status_of(pick.id)
        if picking not in ENDED and (state.has_base or picking is not None):
            return False
        # A pick that was just beginning can show FAILED and then run all the same.
        if cancellation.cause == "recalled" and picking == "FAILED" and order.reached >= pick.at and is_fresh:
            return False
    if state.has_base and status is None:
        return is_overdue and cancellation.is_overdue  # after a silence the cancel has yet to reach it
    if is_overdue or cancellation.is_overdue or status == "FINISHED":
        return True
    if status in ENDED or faults.error_about(state, cancellation.action_id):
        return not state.node_states
    return status is None and not session.shows_open_order(state)
