"""Finds a vehicle a way, by ever stronger means, and looks for better ways for one that is delayed."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

from dispatcher.traffic.course import HELD, NEVER_S, Course
from dispatcher.traffic.draft import Draft
from dispatcher.traffic.reservations import Reservations
from dispatcher.traffic.search import DRIVING_COST, MOST_EXPANSIONS, UNSETTLED_COST_S, least_legs_s
from dispatcher.traffic.shunting import Shunting

LEAST_GAIN_S = 1.0
_MOST_SETBACKS = 6
_MOST_MAKING_WAY = 4
_RIVAL_CHOICES = ((0,), (0, 1), (1,), (0, 1, 2), (2,), (1, 2))
_CHOICES_PER_REVIEW = 2
_BRIEF_EXPANSIONS = 400
_LEAST_REVIEW_EXPANSIONS, _REVIEW_EXPANSIONS_PER_STEP = 100, 4
"""A better way that exists is mostly found soon, while proving that there is none takes long."""


class Planner:
    """For one round. Whatever it adopts keeps every planned stop that can still be reached."""

    def __init__(self, reservations: Reservations, courses: Mapping[str, Course], now_s: float) -> None:
        self._reservations, self._courses, self._now_s = reservations, courses, now_s
        self.never_s = now_s + NEVER_S / 2
        self.expansions = 0

    def is_stuck(self, course: Course) -> bool:
        """Whether its plan waits for something that may never end."""
        return course.steps[-1].arrive_s > self.never_s

    def reachable_stops(self, course: Course) -> int:
        return sum(step.arrive_s < self.never_s for step in course.stop_steps)

    def _can_yield(self, course: Course) -> bool:
        return course.can_move and not course.notes.is_pinned and not self.is_stuck(course)

    def _adopt(self, draft: Draft, *, is_good: bool) -> bool:
        self.expansions += draft.expansions
        if is_good:
            draft.adopt()
        return is_good

    # Finding a way.

    def settle(self, course: Course) -> bool:
        """Leads it to a refuge, after such stops as it can reach."""
        draft = Draft(self._reservations, self._now_s)
        plan = draft.plan(course, self.reachable_stops(course), most_cost_s=UNSETTLED_COST_S / 2)
        return self._adopt(draft, is_good=plan is not None)

    def find_way(self, course: Course) -> bool:
        """Plans all its stops, or else more of them than it has."""
        if self._plan_alone(course, len(course.stops)):
            return True

        def can_push(other: Course) -> bool:
            return self._can_yield(other) and not (course.stays and other.stays and other.stop_steps)

        shunting = Shunting(self._reservations, self._now_s, can_push)
        legs, node, planned = [], course.steps[course.base].node, self.reachable_stops(course)
        course.notes.blockers = ()
        for stop in range(course.released_stops, len(course.stops)):
            way = shunting.way_to(course, stop, node)
            if way is not None and stop == planned:
                course.notes.blockers = tuple(each.name for each in way[2])
            if way is None or not all(map(can_push, way[2])):
                break
            legs.append(way)
            node = way[0][-1]
        has_way = False
        while not has_way and (stops := course.released_stops + len(legs)) > planned:
            blockers = list(dict.fromkeys(each for _, _, found in legs for each in found))
            zones = {zone for _, taken, _ in legs for zone in taken}
            if not blockers:
                has_way = stops < len(course.stops) and self._plan_alone(course, stops)
            elif len(blockers) <= _MOST_MAKING_WAY:
                has_way = self._let_make_way(course, stops, blockers, zones) or self._go_first(
                    course, stops, blockers
                )
            if not has_way and stops == planned + 1 and not self.is_stuck(course):
                others = [each for _, each in sorted(self._courses.items()) if each is not course]
                has_way = shunting.bring_to_stop(course, list(filter(can_push, others)))
            legs.pop()
        self.expansions += shunting.expansions
        return has_way

    def _plan_alone(self, course: Course, stops: int) -> bool:
        """The search is brief where another's plan ends on a stop, since that one can make way."""
        draft, standing = Draft(self._reservations, self._now_s), course.empty.footprint.standing
        is_taken = any(
            all(self._reservations.is_taken_for_good(standing[node], course) for node in stop.nodes)
            for stop in course.stops[course.released_stops : stops]
        )
        plan = draft.plan(course, stops, most_expansions=_BRIEF_EXPANSIONS if is_taken else MOST_EXPANSIONS)
        return self._adopt(draft, is_good=plan is not None)

    def _plan_aside(self, draft: Draft, other: Course, zones: set[int]) -> bool:
        """One that was told to stay comes back later."""
        stops = 0 if other.stays else len(other.stop_steps)
        return draft.plan(other, stops, zones, UNSETTLED_COST_S / 2) is not None

    def _let_make_way(self, course: Course, stops: int, blockers: list[Course], zones: set[int]) -> bool:
        draft = Draft(self._reservations, self._now_s)
        is_good = all(self._plan_aside(draft, other, zones) for other in blockers)
        return self._adopt(draft, is_good=is_good and draft.plan(course, stops) is not None)

    def _go_first(self, course: Course, stops: int, blockers: list[Course]) -> bool:
        draft = Draft(self._reservations, self._now_s)
        for other in blockers:
            draft.lift(other)
        is_good = draft.plan(course, stops, most_cost_s=UNSETTLED_COST_S / 2) is not None
        return self._adopt(
            draft, is_good=is_good and all(self._plan_aside(draft, o, set()) for o in blockers)
        )

    # Finding a better way.

    def _cost_s(self, course: Course) -> float:
        """Of its present plan, as the search would count it."""
        last, driving_s = course.steps[course.base], 0.0
        if course.released_stops < len(course.stop_steps):
            index = course.steps.index(last := course.stop_steps[-1])
            driving_s = sum([step.drive_s for step in course.steps[course.base + 1 : index + 1]])
        cost_s = max(last.arrive_s + last.hold_s - self._now_s, 0.0) + DRIVING_COST * driving_s
        return cost_s if course.is_settled else cost_s + UNSETTLED_COST_S

    def delay_s(self, course: Course) -> float:
        """How much later than on empty roads it will make its last planned stop."""
        first, last, start = course.released_stops, len(course.stop_steps), course.steps[course.base]
        least_s = max(start.arrive_s + start.hold_s - self._now_s, 0.0) + sum(
            least_legs_s(course, first, last)
        )
        least_s += sum([stop.hold_s for stop in course.stops[first:last]])
        return self._cost_s(course) % UNSETTLED_COST_S - least_s

    def improve(self, course: Course, *, with_rivals: bool) -> bool:
        """Searches again: alone, and then ahead of a few of its rivals, if all together gain by that."""
        has_gained = self._try_ahead_of(course, [])
        if not with_rivals or self.delay_s(course) < 2 * LEAST_GAIN_S:
            return has_gained
        rivals = list(dict.fromkeys(self._rivals(course)))
        choices = [choice for choice in _RIVAL_CHOICES if choice[-1] < len(rivals)]
        for _ in range(min(len(choices), _CHOICES_PER_REVIEW)):
            chosen = [rivals[index] for index in choices[course.notes.reviews % len(choices)]]
            course.notes.reviews += 1
            if self._try_ahead_of(course, chosen):
                return True
        return has_gained

    def _try_ahead_of(self, course: Course, rivals: list[Course]) -> bool:
        draft = Draft(self._reservations, self._now_s)
        for rival in rivals:
            draft.lift(rival)
        gain_s, set_back = -LEAST_GAIN_S, []
        for member in (course, *rivals):
            before_s = self._cost_s(member)
            effort = _LEAST_REVIEW_EXPANSIONS + _REVIEW_EXPANSIONS_PER_STEP * len(member.steps)
            plan = draft.plan(member, len(member.stop_steps), frozenset(), before_s + gain_s, effort)
            if plan is None:
                return self._adopt(draft, is_good=False)
            gain_s += before_s - plan.cost_s
            set_back += [member] * (plan.cost_s > before_s + LEAST_GAIN_S)
        for member in set_back:
            member.notes.setbacks += 1
        return self._adopt(draft, is_good=True)

    def _rivals(self, course: Course) -> Iterator[Course]:
        """Those that it would meet on its shortest way, and that could be planned otherwise."""
        last = course.steps[course.base]
        node, time_s, footprint = (
            last.node,
            max(last.arrive_s + last.hold_s, self._now_s),
            course.empty.footprint,
        )
        for index in range(course.released_stops, len(course.stop_steps)):
            network, stop = course.network(index), course.stops[index]
            route = network.roads.route(node, stop.nodes)
            for start, node in pairwise(route.nodes if route else ()):
                drive_s = network.drive_s(start, node) or 0.0
                until_s = time_s + 2 * drive_s + (stop.hold_s if node in stop.nodes else 0.0)
                for zone in (*footprint.driving(start, node), *footprint.standing[node]):
                    for each in self._reservations.queues[zone]:
                        other = each.course
                        if (
                            each.enter.depart_s < until_s
                            and each.leave.arrive_s > time_s
                            and other is not course
                            and (each.enter is not HELD or each.leave not in other.steps[: other.base + 1])
                            and other.notes.setbacks < _MOST_SETBACKS
                            and not other.stays
                            and self._can_yield(other)
                        ):
                            yield other
                time_s += drive_s
            time_s += stop.hold_s
