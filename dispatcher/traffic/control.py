"""Traffic control's face: it is told where vehicles are and where they must go, and releases their bases."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from dispatcher.settings.traffic import TrafficSettings
from dispatcher.traffic.course import Course, Step, Stop
from dispatcher.traffic.reservations import Reservations
from dispatcher.traffic.rounds import ROUND_S, Round, Schedule

_LINGER_S = 1.0


class Wait(NamedTuple):
    """A vehicle that had somewhere to go has stood at a node for traffic."""

    course: Course
    node: int
    seconds: float


class TrafficControl:
    """After any of its calls, `release` says whose clearance has changed."""

    def __init__(self, settings: TrafficSettings, schedule: Schedule | None = None) -> None:
        self._settings, self.schedule = settings, schedule or Schedule()
        self.reservations = Reservations()
        self.courses: dict[str, Course] = {}

    # Where vehicles are.

    def place(self, course: Course, nodes: Sequence[int], now_s: float, *, is_astride: bool = False) -> None:
        """The vehicle is on these nodes, whatever was planned or granted. Its plan is dropped."""
        reservations = self.reservations
        if course.steps:
            reservations.clear(course)
        self.courses[course.name] = course
        course.end.arrive_s = math.inf
        reservations.place(course, nodes[0], now_s)
        for node in nodes[1:]:
            drive_s = course.network(0).drive_s(course.steps[-1].node, node) or ROUND_S
            reservations.extend(course, Step(node, drive_s, now_s, now_s + drive_s))
            reservations.seize(course)
        notes = course.notes
        notes.is_astride, notes.since_s, notes.linger_until_s = is_astride, now_s, now_s + _LINGER_S
        for each in (course, *reservations.sharing_with(course)):
            self._check_overlap(each)
        self._try_again(course)
        self._unsettle(now_s if notes.is_controlled else self.schedule.last_round_s + ROUND_S)

    def advance(self, course: Course, index: int, now_s: float) -> None:
        """The vehicle has reached the node of its base with this index."""
        for _ in range(index):
            self.reservations.pass_node(course)
            self._pass_via_stops(course)
        if index:
            course.notes.since_s, course.notes.is_astride = now_s, False
            self._note_progress(now_s)

    def remove(self, course: Course, now_s: float) -> None:
        self.reservations.clear(course)
        del self.courses[course.name]
        self.note_roads_opened(now_s)

    def set_halted(self, course: Course, is_halted: bool, now_s: float) -> None:
        """A halted vehicle keeps its base and is released no farther."""
        if is_halted == (course.notes.halted_s is not None):
            return
        course.notes.halted_s, course.notes.since_s = now_s if is_halted else None, now_s
        self._touch(course)
        if is_halted:
            self._unsettle(now_s)
        else:
            self.note_roads_opened(now_s)

    def set_pinned(self, course: Course, is_pinned: bool, now_s: float) -> None:
        if is_pinned != course.notes.is_pinned:
            course.notes.is_pinned = is_pinned
            self._touch(course)
            self._note_progress(now_s)

    def note_roads_opened(self, now_s: float) -> None:
        """Something that was in the way may be gone, so all that have no way look again."""
        for course in self.courses.values():
            self._try_again(course)
            course.notes.unreachable = ()
        self._unsettle(now_s)

    def check_roads(self, course: Course, now_s: float) -> None:
        """For when its roads or its speed have changed."""
        course.mark_barred()
        self._touch(course)
        self._unsettle(now_s)

    # Where they must go.

    def set_stops(
        self, course: Course, errand: str | None, made: int, stops: Sequence[Stop], now_s: float
    ) -> None:
        """`stops` are those of the errand that follow the first `made`. What is planned of them stays."""
        notes = course.notes
        skipped = made - notes.stops_made
        is_same = errand == notes.errand and skipped >= 0
        old = course.stops[skipped:] if is_same else ()
        kept = next((k for k, (a, b) in enumerate(zip(old, stops, strict=False)) if a[:2] != b[:2]), None)
        kept = min(len(old), len(stops)) if kept is None else kept
        if is_same and not skipped and kept == len(old) == len(stops):
            return
        planned = course.stop_steps[skipped : skipped + kept] if is_same else []
        is_as_planned = is_same and len(planned) == len(course.stop_steps) - skipped
        course.stops, notes.errand, notes.stops_made = (*old[:kept], *stops[kept:]), errand, made
        course.plan_stops(planned)
        if not course.base:
            notes.since_s = now_s
        if not planned:
            notes.linger_until_s = now_s + _LINGER_S
        if is_same and skipped:
            notes.unreachable = ()
        notes.setbacks, notes.reviewed_s, notes.reviewed_delay_s, notes.has_begun_handling = (
            0,
            0.0,
            0.0,
            False,
        )
        notes.stuck_s = None
        if not is_as_planned:
            course.mark_barred()
            self.schedule.is_stale |= any(step.is_barred for step in course.steps)
        self._try_again(course)
        self._touch(course)
        self._note_progress(now_s)
        if len(planned) < len(stops):
            self.wake(now_s)

    def plan(self, now_s: float) -> None:
        """One round. Call it at `schedule.next_round_s`."""
        Round(self.reservations, self.courses, self.schedule, now_s).run(self._settings.expansions_per_s)
        for course in self.courses.values():
            if not course.stop_steps and len(course.steps) > course.base + 1:
                self.reservations.woken[course.name] = course

    # What they may do.

    def release(self, now_s: float) -> tuple[list[Course], list[Wait]]:
        """Returns the courses that have changed since the last call, and the waits that have ended."""
        reservations, waits = self.reservations, list[Wait]()
        for _, course in sorted(reservations.woken.items()):
            if not course.steps:
                continue
            notes, stood = course.notes, not course.base
            if notes.is_withheld:
                self._check_overlap(course)
            self._pass_via_stops(course)
            while self._may_go_on(course, now_s):
                reservations.grant(course)
            begins_handling = course.is_handling and not notes.has_begun_handling
            notes.has_begun_handling = course.is_handling
            if (stood and course.base) or begins_handling:
                if course.stops and now_s > notes.since_s:
                    waits.append(Wait(course, course.steps[0].node, now_s - notes.since_s))
                notes.since_s = now_s
        changed = [course for _, course in sorted(reservations.changed.items())]
        reservations.woken.clear()
        reservations.changed.clear()
        return changed, waits

    def _may_go_on(self, course: Course, now_s: float) -> bool:
        steps, base, notes, settings = course.steps, course.base, course.notes, self._settings
        if base + 1 == len(steps) or not course.can_move or notes.is_withheld:
            return False
        if (
            base >= settings.base_nodes
            and sum([step.drive_s for step in steps[1 : base + 1]]) >= settings.base_s
        ):
            return False
        step, ahead = steps[base + 1], len(course.stop_steps)
        for planned, stop in zip(course.stop_steps, course.stops, strict=False):
            if planned is steps[base] and stop.is_handling:
                return False
            ahead -= stop.kind == "via" and planned in steps[: base + 1]
        if not ahead and now_s < notes.linger_until_s:
            self.wake(notes.linger_until_s)
            return False
        # A base never names a node twice, so that a report of that node can mean only one thing.
        if step.is_barred or any(each.node == step.node for each in steps[:base]):
            return False
        return not self.reservations.ahead_of(course)

    def waits_for(self, course: Course) -> list[str]:
        """The vehicles that keep it standing."""
        if course.notes.is_withheld:
            return sorted({each.name for each in self.reservations.sharing_with(course)})
        if course.base or course.is_handling or not course.can_move:
            return []
        if len(course.steps) == 1:
            return list(course.notes.blockers)
        return list(dict.fromkeys(each.name for each in reversed(self.reservations.ahead_of(course))))[:3]

    def wake(self, time_s: float) -> None:
        next_s = self.schedule.next_round_s
        self.schedule.next_round_s = time_s if next_s is None else min(next_s, time_s)

    def _check_overlap(self, course: Course) -> None:
        """Vehicles that stand too near each other may part, but none may drive at one that is in its base."""
        notes = course.notes
        where_it_stands = () if notes.is_astride else course.empty.footprint.standing[course.steps[0].node]
        others = self.reservations.sharing_with(course, but=where_it_stands) if notes.is_controlled else []
        is_withheld = any(notes.is_astride or each.notes.is_controlled for each in others)
        if is_withheld != notes.is_withheld:
            notes.is_withheld = is_withheld
            self.reservations.changed[course.name] = course

    def _pass_via_stops(self, course: Course) -> None:
        while course.stop_steps and course.stop_steps[0] is course.steps[0] and course.stops[0].kind == "via":
            course.stops, course.stop_steps = course.stops[1:], course.stop_steps[1:]
            course.notes.stops_made += 1
            self.reservations.changed[course.name] = course

    def _try_again(self, course: Course) -> None:
        course.notes.failures, course.notes.retry_s = 0, 0.0

    def _touch(self, course: Course) -> None:
        self.reservations.changed[course.name] = self.reservations.woken[course.name] = course

    def _note_progress(self, now_s: float) -> None:
        self.schedule.version += 1
        self.schedule.moved_s = now_s
        self.wake(max(now_s, self.schedule.last_round_s + ROUND_S))

    def _unsettle(self, round_s: float) -> None:
        self.schedule.version += 1
        self.schedule.is_stale = True
        self.wake(round_s)
