"""Decides what is planned in each round. Effort is counted in the search's expansions, never by a clock."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from dispatcher.traffic.course import Course
from dispatcher.traffic.planner import LEAST_GAIN_S, Planner
from dispatcher.traffic.reservations import Reservations
from dispatcher.traffic.timing import BRIEF_HALT_S, LONGEST_VISIT_S, retime

ROUND_S = 1.0
_EXPANSIONS_PER_ROUND = 1500
"""A round begins no further search after this many. Another round follows at once."""
_STEPS_RETIMED_PER_S = 15_000
_FEW_STEPS = 600
"""With no more steps than this in all, retiming is cheap enough to follow every change."""
_REVIEW_S, _NEAR_S = 6.0, 8.0
_EFFORT_FOR_RIVALS = 500
"""With fewer expansions than this left for each delayed vehicle, each searches only alone."""
_PATIENCE_S = 20.0
"""For this long a plan that waits for something without an end is kept, since it may yet come true."""


@dataclass(slots=True)
class Schedule:
    next_round_s: float | None = None
    last_round_s: float = 0.0
    retimed_s: float = 0.0
    moved_s: float = 0.0
    """When a vehicle last reached a node or made a stop."""
    is_stale: bool = False
    """The predicted times may contradict the order, so no search may use them."""
    version: int = 0
    """Rises with every change that could let a failed search succeed."""
    effort: float = 0.0
    """The expansions that are left for improving plans."""


class Round:
    def __init__(
        self, reservations: Reservations, courses: Mapping[str, Course], schedule: Schedule, now_s: float
    ) -> None:
        self._reservations, self._schedule, self._now_s = reservations, schedule, now_s
        self._courses = [course for _, course in sorted(courses.items())]
        self._planner = Planner(reservations, courses, now_s)
        self._steps = sum([len(course.steps) for course in self._courses])

    def run(self, expansions_per_s: float) -> None:
        schedule, now_s, planner = self._schedule, self._now_s, self._planner
        gained = max(0.0, now_s - schedule.last_round_s) * expansions_per_s
        schedule.effort, schedule.last_round_s = min(schedule.effort + gained, 2 * expansions_per_s), now_s
        if schedule.is_stale or now_s - schedule.retimed_s > self._steps / _STEPS_RETIMED_PER_S:
            self._retime()
        self._note_trouble()
        self._give_up_stuck_plans()
        is_done = self._find_ways() and self._improve()
        self._note_trouble()
        schedule.effort = max(schedule.effort - planner.expansions, -expansions_per_s - _EXPANSIONS_PER_ROUND)
        next_s = min(self._timers_s(), default=math.inf) if is_done else now_s
        schedule.next_round_s = next_s if next_s < math.inf else None

    @property
    def _is_spent(self) -> bool:
        return self._planner.expansions >= _EXPANSIONS_PER_ROUND

    def _retime(self) -> None:
        while circle := retime(self._courses, self._now_s):
            for course in circle:
                self._reservations.cut(course)
        self._schedule.retimed_s, self._schedule.is_stale = self._now_s, False
        for course in self._courses if self._schedule.effort > 0 else ():
            self._note_delay(course)

    def _note_delay(self, course: Course) -> None:
        notes, planner = course.notes, self._planner
        is_open = course.stop_steps and course.can_move and not planner.is_stuck(course)
        notes.delay_s = planner.delay_s(course) if is_open else 0.0
        notes.reviewed_delay_s = min(notes.reviewed_delay_s, notes.delay_s)

    def _after_change(self, course: Course, *, frees_others: bool) -> None:
        self._schedule.version += 1
        if frees_others or self._steps <= _FEW_STEPS:
            self._retime()
        else:
            self._note_delay(course)

    # Vehicles without a way.

    def _note_trouble(self) -> None:
        planner = self._planner
        for course in self._courses:
            notes = course.notes
            if not (
                planner.is_stuck(course) or notes.is_withheld or (course.stops and not course.stop_steps)
            ):
                notes.stuck_s, notes.blockers = None, ()
            elif notes.stuck_s is None:
                notes.stuck_s = self._now_s

    def _give_up_stuck_plans(self) -> None:
        if not any(course.can_move and course.notes.stuck_s is not None for course in self._courses):
            return
        stuck = [
            course
            for course in self._courses
            if (since_s := course.notes.stuck_s) is not None
            and self._now_s >= since_s + _PATIENCE_S
            and self._planner.is_stuck(course)
            and len(course.steps) > course.base + 1
        ]
        for course in stuck:
            self._reservations.cut(course)
        if stuck:
            self._after_change(stuck[0], frees_others=True)

    def _lacks_way(self, course: Course) -> bool:
        return course.can_move and (
            len(course.stop_steps) < len(course.stops)
            or not course.is_settled
            or self._planner.is_stuck(course)
        )

    def _retry_s(self, course: Course) -> float:
        notes = course.notes
        return (
            math.inf if notes.failures and notes.failed_version == self._schedule.version else notes.retry_s
        )

    def _find_ways(self) -> bool:
        """Returns whether all have had their turn."""
        planner = self._planner
        due = [each for each in self._courses if self._lacks_way(each) and self._retry_s(each) <= self._now_s]
        for course in sorted(due, key=lambda each: (each.is_settled, each.notes.stuck_s or self._now_s)):
            if self._is_spent:
                return False
            if not self._lacks_way(course):
                continue
            notes, spent, was_stuck = course.notes, planner.expansions, planner.is_stuck(course)
            is_in_the_way = was_stuck or self._reservations.is_followed(course)
            can_start = course.steps[course.base].arrive_s < planner.never_s
            has_changed = (
                can_start and planner.reachable_stops(course) < len(course.stops) and planner.find_way(course)
            )
            if can_start and not has_changed and (was_stuck or not course.is_settled):
                has_changed = planner.settle(course)
            if has_changed:
                self._after_change(course, frees_others=is_in_the_way or notes.failures > 0)
            if self._lacks_way(course):
                longest_s = 4 * ROUND_S + (planner.expansions - spent) / 200
                notes.retry_s = self._now_s + min(ROUND_S * 2 ** min(notes.failures, 8), longest_s)
                notes.failures, notes.failed_version = (
                    notes.failures + 1,
                    self._schedule.version - has_changed,
                )
            else:
                notes.failures, notes.retry_s = 0, 0.0
        return True

    # Vehicles that are delayed.

    def _is_due_for_review(self, course: Course) -> bool:
        notes = course.notes
        age_s, has_grown = (
            self._now_s - notes.reviewed_s,
            notes.delay_s > notes.reviewed_delay_s + LEAST_GAIN_S,
        )
        return notes.delay_s > 1.5 * LEAST_GAIN_S and age_s >= (ROUND_S if has_grown else _REVIEW_S)

    def _urgency(self, course: Course) -> tuple[float, float]:
        """A wait that is near comes first, since one that is far off may yet go away by itself."""
        notes, waits_s, before = course.notes, 0.0, course.steps[course.base]
        for step in course.steps[course.base + 1 :]:
            if (ready_s := before.arrive_s + before.hold_s) > self._now_s + _NEAR_S:
                break
            waits_s, before = waits_s + step.depart_s - ready_s, step
        growth_s = notes.delay_s - notes.reviewed_delay_s
        return round(min(waits_s, growth_s + LEAST_GAIN_S)), growth_s

    def _improve(self) -> bool:
        planner = self._planner
        if planner.expansions >= self._schedule.effort:
            return True
        due = list(filter(self._is_due_for_review, self._courses))
        with_rivals = self._schedule.effort > _EFFORT_FOR_RIVALS * len(due)
        for course in sorted(due, key=self._urgency, reverse=True):
            if planner.expansions >= self._schedule.effort:
                break
            if self._is_spent:
                return False
            notes = course.notes
            if (
                course.can_move
                and course.stop_steps
                and not planner.is_stuck(course)
                and planner.improve(course, with_rivals=with_rivals)
            ):
                self._after_change(course, frees_others=False)
            notes.reviewed_s, notes.reviewed_delay_s = self._now_s, notes.delay_s
        return True

    def _timers_s(self) -> Iterator[float]:
        """When something would be different, even if no vehicle reported."""
        now_s, planner = self._now_s, self._planner
        for course in self._courses:
            notes = course.notes
            times_s = [] if notes.is_controlled else [notes.since_s + LONGEST_VISIT_S]
            if notes.halted_s is not None:
                times_s.append(notes.halted_s + BRIEF_HALT_S)
            if notes.stuck_s is not None:
                times_s.append(notes.stuck_s + _PATIENCE_S)
            yield from (time_s for time_s in times_s if time_s > now_s)
            if self._lacks_way(course):
                yield max(self._retry_s(course), now_s + ROUND_S / 4)
            is_waiting = not course.base and len(course.steps) > 1 and not course.is_handling
            if is_waiting and course.can_move and not planner.is_stuck(course):
                yield now_s + max(ROUND_S, (now_s - self._schedule.moved_s) / 4)
