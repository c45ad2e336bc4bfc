"""Takes the engine's word in: a new assignment, the same one changed, a resume, a pause or a removal."""

from dispatcher.core.model.decisions import Assignment
from dispatcher.protocols.vda5050.control.session import Session
from dispatcher.protocols.vda5050.memory import Goal, Task


def take(session: Session, assignment: Assignment | None) -> None:
    memory, goal_before = session.memory, session.goal
    session.assignment, session.is_to_pause = assignment, bool(assignment and assignment.paused)
    session.stop_charging_begun_s = session.no_way_s = None
    if session.goal != goal_before:
        session.has_charge_failed = False
    if assignment is None:
        return
    if assignment.removed:
        # Should it report again with its order, that is cancelled as a leftover.
        memory.order = memory.cancellation = memory.task = memory.withdrawn = memory.heading = None
        session.state = session.place = session.reported = session.assignment = session.clearance = None
    elif (task := memory.task) and assignment.job and task.job == assignment.job.id:
        if task.stops not in (None, assignment.job.stops):
            task.stops_made = 1 + assignment.stops_passed
            if memory.order is not None:
                memory.order.stops_counted_from = memory.order.reached + 1
        task.stops = assignment.job.stops
        if assignment.resumes > task.resumes:
            _resume(session, task)
        task.resumes = assignment.resumes


def _resume(session: Session, task: Task) -> None:
    """A person says that it has the load. Only if it reports none, and never picked, is it sent to pick."""
    if task.failure is not None:
        task.is_picked |= session.state is None or session.state.loads != []
    task.failure, task.setbacks, task.last_setback = None, 0, None


def drop_disowned_task(session: Session) -> None:
    """A started job leaves its vehicle only at a person's word, and what the order then does is no news."""
    memory, task = session.memory, session.memory.task
    if task is not None and task.job != session.goal.job and (task.is_started or memory.order is None):
        memory.task = None
        if memory.order is not None:
            memory.order.goal = Goal()
