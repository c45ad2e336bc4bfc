"""First designs: the trips fix the directions along their shortest ways, one pair of places after another."""

import heapq
import math
from collections.abc import Iterable, Iterator

import numpy as np

from dispatcher.planning.budget import Budget
from dispatcher.planning.flowpath.chains import Chains
from dispatcher.planning.flowpath.graphs import Bools, Floats

_IDLE_PAIRS = 40
"""After so many pairs in a row that fix nothing, the rest are not tried."""


def by_volume(chains: Chains) -> list[int]:
    return list(np.argsort(-chains.trips, kind="stable"))


class LongTermMemory:
    """Draws orders of the pairs. A pair gets a rank with a chance inverse to how often it has had it."""

    def __init__(self, pairs: int, rng: np.random.Generator) -> None:
        self._pairs, self._rng = pairs, rng
        self._holders: dict[int, list[int]] = {}

    def remember(self, order: Iterable[int]) -> Iterator[int]:
        for rank, pair in enumerate(order):
            self._holders.setdefault(rank, []).append(pair)
            yield pair

    def chances(self, rank: int) -> Floats:
        return 1 / (1 + np.bincount(np.array(self._holders.get(rank, []), int), minlength=self._pairs))

    def draw(self) -> Iterator[int]:
        """Lazily, since a design is complete long before the last pair."""
        unranked = np.ones(self._pairs)
        for rank in range(self._pairs):
            chances = (self.chances(rank) * unranked).cumsum()
            pair = int(chances.searchsorted(self._rng.random() * chances[-1], side="right"))
            unranked[pair] = 0
            yield pair


def first_design(chains: Chains, pairs: Iterable[int], rng: np.random.Generator, budget: Budget) -> Bools:
    """Always strongly connected. Chains that no trip has fixed get a direction at random."""
    draft = _Draft(chains)
    idle = 0
    for pair in pairs:
        before = draft.open
        for chain, flipped in draft.way(pair):
            draft.fix(chain, flipped)
        idle = idle + 1 if draft.open == before else 0
        if not draft.open or idle == _IDLE_PAIRS or budget.spent():
            break
    for chain, coin in enumerate(rng.random(len(chains)).tolist()):
        draft.fix(chain, coin < 0.5)
    return np.array(draft.flips, bool)


class _Draft:
    """A design in which some chains are still two-way."""

    def __init__(self, chains: Chains) -> None:
        self._chains = chains
        self.flips = [chain.fixed for chain in chains.chains]
        self.open = self.flips.count(None)
        self._out: list[list[tuple[int, bool, int, float]]] = [[] for _ in range(chains.junctions)]
        for number, chain in enumerate(chains.chains):
            self._out[chain.tail].append((number, False, chain.head, chain.length_m))
            self._out[chain.head].append((number, True, chain.tail, chain.length_m))

    def fix(self, chain: int, flipped: bool) -> None:
        """Where this direction leaves no way back, the other one does (Boesch and Tindell, 1980)."""
        if self.flips[chain] is None:
            self.open -= 1
            self.flips[chain] = flipped
            if not self._reaches(*self._ends(chain, not flipped)):
                self.flips[chain] = not flipped

    def _ends(self, chain: int, flipped: bool) -> tuple[int, int]:
        link = self._chains.chains[chain]
        return (link.head, link.tail) if flipped else (link.tail, link.head)

    def _reaches(self, start: int, goal: int) -> bool:
        queue, seen = [start], {start}
        for junction in queue:
            if junction == goal:
                return True
            for chain, flipped, other, _ in self._out[junction]:
                if other not in seen and self.flips[chain] in (None, flipped):
                    seen.add(other)
                    queue.append(other)
        return False

    def way(self, pair: int) -> list[tuple[int, bool]]:
        """The chains of the pair's shortest way, each with its direction."""
        chains = self._chains
        first, last = int(chains.origin_chains[pair]), int(chains.destination_chains[pair])
        from_m, to_m = float(chains.origins_m[pair]), float(chains.destinations_m[pair])
        if first == last and self.flips[first] in (None, to_m < from_m):
            return [(first, to_m < from_m)]
        goal = -1
        into_goal = [
            (self._ends(last, flipped)[0], (last, flipped, goal, metres))
            for flipped, metres in ((False, to_m), (True, chains.chains[last].length_m - to_m))
        ]
        heap = [
            (metres, self._ends(first, flipped)[1], goal, first, flipped)
            for flipped, metres in ((False, chains.chains[first].length_m - from_m), (True, from_m))
            if self.flips[first] in (None, flipped)
        ]
        heap.sort()
        came_by: dict[int, tuple[int, int, bool]] = {}
        shortest_m: dict[int, float] = {}
        while goal not in came_by:
            metres, junction, before, chain, flipped = heapq.heappop(heap)
            if came_by.setdefault(junction, step := (before, chain, flipped)) is not step or junction == goal:
                continue
            onward = self._out[junction] + [arc for entry, arc in into_goal if entry == junction]
            for chain, flipped, other, length_m in onward:
                if self.flips[chain] in (None, flipped) and metres + length_m < shortest_m.get(
                    other, math.inf
                ):
                    shortest_m[other] = metres + length_m
                    heapq.heappush(heap, (metres + length_m, other, junction, chain, flipped))
        steps = [came_by[goal]]
        while steps[-1][0] != goal:
            steps.append(came_by[steps[-1][0]])
        return [(chain, flipped) for _, chain, flipped in reversed(steps)]
