"""Sends whatever brings the vehicle nearer to its assignment. At most one order message awaits an answer."""

from dispatcher.protocols.vda5050.control import cancelling, clearances, ending, readiness, routing
from dispatcher.protocols.vda5050.control.exchange import Exchange, JobResult
from dispatcher.protocols.vda5050.control.pausing import steer_pause
from dispatcher.protocols.vda5050.control.release import horizon_to, release_to
from dispatcher.protocols.vda5050.control.session import NEVER
from dispatcher.protocols.vda5050.memory import Goal, Order, Task
from dispatcher.protocols.vda5050.messages import faults
from dispatcher.protocols.vda5050.messages.incoming import State
from dispatcher.protocols.vda5050.orders.builder import Way

NO_WAY = "there is no way from where it stands"


def steer(exchange: Exchange, state: State) -> None:
    memory, session, task = exchange.memory, exchange.session, exchange.memory.task
    # The engine may have yet to hear that its recall came too late.
    may_steer = not (state.is_in_human_hands or (task and task.is_started and task.job != session.goal.job))
    if may_steer:
        if memory.cancellation is None and (why := _reason_to_cancel(exchange, state)):
            cancelling.begin(exchange, "recalled", why)
        if memory.cancellation is not None:
            cancelling.send(exchange, state, memory.cancellation)
    steer_pause(exchange, state)
    if not may_steer or memory.cancellation is not None or readiness.is_stopped(exchange, state):
        session.awaited_devices = frozenset()
    elif not exchange.has_passed(session.order_sent_s, session.capabilities.order_interval_s):
        return
    elif exchange.is_controlled and (lack := _what_new_job_lacks(exchange, state)):
        _give_up(exchange, lack)
    elif memory.order is not None:
        _continue(exchange, state, memory.order)
    elif _needs_order(exchange, state):
        _begin(exchange, state)


def _what_new_job_lacks(exchange: Exchange, state: State) -> str | None:
    session, task, assignment = exchange.session, exchange.memory.task, exchange.session.assignment
    if assignment is None or assignment.job is None or (task and task.job == assignment.job.id):
        return None
    if session.suited_job == (assignment.job, session.capabilities):
        return None
    lack = routing.what_job_lacks(exchange, state, assignment)
    session.suited_job = None if lack else (assignment.job, session.capabilities)
    return lack


def _reason_to_cancel(exchange: Exchange, state: State) -> str | None:
    memory, session, order = exchange.memory, exchange.session, exchange.memory.order
    if order is None:
        is_stray = state.order_id.startswith(memory.id_prefix) and session.is_busy_otherwise(state)
        is_in_the_way = session.has_leftovers(state) and _needs_order(exchange, state)
        return "an old order is left over" if is_stray or is_in_the_way else None
    if why := routing.why_base_is_wrong(exchange, state, order):
        return why
    if not order.serves(session.goal):
        is_lost = not order.is_taken and exchange.has_passed(session.order_sent_s, exchange.vda.resend_s)
        if is_lost or not order.can_turn:
            return "its assignment has changed"
    if session.is_committed and memory.task and not memory.task.is_started and state.is_automatic:
        return faults.breakdown(state)
    return None


def _needs_order(exchange: Exchange, state: State) -> bool:
    session, task, goal = exchange.session, exchange.memory.task, exchange.session.goal
    if session.place is None or session.is_busy_otherwise(state):
        return False
    last_goal, ended_s = session.last_parking or (None, NEVER)
    if last_goal == goal and not exchange.has_passed(ended_s, exchange.timeouts.rest_s):
        return False
    may_work = task.failure is None and (task.is_picked or not state.loads) if task else not state.loads
    if exchange.is_controlled:
        return may_work and clearances.needs_order(exchange, state, session.place)
    if goal.job is not None or goal == Goal():
        return goal.job is not None and may_work
    layout = exchange.builder.layout
    nodes = [layout.node_ids[index] for index in layout.target(goal.park or "") or ()]
    # It may stop a little short of the node, or leave it to dock.
    has_come = state.last_node_id in nodes
    is_there = session.place.node in nodes and (has_come or not session.place.is_between)
    return not (state.is_charging and (has_come or is_there)) if goal.charge else not is_there


def _may_search(exchange: Exchange) -> bool:
    no_way_s = exchange.session.no_way_s
    return no_way_s is None or exchange.has_passed(no_way_s, exchange.vda.resend_s)


def _begin(exchange: Exchange, state: State) -> None:
    memory, session, assignment = exchange.memory, exchange.session, exchange.session.assignment
    if session.place is None or not _may_search(exchange) or not readiness.prepare_for_order(exchange, state):
        return
    if assignment is not None and not exchange.is_controlled:
        order = routing.plan_new(exchange, state, session.place, assignment)
    elif (order := routing.plan_leg(exchange, state, session.place)) is None:
        return
    lack = exchange.what_it_lacks(order) if order else None
    if order is None or lack:
        _give_up(exchange, lack)
        return
    session.stop_charging_begun_s = None
    if session.shows_open_order(state):
        memory.spent_order_id = None  # should the leftovers block this order, they are cancelled again
    _adopt(exchange, order)
    _send_next(exchange, state, order)


