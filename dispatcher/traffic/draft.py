"""New plans for a few vehicles, each made around those before it. Nothing changes until they are adopted."""

import math
from collections import defaultdict
from collections.abc import Set

from dispatcher.traffic.course import HELD, Course, Reservation, Step
from dispatcher.traffic.reservations import Reservations
from dispatcher.traffic.search import ALWAYS, MOST_EXPANSIONS, Plan, Search, Window

_ESCAPE_MOVES = 1.5


class Draft:
    def __init__(self, reservations: Reservations, now_s: float) -> None:
        self._reservations, self._now_s = reservations, now_s
        self.plans: dict[Course, Plan] = {}
        self.expansions = 0
        self._lifted: set[Course] = set()
        self._ends_s: dict[Reservation, float] = {}
        """When a lifted vehicle is taken to leave the end of its base."""
        self._spans: defaultdict[int, list[Window]] = defaultdict(list)
        """When the new plans take each zone."""

    def lift(self, course: Course) -> None:
        """Sets its plan aside. Until it has a new one, it is taken to get out of the way in time."""
        self._lifted.add(course)
        last = course.steps[course.base]
        move_s = max((seconds for _, seconds, _ in course.empty[last.node]), default=0.0)
        leaves_s = max(last.arrive_s + last.hold_s, self._now_s) + _ESCAPE_MOVES * move_s
        for reservation in _at_end_of_base(course):
            self._ends_s[reservation] = leaves_s

    def plan(
        self,
        course: Course,
        stops: int,
        avoid: Set[int] = frozenset(),
        most_cost_s: float = math.inf,
        most_expansions: int = MOST_EXPANSIONS,
    ) -> Plan | None:
        self._lifted.add(course)
        own = _at_end_of_base(course)
        own_zones = {each.zone for each in own}
        queues, lifted, ends_s, spans = self._reservations.queues, self._lifted, self._ends_s, self._spans

        def free(zones: tuple[int, ...]) -> list[Window]:
            taken = []
            for zone in zones:
                for each in queues[zone]:
                    if each.enter is HELD:
                        # Vehicles that were found overlapping must be able to part.
                        if each.course is not course and zone not in own_zones:
                            taken.append((-math.inf, ends_s.get(each, each.leave.arrive_s)))
                    elif each.course not in lifted:
                        taken.append((each.enter.depart_s, each.leave.arrive_s))
                if zone in spans:
                    taken += spans[zone]
            if not taken:
                return ALWAYS
            taken.sort()
            windows, opens_s = [], -math.inf
            for start_s, end_s in taken:
                if start_s > opens_s:
                    windows.append((opens_s, start_s))
                if end_s > opens_s:
                    opens_s = end_s
            if opens_s < math.inf:
                windows.append((opens_s, math.inf))
            return windows

        search = Search(course, stops, free, self._now_s)
        plan = search.run(avoid, most_cost_s, most_expansions)
        self.expansions += search.expansions + 10
        if plan is not None:
            self._note(course, plan, own)
        return plan

    def _note(self, course: Course, plan: Plan, own: list[Reservation]) -> None:
        self.plans[course] = plan
        footprint, node = course.empty.footprint, course.steps[course.base].node
        leaves_s = [*(move.arrive_s for move in plan.moves), math.inf]
        for reservation in own:
            self._ends_s[reservation] = leaves_s[0]
        for move, end_s in zip(plan.moves, leaves_s[1:], strict=True):
            for zone in footprint.driving(node, move.node):
                self._spans[zone].append((move.depart_s, move.arrive_s))
            for zone in footprint.standing[node := move.node]:
                self._spans[zone].append((move.depart_s, end_s))

    def adopt(self) -> None:
        for course in self.plans:
            self._reservations.cut(course)
        for course, plan in self.plans.items():
            kept = course.stop_steps[: course.released_stops]
            for move in plan.moves:
                self._reservations.extend(course, Step(*move))
            course.plan_stops([*kept, *(course.steps[course.base + moves] for moves in plan.stops_after)])
            self._reservations.changed[course.name] = self._reservations.woken[course.name] = course


def _at_end_of_base(course: Course) -> list[Reservation]:
    zones, found = len(course.empty.footprint.standing[course.steps[course.base].node]), []
    for step in (*course.steps[course.base + 1 :], course.end):
        found += [each for each in step.closes if each.enter is HELD]
        if len(found) == zones:
            break
    return found
