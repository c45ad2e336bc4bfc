"""Safe-interval search: from the end of the base, through the stops, and on to a refuge.

A vehicle may keep its place ahead of another even where the gap is too short. Its times are then squeezed
into the gap, which fixes the order, and the delay that this causes counts as a cost.
"""

import math
from collections.abc import Callable, Sequence, Set
from heapq import heappop, heappush
from typing import Any, NamedTuple, TypeAlias

from dispatcher.layout.model import Target
from dispatcher.traffic.course import NEVER_S, Course
from dispatcher.traffic.network import SHORTEST_MOVE_S

Window: TypeAlias = tuple[float, float]
"""From when to when some zones are free."""

ALWAYS: list[Window] = [(-math.inf, math.inf)]
DRIVING_COST = 0.05
"""Of a second's driving, on top of the second itself, so that a vehicle would rather wait than wander."""
UNSETTLED_COST_S = 1e5
"""Of a plan that ends elsewhere than at a refuge."""
_SQUEEZE_COST = 2.0
"""Of a second by which a gap is too short: the vehicle needs that second, and another is held up for it."""
_REVERSAL_COST_S = 1.0
_LARGE_LAYOUT_NODES, _GREED = 500, 1.3
"""A large layout has many ways that are nearly as good, so its search prefers those that are far along."""
_REOPENING_S = 1.0
"""There a place is searched again only for a way that is better by this much."""
MOST_EXPANSIONS = 6000
_EXPANSIONS_FOR_A_REFUGE = 1000
_ROOM_S = SHORTEST_MOVE_S / 2
_TAIL_FIRST, _FINITE_S, _NO_RANK = -1e6, 1e300, (math.inf, math.inf)
_ROUNDING_S = 1 / 64  # ranks are rounded, so that equally good ways tie and the search follows one of them


class Move(NamedTuple):
    node: int
    drive_s: float
    depart_s: float
    arrive_s: float


class Plan(NamedTuple):
    moves: list[Move]
    stops_after: list[int]
    """For each stop that it adds to the released ones, the number of moves before it."""
    cost_s: float
    """Until its last stop is made, with all penalties."""


def least_legs_s(course: Course, first: int, last: int) -> list[float]:
    """The cost of the drive to each of these stops with no other vehicle on the roads."""
    legs_s = []
    starts: Target = (course.steps[course.base].node,)
    for index in range(first, last):
        network, nodes = course.network(index), course.stops[index].nodes
        metres = min(map(network.metres_to(nodes).__getitem__, starts), default=math.inf)
        legs_s.append(metres / network.speed_mps * (1 + DRIVING_COST))
        starts = nodes
    return legs_s


