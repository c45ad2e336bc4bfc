"""The neighbours of a design: one group of chains reversed, or two."""

from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from dispatcher.planning.budget import Budget
from dispatcher.planning.flowpath.costs import Costs
from dispatcher.planning.flowpath.graphs import Bools, Floats, Ints
from dispatcher.planning.flowpath.incremental import Incremental

_ALL_DOUBLES_UP_TO_GROUPS = 16
_MOST_DOUBLES_A_JUNCTION = 45
_INCREMENTAL_ABOVE_JUNCTIONS = 16


class Neighbourhood:
    """A move is a pair of groups; a single reversal names its group twice.

    In all but the smallest plants a double reversal is of two groups that meet. Two that lie apart do much
    the same as two single reversals in a row, and there are far more of them.
    """

    def __init__(self, costs: Costs, rng: np.random.Generator) -> None:
        self._costs, self._rng, self._incremental = costs, rng, Incremental(costs)
        chains = costs.chains
        self._group_of = chains.group_of
        touching: list[list[int]] = [[] for _ in range(chains.junctions)]
        shared: list[set[int]] = []
        for number, group in enumerate(chains.groups):
            ends = [{chains.chains[chain].tail, chains.chains[chain].head} for chain in group]
            shared.append(set.intersection(*ends))
            for junction in set.union(*ends):
                touching[junction].append(number)
        count = len(chains.groups)
        moves = {(group, group) for group in range(count)}
        if count <= _ALL_DOUBLES_UP_TO_GROUPS:
            moves.update(combinations(range(count), 2))
        for groups in touching:
            moves.update(islice(combinations(groups, 2), _MOST_DOUBLES_A_JUNCTION))
        self._moves = np.array(sorted(moves), np.intp)
        self._junction = np.array([min(shared[a] & shared[b], default=-1) for a, b in self._moves.tolist()])
        """Where all the chains of a move meet, or -1."""
        if chains.junctions <= _INCREMENTAL_ABOVE_JUNCTIONS:
            self._junction[:] = -1

    def apply(self, design: Bools, moves: Ints) -> Bools:
        changed: Bools = (self._group_of == moves[:, :1]) | (self._group_of == moves[:, 1:])
        return design ^ changed

    def batches(self, design: Bools, budget: Budget) -> Iterator[tuple[Ints, Floats]]:
        """Moves and their costs. A small plant has one batch; a large one has many, in random order."""
        junctions = self._costs.chains.junctions
        count = -(-junctions // self._incremental.junctions_at_once())
        batch_of = np.where(
            self._junction < 0,
            self._rng.integers(count, size=len(self._moves)),
            self._rng.permutation(junctions)[self._junction] % count,
        )
        for batch in range(count):
            chosen = np.flatnonzero(batch_of == batch)
            others = self.apply(design, self._moves[chosen])
            hopeful = self._costs.have_ways_in_and_out(others)
            chosen, others = chosen[hopeful], others[hopeful]
            local = self._junction[chosen] >= 0
            costs = np.empty(len(chosen))
            if local.any():
                costs[local] = self._incremental.costs(design, others[local], self._junction[chosen[local]])
            if not local.all():
                costs[~local] = self._costs.of(others[~local], budget)
            yield self._moves[chosen], costs
