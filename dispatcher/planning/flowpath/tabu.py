"""The tabu search of Moon and Seo."""

import math
from collections import deque

import numpy as np

from dispatcher.planning.budget import Budget
from dispatcher.planning.flowpath.graphs import Bools, Floats, Ints
from dispatcher.planning.flowpath.judge import ROUNDING, Judge
from dispatcher.planning.flowpath.moves import Neighbourhood
from dispatcher.planning.flowpath.start import LongTermMemory, by_volume, first_design

_MOST_LOAD_CHECKS = 24


def tabu_search(judge: Judge, rng: np.random.Generator, budget: Budget) -> None:
    """Searches from one start after another, until the paper's count of restarts or the time is used up."""
    chains = judge.chains
    memory = LongTermMemory(len(chains.trips), rng)
    search = _Search(judge, rng, budget)
    for restart in range(round(0.45 * len(chains.trips) + 24) + 1):
        order = memory.remember(memory.draw() if restart else by_volume(chains))
        search.run(first_design(chains, order, rng, budget))
        if budget.spent():
            return


class TabuList:
    """The groups reversed last, each with a cost that reversing it again must beat."""

    def __init__(self, groups: int, length: int) -> None:
        self._to_beat = np.full(groups, np.inf)
        self._recent: deque[int] = deque()
        self._length = length

    def to_beat(self, moves: Ints) -> Floats:
        """A tabu move is allowed if it costs less than this; infinite for a move that is not tabu."""
        return np.asarray(self._to_beat[moves].min(axis=1) * (1 - ROUNDING))

    def add(self, move: Ints, cost: float) -> None:
        for group in dict.fromkeys(move.tolist()):
            if group in self._recent:
                self._recent.remove(group)
            self._recent.append(group)
            self._to_beat[group] = cost
        while len(self._recent) > self._length:
            self._to_beat[self._recent.popleft()] = np.inf


class _Search:
    def __init__(self, judge: Judge, rng: np.random.Generator, budget: Budget) -> None:
        self._judge, self._rng, self._budget = judge, rng, budget
        self._neighbourhood = Neighbourhood(judge.costs, rng)
        self._depth = round(2.33 * judge.chains.places + 3.73)
        self._overload_m = 0.0

    def run(self, design: Bools) -> None:
        """Ends when the paper's depth of moves has brought no gain, so that a large plant gets more."""
        judge, groups = self._judge, len(self._judge.chains.groups)
        cost = judge.costs.of_one(design)
        overload = judge.consider(design, cost)
        # No one price of overload suits every plant, so each start draws its own.
        self._overload_m = judge.metres_a_trip() * 10 ** self._rng.uniform(-1, 1)
        lowest = score = cost + self._overload_m * overload
        tabu = TabuList(groups, max(1, min(self._depth // 2, groups // 2)))
        steps = 0
        while steps < self._depth and (found := self._best_move(design, score, tabu)):
            move, after = found
            design = self._neighbourhood.apply(design, move[None])[0]
            # Were the cost after an uphill move recorded, as in the paper, aspiration would undo it at once.
            tabu.add(move, min(score, after))
            score, steps = after, steps + 1
            if score < lowest * (1 - ROUNDING):
                lowest, steps = score, 0

    def _best_move(self, design: Bools, score: float, tabu: TabuList) -> tuple[Ints, float] | None:
        """The best move that is allowed. A large plant takes it from the first batch that holds a gain."""
        best, best_score = None, math.inf
        for moves, costs in self._neighbourhood.batches(design, self._budget):
            to_beat = tabu.to_beat(moves)
            allowed = np.flatnonzero(costs < to_beat)
            # Overload only adds to a cost, so the loads of dearer moves need not be found.
            for index in allowed[np.argsort(costs[allowed], kind="stable")[:_MOST_LOAD_CHECKS]]:
                if costs[index] >= best_score:
                    break
                other = self._neighbourhood.apply(design, moves[index, None])[0]
                other_score = costs[index] + self._overload_m * self._judge.consider(other, costs[index])
                if other_score < min(best_score, to_beat[index]):
                    best, best_score = moves[index], float(other_score)
                if self._budget.spent():
                    return None
            if self._budget.spent():
                return None
            if best_score < score * (1 - ROUNDING):
                break
        return None if best is None else (best, best_score)