class Search:
    def __init__(
        self, course: Course, stops: int, free: Callable[[tuple[int, ...]], list[Window]], now_s: float
    ) -> None:
        """It plans the first `stops` of the course's stops."""
        self._course, self._free, self._now_s = course, free, now_s
        self._first, self._last = course.released_stops, max(stops, course.released_stops)
        self._start = course.steps[course.base]
        self._hold_s = max(self._start.hold_s, now_s - self._start.arrive_s)
        self._networks = [course.network(stop) for stop in range(self._last + 1)]
        self._fields = [self._networks[k].metres_to(course.stops[k].nodes) for k in range(self._last)]
        self._legs_s = [0.0] * self._first + least_legs_s(course, self._first, self._last)
        self.expansions = 0

    def _floor_s(self) -> float:
        """The least cost, given when the stops themselves are free. It spares searching ways that wait."""
        course, now_s, driving_s = self._course, self._now_s, 0.0
        time_s = self._start.arrive_s + self._hold_s
        for index in range(self._first, self._last):
            stop, drive_s = course.stops[index], self._legs_s[index] / (1 + DRIVING_COST)
            time_s, driving_s = time_s + drive_s, driving_s + drive_s
            opens_s = [
                opens
                for node in stop.nodes
                for opens, closes in self._free(course.empty.footprint.standing[node])
                if (closes == math.inf if stop.kind == "stay" else closes > time_s or not drive_s)
            ]
            time_s = max(time_s, min(opens_s, default=math.inf)) + stop.hold_s
        return time_s - now_s + DRIVING_COST * driving_s

    def run(self, avoid: Set[int], most_cost_s: float, limit: int) -> Plan | None:
        """The plan does not end in a zone of `avoid`. The search gives up after `limit` expansions."""
        course, now_s, last, free = self._course, self._now_s, self._last, self._free
        floor_s, never_s = self._floor_s(), now_s + NEVER_S / 2
        if floor_s > min(most_cost_s, NEVER_S / 2):
            return None
        stops, networks, standing = course.stops, self._networks, course.empty.footprint.standing
        fields: list[Sequence[float]] = [*self._fields, networks[last].metres_to_refuge]
        paces = [(1 + DRIVING_COST) / network.speed_mps for network in networks]
        rest_s = [
            sum(self._legs_s[k + 1 :]) + sum(stop.hold_s for stop in stops[k:last]) for k in range(last + 1)
        ]
        greed, reopening_s = (_GREED, _REOPENING_S) if len(standing) > _LARGE_LAYOUT_NODES else (1.0, 1e-3)
        start = self._start
        homes = {networks[last].part[node] for node in (stops[last - 1].nodes if last else (start.node,))}
        homes = (homes & networks[last].parts_with_refuges) or set(networks[last].parts_with_refuges) | homes

        # A label: its rank, tie-break and number (negative for a second visit); node, stage, end of
        # the window; arrival, hold, penalty; the move that led to it; and the label before.
        # In the last stage, the rank is the cost of the plan.
        heap: list[Any] = []
        best: dict[tuple[int, int, float], float] = {}
        windows: dict[int, list[Window]] = {}
        cost_s = start.arrive_s + self._hold_s - now_s
        until_s = free(standing[start.node])[0][1]
        heap.append(
            (cost_s, 0, 0, start.node, self._first, until_s, start.arrive_s, self._hold_s, 0.0, 0, 0, None)
        )
        count, fallback = 0, None
        while heap and self.expansions < limit:
            label = heappop(heap)
            rank_s, _, number, node, stage, until_s, time_s, hold_s, penalty_s, _, _, parent = label
            if stage > last:
                return self._plan(parent, rank_s) if rank_s <= most_cost_s else None
            ready_s = time_s + hold_s
            cost_s = ready_s - now_s + penalty_s
            if cost_s > best.get((stage, node, until_s), math.inf):
                continue
            self.expansions += 1
            is_tail, is_second_visit = stage == last, number < 0
            bound_s = _FINITE_S if is_tail or most_cost_s > _FINITE_S else most_cost_s
            if is_tail and until_s == math.inf and avoid.isdisjoint(standing[node]):
                refuge_m = networks[last].refuges.get(node) if networks[last].part[node] in homes else None
                if refuge_m is not None:
                    tie = _TAIL_FIRST + cost_s + (refuge_m * paces[last] if parent and label[9] else 0.0)
                    heappush(heap, (rank_s, tie, count := count + 1, node, last + 1, *label[5:11], label))
                elif fallback is None and (networks[last].part[node] in homes or not label[9]):
                    fallback, limit = label, min(limit, self.expansions + _EXPANSIONS_FOR_A_REFUGE)
            elif not (is_tail or is_second_visit) and node in stops[stage].nodes:
                stop = stops[stage]
                if stop.kind != "stay":
                    served_s = time_s + (hold_s + stop.hold_s) - now_s + penalty_s  # as `cost_s` will be
                    if served_s < best.get(key := (stage + 1, node, until_s), math.inf):
                        best[key] = served_s
                        ahead_s = fields[stage + 1][node] * paces[stage + 1] + rest_s[stage + 1]
                        if stage + 1 == last:
                            order = (served_s - _ROUNDING_S, _TAIL_FIRST + served_s + ahead_s)
                        else:
                            order = (max(served_s + greed * ahead_s, floor_s), ahead_s)
                        state = (node, stage + 1, until_s, time_s, hold_s + stop.hold_s, penalty_s)
                        heappush(heap, (*order, count := count + 1, *state, 0, 0, label))
                elif until_s == math.inf:
                    plan = self._plan(label, cost_s)
                    return plan._replace(stops_after=[len(plan.moves)])

            # This is where the time goes, so comparisons stand in for `min` and `max`.
            field, pace, stage_rest_s = fields[stage], paces[stage], rest_s[stage]
            came_from, here_m, put_off = parent[3] if parent else -1, field[node], _NO_RANK
            for end, drive_s, edge_zones in networks[stage][node]:
                ahead_s = field[end] * pace + stage_rest_s
                if cost_s + drive_s + ahead_s > bound_s:
                    continue
                if not is_tail and (field[end] < here_m) is is_second_visit:
                    # Most moves that lead no nearer are never needed, so they wait for a second visit.
                    if not is_second_visit and (rank := cost_s + drive_s + greed * ahead_s) < put_off[0]:
                        put_off = (rank if rank > floor_s else floor_s, ahead_s)
                    continue
                step_penalty_s = penalty_s + DRIVING_COST * drive_s
                if end == came_from:
                    step_penalty_s += _REVERSAL_COST_S
                gaps = windows.get(end)
                if gaps is None:
                    gaps = windows[end] = free(standing[end])
                for from_s, to_s in free(edge_zones) if edge_zones else ALWAYS:
                    from_s, to_s = from_s if from_s > time_s else time_s, to_s if to_s < until_s else until_s
                    for opens_s, closes_s in gaps:
                        if closes_s <= from_s:
                            continue
                        earliest_s = opens_s if opens_s > from_s else from_s
                        if earliest_s >= to_s or earliest_s > never_s:
                            break
                        latest_s = to_s if to_s < closes_s - _ROOM_S else closes_s - _ROOM_S
                        if latest_s - earliest_s < _ROOM_S:
                            continue
                        depart_s = ready_s if ready_s > earliest_s else earliest_s
                        arrive_s, squeeze_s = depart_s + drive_s, 0.0
                        if arrive_s > latest_s:
                            arrive_s, squeeze_s = latest_s, arrive_s - latest_s
                            depart_s = max(earliest_s, latest_s - drive_s)
                        next_penalty_s = step_penalty_s + _SQUEEZE_COST * squeeze_s
                        next_s = arrive_s - now_s + next_penalty_s
                        if is_tail:
                            next_rank_s = rank_s + (_SQUEEZE_COST - 1) * squeeze_s
                            least_s, tie = next_rank_s, _TAIL_FIRST + next_s + ahead_s
                        else:
                            next_rank_s = (next_s + greed * ahead_s) // _ROUNDING_S * _ROUNDING_S
                            least_s, tie = next_s + ahead_s, ahead_s
                            if next_rank_s < floor_s:
                                next_rank_s = floor_s
                        key = (stage, end, closes_s)
                        if least_s <= most_cost_s and next_s < best.get(key, math.inf) - reopening_s:
                            best[key] = next_s
                            heappush(heap, (
                                next_rank_s, tie, count := count + 1, end, stage, closes_s,
                                arrive_s, 0.0, next_penalty_s, drive_s, depart_s, label,
                            ))  # fmt: skip
            if put_off is not _NO_RANK:
                heappush(heap, (*put_off, -(count := count + 1), *label[3:]))
        if fallback is None or fallback[0] + UNSETTLED_COST_S > most_cost_s:
            return None
        return self._plan(fallback, fallback[0] + UNSETTLED_COST_S)

    def _plan(self, label: Any, cost_s: float) -> Plan:
        labels = []
        while label[11] is not None:
            labels.append(label)
            label = label[11]
        plan = Plan([], [], cost_s)
        for _, _, _, node, _, _, arrive_s, _, _, drive_s, depart_s, _ in reversed(labels):
            if drive_s:
                plan.moves.append(Move(node, drive_s, depart_s, arrive_s))
            else:
                plan.stops_after.append(len(plan.moves))
        return plan
