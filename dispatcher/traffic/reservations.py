"""Each zone's queue. Only the head of a queue is granted, and nothing is put before a granted reservation.

That alone keeps vehicles apart. No predicted time is used for it.
"""

from collections import defaultdict
from collections.abc import Container, Iterable

from dispatcher.traffic.course import HELD, Course, Reservation, Step


class Reservations:
    def __init__(self) -> None:
        self.queues: defaultdict[int, list[Reservation]] = defaultdict(list)
        self.changed: dict[str, Course] = {}
        """Those whose steps or base have changed."""
        self.woken: dict[str, Course] = {}
        """Those that may be able to go on."""

    def place(self, course: Course, node: int, now_s: float) -> None:
        """The vehicle is there, whoever else holds the place."""
        step = Step(node, 0.0, now_s, now_s)
        course.steps, course.base = [step], 0
        course.end.closes = [
            Reservation(zone, course, HELD, course.end) for zone in course.empty.footprint.standing[node]
        ]
        for reservation in course.end.closes:
            self._force(reservation)
        self._touch(course)

    def extend(self, course: Course, step: Step) -> None:
        """Adds a step, and queues its reservations by its time of departure."""
        footprint, end = course.empty.footprint, course.end
        standing, had = footprint.standing[step.node], [each.zone for each in end.closes]
        step.closes = [each for each in end.closes if each.zone not in standing]
        end.closes = [each for each in end.closes if each.zone in standing]
        for reservation in step.closes:
            reservation.leave = step
        for zone in (*footprint.driving(course.steps[-1].node, step.node), *standing):
            if zone not in had:
                reservation = Reservation(zone, course, step, end if zone in standing else step)
                step.opens.append(reservation)
                reservation.leave.closes.append(reservation)
                queue = self.queues[zone]
                place = len(queue)
                while place and queue[place - 1].enter.depart_s > step.depart_s:
                    place -= 1
                self._insert(reservation, place)
        course.steps.append(step)
        self._touch(course)

    def cut(self, course: Course) -> None:
        """Drops all that is not released. The vehicle then stays at the end of its base."""
        dropped, end = course.steps[course.base + 1 :], course.end
        if not dropped:
            return
        kept = [each for step in (*dropped, end) for each in step.closes if each.enter is HELD]
        for step in dropped:
            for reservation in step.opens:
                self._remove(reservation)
        for reservation in kept:
            reservation.leave = end
        end.closes = kept
        del course.steps[course.base + 1 :]
        course.plan_stops([step for step in course.stop_steps if step in course.steps])
        self._touch(course)

    def clear(self, course: Course) -> None:
        """Frees all that it has, its base too."""
        for step in (*course.steps, course.end):
            for reservation in step.closes:
                self._remove(reservation)
        course.steps, course.stop_steps, course.end.closes = [], [], []
        self._touch(course)

    def ahead_of(self, course: Course) -> list[Course]:
        """Those for which its next step has to wait."""
        others = []
        for reservation in course.steps[course.base + 1].opens:
            before = reservation.before
            while before is not None:
                if before.course is not course:
                    others.append(before.course)
                before = before.before
        return others

    def grant(self, course: Course) -> None:
        """Releases the next step."""
        course.base += 1
        for reservation in course.steps[course.base].opens:
            reservation.enter = HELD
        self.changed[course.name] = course

    def seize(self, course: Course) -> None:
        """Makes the next step part of the base out of turn, since the vehicle is on it already."""
        for reservation in course.steps[course.base + 1].opens:
            self._remove(reservation)
            self._force(reservation)
        self.grant(course)

    def pass_node(self, course: Course) -> None:
        """The vehicle has reached the next node of its base."""
        del course.steps[0]
        course.base -= 1
        step = course.steps[0]
        for reservation in step.closes:
            self._remove(reservation)
        step.opens, step.closes = [], []
        self._touch(course)

    def sharing_with(self, course: Course, but: Container[int] = ()) -> list[Course]:
        """Others that hold one of its zones, because one of them was found there."""
        held = (each for step in (*course.steps, course.end) for each in step.closes if each.enter is HELD)
        queues = (self.queues[own.zone] for own in held if own.zone not in but)
        return [
            each.course
            for queue in queues
            for each in queue
            if each.enter is HELD and each.course is not course
        ]

    def is_followed(self, course: Course) -> bool:
        """Whether another's plan leads through the place at which its own ends."""
        return any(self.queues[each.zone][-1].enter is not each.enter for each in course.end.closes)

    def is_taken_for_good(self, zones: Iterable[int], but: Course) -> bool:
        """Whether another's plan ends in one of these zones."""
        queues = (self.queues[zone] for zone in zones)
        return any(each.leave is each.course.end and each.course is not but for q in queues for each in q)

    def reorder(self, ranks: Iterable[tuple[Reservation, float]]) -> None:
        """Puts the queues in a stored order."""
        for reservation, rank in ranks:
            reservation.rank = rank
        for queue in self.queues.values():
            queue.sort(key=lambda each: (0, each.course.name) if each.enter is HELD else (1, each.rank))
            for before, reservation in zip([None, *queue], queue, strict=False):
                reservation.before = before

    def _touch(self, course: Course) -> None:
        self.changed[course.name] = self.woken[course.name] = course

    def _force(self, reservation: Reservation) -> None:
        """Those that hold a zone together are kept in the order of their names."""
        name, queue = reservation.course.name, self.queues[reservation.zone]
        self._insert(reservation, sum(each.enter is HELD and each.course.name <= name for each in queue))

    def _insert(self, reservation: Reservation, place: int) -> None:
        queue = self.queues[reservation.zone]
        before = reservation.before = queue[place - 1] if place else None
        after = queue[place] if place < len(queue) else None
        queue.insert(place, reservation)
        if after is None:
            reservation.rank = before.rank + 1 if before and before.enter is not HELD else 0.0
            return
        after.before = reservation
        if before is None or before.enter is HELD:
            reservation.rank = after.rank - 1
            return
        reservation.rank = (before.rank + after.rank) / 2
        if not before.rank < reservation.rank < after.rank:
            for rank, each in enumerate(queue):
                each.rank = float(rank)
                self.changed[each.course.name] = each.course

    def _remove(self, reservation: Reservation) -> None:
        queue = self.queues[reservation.zone]
        place = queue.index(reservation)
        del queue[place]
        if place < len(queue):
            queue[place].before = reservation.before
        for each in queue:
            self.woken[each.course.name] = each.course
            if each.enter is not HELD:
                break
