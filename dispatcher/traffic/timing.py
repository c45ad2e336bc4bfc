"""Predicts every step's times again, keeping the order in every queue."""

import math
from collections.abc import Collection

from dispatcher.traffic.course import HELD, NEVER_S, Course, Step

BRIEF_HALT_S = 10.0
"""A vehicle that has been out of action for longer is not expected back."""
_RECOVERY_S = 20.0
LONGEST_VISIT_S = 60.0
"""An obstacle that has stood for longer is not expected to leave."""
_SHORTEST_VISIT_S = 5.0


def retime(courses: Collection[Course], now_s: float) -> list[Course]:
    """Returns those that wait for each other in a circle, which only overlapping vehicles can cause."""
    this_pass, never_s = object(), now_s + NEVER_S
    for course in courses:
        _time_base(course, now_s, this_pass)
    ready = [(course, course.base + 1) for course in courses if len(course.steps) > course.base + 1]
    waiting: dict[Step, list[tuple[Course, int]]] = {}
    while ready:
        course, first = ready.pop()
        steps = course.steps
        time_s = steps[first - 1].arrive_s + steps[first - 1].hold_s
        for index in range(first, len(steps)):
            step, awaited = steps[index], None
            for reservation in step.opens:
                before = reservation.before
                while before is not None:
                    leave = before.leave
                    if leave.pass_ is not this_pass:
                        awaited = leave
                    elif leave.arrive_s > time_s:
                        time_s = leave.arrive_s if leave.arrive_s < math.inf else max(time_s, never_s)
                    before = before.before if before.enter is HELD else None
            if awaited is not None:
                waiting.setdefault(awaited, []).append((course, index))
                break
            if step.is_barred:
                time_s = max(time_s, never_s)
            step.depart_s, step.pass_ = time_s, this_pass
            step.arrive_s = time_s = time_s + step.drive_s
            time_s += step.hold_s
            if step in waiting:
                ready += waiting.pop(step)
    return [course for each in waiting.values() for course, _ in each]


def _time_base(course: Course, now_s: float, this_pass: object) -> None:
    steps, notes = course.steps, course.notes
    busy_s = steps[1].drive_s if course.base else steps[0].hold_s
    end_s = notes.since_s + busy_s if busy_s else now_s
    if end_s < now_s:
        end_s = 2 * now_s - end_s  # whoever is overdue is expected to stay so for as long again
    if not notes.is_controlled:
        stood_s = now_s - notes.since_s
        end_s = now_s + max(stood_s, _SHORTEST_VISIT_S) if stood_s < LONGEST_VISIT_S else now_s + NEVER_S
        course.end.arrive_s = end_s
    elif notes.halted_s is not None:
        end_s += _RECOVERY_S if now_s < notes.halted_s + BRIEF_HALT_S else NEVER_S
    time_s = steps[0].arrive_s = end_s - busy_s
    steps[0].pass_ = course.end.pass_ = this_pass
    for step in steps[1 : course.base + 1]:
        step.depart_s, step.pass_ = time_s, this_pass
        step.arrive_s = time_s = time_s + step.drive_s