def _give_up(exchange: Exchange, lack: str | None) -> None:
    """`lack` is what the order needs and the vehicle does not have. Without it, there is no way."""
    session, task, why = exchange.session, exchange.memory.task, lack or NO_WAY
    if (job := session.goal.job) is None:
        session.last_parking = (session.goal, exchange.steady_s)
        exchange.log_setback(why)
    elif task is None or not task.is_started:
        exchange.end_job(JobResult("refused" if lack else "declined", job, why))
    elif lack:
        ending.hold(task, why)
    else:
        session.no_way_s = exchange.steady_s


def _adopt(exchange: Exchange, order: Order) -> None:
    memory, session, assignment = exchange.memory, exchange.session, exchange.session.assignment
    memory.order, session.no_way_s = order, None
    if order.goal != Goal():
        session.last_parking, session.has_charge_failed = None, False
    job = assignment and assignment.job
    if assignment and job and order.goal.job and (memory.task is None or memory.task.job != job.id):
        memory.task = Task(job.id, stops=job.stops, resumes=assignment.resumes)


def _continue(exchange: Exchange, state: State, order: Order) -> None:
    session, task, pick = exchange.session, exchange.memory.task, order.actions.get("pick")
    if not order.is_acknowledged:
        if exchange.has_passed(session.order_sent_s, exchange.vda.resend_s):
            exchange.send_order(order)
    elif exchange.is_controlled:
        _follow_clearance(exchange, state, order)
    elif pick and pick.at == order.base and task and not task.is_picked:
        return  # an update would repeat a pick that is still to run, which breaks some vehicles
    elif order.needs_review or not order.serves(session.goal):
        _replace_horizon(exchange, state, order)
    elif release_to(exchange, state, order) > order.base:
        _send_next(exchange, state, order)


def _follow_clearance(exchange: Exchange, state: State, order: Order) -> None:
    """An order ends with its action, so nothing follows one that is released."""
    session = exchange.session
    if session.clearance is None or not order.can_turn:
        order.needs_review, session.base_waits_for = False, None
        return
    if order.needs_review or not (
        order.serves(session.goal) and clearances.is_followed_by(exchange, state, order)
    ):
        way = clearances.way_from(exchange, state, order.steps[max(order.base, order.joins_at)].node)
        planned = None if way.stops_at_start else routing.with_horizon(exchange, order, way)
        if planned is None or exchange.what_it_lacks(planned):
            planned = routing.with_horizon(exchange, order, Way([]))  # the next order settles it
        _take_horizon(exchange, state, order, planned)
    elif release_to(exchange, state, order) > order.base:
        _send_next(exchange, state, order)


def _replace_horizon(exchange: Exchange, state: State, order: Order) -> None:
    """Plans all that follows the base anew, for the same goal or another, and sends it if it differs."""
    session, assignment = exchange.session, exchange.session.assignment
    is_same_goal, way = order.serves(session.goal), None
    if is_same_goal and (order.goal == Goal() or order.released("drop") or order.released("charge")):
        order.needs_review = False
        return
    if not _may_search(exchange):
        return
    if assignment is not None and session.goal != Goal() and (is_same_goal or not state.loads):
        way = routing.way_from_base(exchange, state, order, assignment)
    is_bound = is_same_goal and session.is_committed
    if way is None and is_bound:
        session.no_way_s, session.awaited_devices = exchange.steady_s, frozenset()
        return  # it stops at the end of its base, and goes on when a way opens
    # A released node can gain no action, so one that is due there takes a new order.
    planned = routing.with_horizon(exchange, order, way) if way and not way.stops_at_start else None
    if planned is None or exchange.what_it_lacks(planned):
        if is_bound:
            cancelling.begin(exchange, "recalled", "its way has changed")
            return
        planned = routing.with_horizon(exchange, order, None)
    _take_horizon(exchange, state, order, planned)


def _take_horizon(exchange: Exchange, state: State, order: Order, planned: Order) -> None:
    _adopt(exchange, planned)
    is_changed = (planned.steps, planned.actions) != (order.steps, order.actions)
    has_horizon = order.last > order.base or horizon_to(exchange, planned) > planned.base
    if (is_changed and has_horizon) or release_to(exchange, state, planned) > planned.base:
        _send_next(exchange, state, planned)


def _send_next(exchange: Exchange, state: State, order: Order) -> None:
    order.first, order.base = order.base, release_to(exchange, state, order)
    order.last = horizon_to(exchange, order)
    exchange.count_update(order, state)
    exchange.send_order(order)
