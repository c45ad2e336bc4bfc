"""The travel of many designs at once; infinite for one that is not strongly connected."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components, dijkstra

from dispatcher.planning.budget import Budget
from dispatcher.planning.flowpath.chains import Chains
from dispatcher.planning.flowpath.graphs import Bools, Floats, Ints, arc_graph

_FLOYD_UP_TO_JUNCTIONS = 64


class Costs:
    """A trip drives to the end of its chain, from junction to junction, and along its last chain.

    The first and last leg depend on one chain's direction alone, so they are added up in advance.
    Travel over bridges is left out, since no design changes it.
    """

    def __init__(self, chains: Chains) -> None:
        self.chains = chains
        source, sink, trips = chains.origin_chains, chains.destination_chains, chains.trips
        self.used: Ints = np.union1d(source, sink)
        """The chains that hold a place. The arrays below are indexed by position in this one."""
        row, column = np.searchsorted(self.used, source), np.searchsorted(self.used, sink)
        size = len(self.used)
        self.between = np.zeros((size, size))
        np.add.at(self.between, (row, column), trips * (row != column))
        self.own = np.zeros((2, size))
        self.round_trips = np.zeros((2, size))
        """Trips to a place further back on the same chain, unflipped and flipped."""
        from_m, to_m = chains.origins_m, chains.destinations_m
        for flipped in (0, 1):
            direct = (row == column) & (from_m < to_m)
            leaving_m = np.where(direct, to_m, chains.lengths_m[source]) - from_m
            np.add.at(self.own[flipped], row, trips * leaving_m)
            np.add.at(self.own[flipped], column, trips * to_m * ~direct)
            np.add.at(self.round_trips[flipped], row, trips * ((row == column) & ~direct))
            from_m, to_m = chains.lengths_m[source] - from_m, chains.lengths_m[sink] - to_m

    def total(self, designs: Bools, metres: NDArray[np.floating]) -> Floats:
        """`metres[design, a, b]` leads from the exit of used chain a to the entry of used chain b."""
        flips = designs[:, self.used]
        round_trips = np.where(flips, self.round_trips[1], self.round_trips[0])
        own = np.where(flips, self.own[1], self.own[0]) + round_trips * metres.diagonal(axis1=1, axis2=2)
        total: Floats = own.sum(axis=1) + np.einsum("dab,ab->d", metres, self.between)
        return total

    def of_one(self, design: Bools) -> float:
        """In double precision, which the batches forgo."""
        chains = self.chains
        entries, exits = chains.ends(design)
        graph = arc_graph(chains.junctions, entries, exits, chains.lengths_m)
        if connected_components(graph, connection="strong")[0] > 1:
            return np.inf
        metres = dijkstra(graph, indices=exits[self.used])[:, entries[self.used]]
        return float(self.total(design[None], metres[None])[0])

    def of(self, designs: Bools, budget: Budget) -> Floats:
        """A design that the time does not reach counts as infeasible."""
        costs = np.full(len(designs), np.inf)
        hopeful = np.flatnonzero(self.have_ways_in_and_out(designs))
        if self.chains.junctions > _FLOYD_UP_TO_JUNCTIONS:
            for index in hopeful:
                if not budget.spent():
                    costs[index] = self.of_one(designs[index])
        elif len(hopeful):
            costs[hopeful] = self._by_floyd(designs[hopeful])
        return costs

    def have_ways_in_and_out(self, designs: Bools) -> Bools:
        """A quick test that most infeasible designs fail."""
        entries, exits = self.chains.ends(designs)
        seen = np.zeros((2, len(designs), self.chains.junctions), bool)
        each = np.arange(len(designs))[:, None]
        seen[0, each, entries] = seen[1, each, exits] = True
        return np.asarray(seen.all(axis=(0, 2)))

    def _by_floyd(self, designs: Bools) -> Floats:
        size = self.chains.junctions
        entries, exits = self.chains.ends(designs)
        each = np.arange(len(designs))[:, None]
        # With the designs on the last axis, NumPy's inner loops run over adjacent memory.
        metres = np.full((size, size, len(designs)), np.inf, np.float32)
        lengths_m = np.tile(self.chains.lengths_m.astype(np.float32), len(designs))
        np.minimum.at(metres.reshape(-1), ((entries * size + exits) * len(designs) + each).ravel(), lengths_m)
        metres[range(size), range(size)] = 0
        through = np.empty_like(metres)
        for junction in range(size):
            np.minimum(metres, np.add(metres[:, junction, None], metres[junction], out=through), out=metres)
        ok = np.flatnonzero(np.isfinite(metres[0] + metres[:, 0]).all(axis=0))
        costs = np.full(len(designs), np.inf)
        rows, columns = exits[ok][:, self.used, None], entries[ok][:, None, self.used]
        costs[ok] = self.total(designs[ok], metres[rows, columns, ok[:, None, None]])
        return costs
