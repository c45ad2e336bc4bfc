"""The last resort: moves vehicles one at a time, from where their plans end, until one reaches its stop.

The moves are queued after all that is planned, so that only the vehicles' last places matter.
"""

import math
from collections.abc import Callable, Iterable, Sequence, Set
from heapq import heappop, heappush
from itertools import pairwise

from dispatcher.layout.model import Target
from dispatcher.traffic.course import NEVER_S, Course, Step
from dispatcher.traffic.network import Network
from dispatcher.traffic.reservations import Reservations

_PUSH_COST_S, _WALL_COST_S = 1e4, 1e7
_MOST_PUSHES, _MOST_NODES = 12, 8000
_JOINT_VEHICLES, _MOST_JOINT_STATES = 5, 3000


class Shunting:
    def __init__(self, reservations: Reservations, now_s: float, can_push: Callable[[Course], bool]) -> None:
        self._reservations, self._now_s, self._can_push = reservations, now_s, can_push
        self._never_s = now_s + NEVER_S / 2
        self._moves: list[tuple[Course, int]] = []
        self._places: dict[Course, int] = {}
        """Where those that were moved now stand."""
        self.expansions = 0

    def _place(self, course: Course) -> int:
        return self._places.get(course, course.steps[-1].node)

    def _occupants(self, zones: Iterable[int], but: Course) -> list[Course]:
        """Those that stay in one of these zones for good."""
        found = []
        for zone in zones:
            for each in self._reservations.queues[zone]:
                if (
                    each.enter.depart_s < self._never_s < each.leave.arrive_s
                    and each.course not in self._places
                ):
                    found.append(each.course)
            found += [c for c, node in self._places.items() if zone in c.empty.footprint.standing[node]]
        return [course for course in found if course is not but]

    def route(
        self,
        course: Course,
        network: Network,
        start: int,
        is_goal: Callable[[int], bool],
        metres_left: Sequence[float] | None = None,
        *,
        through_others: bool = False,
        in_any_case: Sequence[Course] = (),
    ) -> list[int] | None:
        """The quickest way past the vehicles that stay, or else the one through the fewest of them."""
        standing = network.footprint.standing
        heap, parents = [(0.0, 0.0, start, -1)], dict[int, int]()
        while heap and len(parents) < _MOST_NODES:
            _, spent_s, node, parent = heappop(heap)
            if node in parents:
                continue
            parents[node] = parent
            self.expansions += 1
            if is_goal(node):
                nodes = [node]
                while parents[nodes[-1]] >= 0:
                    nodes.append(parents[nodes[-1]])
                return nodes[::-1]
            for end, drive_s, edge_zones in network[node]:
                left_s = metres_left[end] / network.speed_mps if metres_left else 0.0
                if end in parents or left_s == math.inf:
                    continue
                entered = [zone for zone in (*edge_zones, *standing[end]) if zone not in standing[node]]
                others = [each for each in self._occupants(entered, course) if each not in in_any_case]
                if through_others or not others:
                    cost_s = drive_s - spent_s
                    cost_s += sum(_PUSH_COST_S if self._can_push(each) else _WALL_COST_S for each in others)
                    heappush(heap, (round(cost_s + left_s, 2), -cost_s, end, node))
        return None

    def way_to(
        self, course: Course, stop: int, start: int
    ) -> tuple[list[int], set[int], list[Course]] | None:
        """The way to a stop, its zones, and who stays in them."""
        network, target = course.network(stop), course.stops[stop].nodes
        footprint = network.footprint
        free = tuple(node for node in target if not self._occupants(footprint.standing[node], course))
        goals = free or target
        at_goal = self._occupants(footprint.standing[goals[0]], course) if len(goals) == 1 else []
        nodes = self.route(
            course, network, start, lambda node: node in goals, network.metres_to(goals),
            through_others=True, in_any_case=at_goal,
        )  # fmt: skip
        if nodes is None:
            return None
        zones = [
            zone for a, b in pairwise(nodes) for zone in (*footprint.driving(a, b), *footprint.standing[b])
        ]
        zones = [zone for zone in zones if zone not in footprint.standing[self._place(course)]]
        return nodes, set(zones), list(dict.fromkeys(self._occupants(zones, course)))

    def bring_to_stop(self, course: Course, others: Sequence[Course]) -> bool:
        """Plans the course's next unplanned stop. `others` are those that may be moved."""
        stop = len(course.stop_steps)
        if not self._push(course, stop, others):
            self._moves, self._places = [], {}
            if not self._search_jointly(course, stop, others):
                return False
        self._adopt()
        course.plan_stops([*course.stop_steps, course.steps[-1]])
        self._reservations.changed[course.name] = self._reservations.woken[course.name] = course
        if not course.stays and self._move(course, self._is_refuge(course, frozenset())):
            self._adopt()
        return True

    def _move(self, course: Course, is_goal: Callable[[int], bool]) -> bool:
        nodes = self.route(course, course.network(len(course.stop_steps)), self._place(course), is_goal)
        if nodes is None or len(nodes) < 2:
            return False
        self._go(course, nodes[1:])
        return True

    def _go(self, course: Course, nodes: Sequence[int]) -> None:
        for node in nodes:
            self._moves.append((course, node))
            self._places[course] = node

    def _is_aside(self, course: Course, zones: Set[int]) -> Callable[[int], bool]:
        network = course.network(len(course.stop_steps))
        home = network.part[self._place(course)]
        return lambda node: network.part[node] == home and zones.isdisjoint(network.footprint.standing[node])

    def _is_refuge(self, course: Course, zones: Set[int]) -> Callable[[int], bool]:
        is_aside = self._is_aside(course, zones)
        return lambda node: node in course.empty.refuges and is_aside(node)

    def _push(self, course: Course, stop: int, others: Sequence[Course]) -> bool:
        for _ in range(_MOST_PUSHES):
            way = self.way_to(course, stop, self._place(course))
            if way is None or not all(map(self._can_push, way[2])):
                return False
            nodes, zones, blockers = way
            if not blockers:
                self._go(course, nodes[1:])
                return True
            at_stop = set(course.empty.footprint.standing[nodes[-1]])
            if not (
                any(self._move(each, self._is_refuge(each, zones)) for each in blockers)
                or any(self._move(each, self._is_refuge(each, at_stop)) for each in blockers)
                or any(self._move(each, self._is_aside(each, zones)) for each in blockers)
                or any(self._move(each, self._is_refuge(each, at_stop)) for each in (course, *others))
            ):
                return False
        return False

    def _search_jointly(self, course: Course, stop: int, others: Sequence[Course]) -> bool:
        way = self.way_to(course, stop, self._place(course))
        if way is None or not all(map(self._can_push, way[2])):
            return False
        around = course.empty.metres_to(tuple(way[0]))
        nearest = sorted(others, key=lambda each: around[self._place(each)])
        group = list(dict.fromkeys([course, *way[2], *nearest]))[:_JOINT_VEHICLES]
        moves = self._joint_moves(group, course.stops[stop].nodes)
        for member, node in moves or ():
            self._go(group[member], [node])
        return moves is not None

    def _joint_moves(self, group: list[Course], target: Target) -> list[tuple[int, int]] | None:
        networks = [each.network(len(each.stop_steps)) for each in group]
        standing = [network.footprint.standing for network in networks]
        metres_left, pace = networks[0].metres_to(target), 2 / networks[0].speed_mps
        walls: dict[int, bool] = {}
        start = tuple(map(self._place, group))
        parents: dict[tuple[int, ...], tuple[tuple[int, ...], int]] = {start: (start, -1)}
        heap = [(0.0, 0.0, start)]
        for _ in range(_MOST_JOINT_STATES):
            if not heap:
                break
            _, spent_s, places = heappop(heap)
            self.expansions += 2
            if places[0] in target:
                moves = []
                while places != start:
                    before, member = parents[places]
                    moves.append((member, places[member]))
                    places = before
                return moves[::-1]
            taken = {zone for member, node in enumerate(places) for zone in standing[member][node]}
            for member, node in enumerate(places):
                for end, drive_s, edge_zones in networks[member][node]:
                    after = (*places[:member], end, *places[member + 1 :])
                    if after in parents or (
                        member and networks[member].part[end] != networks[member].part[node]
                    ):
                        continue
                    zones = [
                        z for z in (*edge_zones, *standing[member][end]) if z not in standing[member][node]
                    ]
                    for zone in zones:
                        if zone not in walls:
                            walls[zone] = any(each not in group for each in self._occupants([zone], group[0]))
                    if taken.isdisjoint(zones) and not any(map(walls.get, zones)):
                        parents[after] = (places, member)
                        heappush(
                            heap, (spent_s + drive_s + pace * metres_left[after[0]], spent_s + drive_s, after)
                        )
        return None

    def _adopt(self) -> None:
        for course, node in self._moves:
            if course.stays:
                course.plan_stops([])
            network, last = course.network(len(course.stop_steps)), course.steps[-1]
            depart_s = max(last.arrive_s + last.hold_s, self._now_s)
            for zone in (*network.footprint.driving(last.node, node), *network.footprint.standing[node]):
                ends_s = (each.leave.arrive_s for each in self._reservations.queues[zone])
                depart_s = max([depart_s, *(end_s for end_s in ends_s if end_s < self._never_s)])
            drive_s = network.drive_s(last.node, node) or 0.0
            self._reservations.extend(course, Step(node, drive_s, depart_s, depart_s + drive_s))
        self._moves, self._places = [], {}
