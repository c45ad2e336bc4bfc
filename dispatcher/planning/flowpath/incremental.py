"""The travel of designs that each differ from a given one only in the chains at one junction.

A shortest way either avoids that junction, and is then the same in all of them, or passes it once. So one
table of the ways that avoid the junction prices every such design in n² steps, where Floyd's algorithm takes
n³. The tables of all junctions share their pivots, by halving, and so take n³ log n steps together.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra

from dispatcher.planning.flowpath.costs import Costs
from dispatcher.planning.flowpath.graphs import Bools, Floats, Ints, arc_graph

Metres = NDArray[np.float32]


class Incremental:
    def __init__(self, costs: Costs) -> None:
        self._costs, self._chains = costs, costs.chains
        chains = costs.chains
        at: list[list[int]] = [[] for _ in range(chains.junctions)]
        for number, chain in enumerate(chains.chains):
            if chain.tail != chain.head:
                at[chain.tail].append(number)
                at[chain.head].append(number)
        width = max(map(len, at))
        self._at = np.array([(some * width)[:width] for some in at], np.intp)
        """The chains at each junction, repeated to fill the row."""
        self._used_ends = np.union1d(chains.tails[costs.used], chains.heads[costs.used])

    def junctions_at_once(self) -> int:
        """All in a small plant. In a large one, as many as take about as long as the shared search."""
        junctions = self._chains.junctions
        return junctions if junctions <= 64 else int(np.clip(12 * junctions // len(self._used_ends), 8, 48))

    def costs(self, design: Bools, others: Bools, junctions: Ints) -> Floats:
        """Each of `others` differs from `design`, which must be feasible, only at its junction."""
        chains, used = self._chains, self._costs.used
        pivots, table = np.unique(junctions, return_inverse=True)
        near = self._at[pivots]
        kept = np.unique(np.r_[self._used_ends, chains.tails[near].ravel(), chains.heads[near].ravel()])
        index = np.zeros(chains.junctions, np.intp)
        index[kept] = np.arange(len(kept))
        avoiding = _leave_each_out(self._avoiding_all(design, pivots, kept), index[pivots])

        entries, exits = (index[ends] for ends in chains.ends(others))
        each, own, here = np.arange(len(others))[:, None], self._at[junctions], index[junctions][:, None]
        entry, exit_ = entries[each, own], exits[each, own]
        lengths_m = chains.lengths_m[own].astype(np.float32)
        inward_m, outward_m = (np.where(end == here, lengths_m, np.inf)[..., None] for end in (exit_, entry))
        to_here = (avoiding[table[:, None], :, entry] + inward_m).min(axis=1, initial=np.inf)
        from_here = (avoiding[table[:, None], exit_] + outward_m).min(axis=1, initial=np.inf)
        to_here[each, here] = from_here[each, here] = 0

        ok = np.flatnonzero(np.isfinite(to_here + from_here).all(axis=1))
        rows, columns, size = exits[ok][:, used], entries[ok][:, used], len(kept)
        metres = avoiding.take(((table[ok, None] * size + rows) * size)[:, :, None] + columns[:, None])
        passing = to_here[ok[:, None], rows][:, :, None] + from_here[ok[:, None], columns][:, None]
        costs = np.full(len(others), np.inf)
        costs[ok] = self._costs.total(others[ok], np.minimum(metres, passing, out=metres))
        return costs

    def _avoiding_all(self, design: Bools, pivots: Ints, kept: Ints) -> Metres:
        """The ways among the kept junctions that may start or end at a pivot, but pass none."""
        size = self._chains.junctions
        entries, exits = self._chains.ends(design)
        departure = np.arange(size)
        departure[pivots] = size + np.arange(len(pivots))
        graph = arc_graph(size + len(pivots), departure[entries], exits, self._chains.lengths_m)
        metres = dijkstra(graph, indices=departure[kept])[:, kept].astype(np.float32, order="C")
        np.fill_diagonal(metres, 0)
        return metres


def _leave_each_out(metres: Metres, pivots: Ints) -> Metres:
    """For each pivot, the ways that may pass every other pivot, and do not touch this one."""
    tables = np.empty((len(pivots), *metres.shape), np.float32)
    tables[0] = metres
    through, order = np.empty_like(metres), pivots.tolist()
    spans = [(0, len(pivots))]
    for low, high in spans:
        if high - low > 1:
            middle = (low + high) // 2
            tables[middle] = tables[low]
            for table, others in ((tables[low], order[middle:high]), (tables[middle], order[low:middle])):
                for pivot in others:
                    np.minimum(table, np.add(table[:, pivot, None], table[pivot], out=through), out=table)
            spans += [(low, middle), (middle, high)]
    each = np.arange(len(pivots))
    tables[each, pivots] = tables[each, :, pivots] = np.inf
    return tables
