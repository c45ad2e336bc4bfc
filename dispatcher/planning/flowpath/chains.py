"""The plant boiled down to junctions and the chains of aisles between them.

A bridge is driven the same in every design, so its ends are merged; dead ends vanish that way. Aisles that
then meet at a node of degree 2 must turn together, and form one chain. A place lies somewhere along a chain.
A place on a junction gets a chain of no length that leads back to that junction.
"""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from dispatcher.errors import InputError
from dispatcher.planning.flowpath.graphs import Bools, Floats, Ints, parts
from dispatcher.planning.flowpath.plant import Plant

MOST_JUNCTIONS = 5000


@dataclass(slots=True)
class Chain:
    tail: int
    head: int
    length_m: float = 0.0
    aisles: list[tuple[int, bool]] = field(default_factory=list)
    """From tail to head, each with whether it is then driven from its end to its start."""
    fixed: bool | None = False
    """Whether it must be flipped, or None where that is open."""


class Chains:
    """A design says of each chain whether it is flipped, that is, driven from its head to its tail."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        a, b = plant.starts[plant.is_bridge], plant.ends[plant.is_bridge]
        self._merged = parts(len(plant.layout.nodes), np.r_[a, b], np.r_[b, a])
        self._around: dict[int, list[tuple[int, bool, int]]] = defaultdict(list)
        for aisle in np.flatnonzero(~plant.is_bridge).tolist():
            start, end = int(self._merged[plant.starts[aisle]]), int(self._merged[plant.ends[aisle]])
            self._around[start].append((aisle, False, end))
            self._around[end].append((aisle, True, start))
        nodes = [node for node, aisles in self._around.items() if len(aisles) > 2]
        if len(nodes) > MOST_JUNCTIONS:
            raise InputError(f"the layout has {len(nodes):,} junctions; the limit is {MOST_JUNCTIONS:,}")
        self._junction = {node: i for i, node in enumerate(nodes or [int(self._merged[plant.origins[0]])])}
        self.junctions = len(self._junction)
        self.chains: list[Chain] = []
        self._position: dict[int, tuple[int, float]] = {}
        walked: set[int] = set()
        for node in self._junction:
            for step in self._around[node]:
                if step[0] not in walked:
                    self.chains.append(self._walk(node, step))
                    walked.add(self.chains[-1].aisles[-1][0])
        moving = self._merged[plant.origins] != self._merged[plant.destinations]
        self.trips = plant.trips[moving]
        self.origin_chains, self.origins_m = self._locate(plant.origins[moving])
        self.destination_chains, self.destinations_m = self._locate(plant.destinations[moving])
        self.places = len(np.union1d(plant.origins, plant.destinations))
        self.tails = np.array([chain.tail for chain in self.chains], np.intp)
        self.heads = np.array([chain.head for chain in self.chains], np.intp)
        self.lengths_m = np.array([chain.length_m for chain in self.chains], float)
        self.groups = self._free_groups()
        self.group_of: Ints = np.full(len(self.chains), -1)
        """-1 for a chain whose direction the one-way aisles have settled."""
        for number, group in enumerate(self.groups):
            self.group_of[group] = number

    def __len__(self) -> int:
        return len(self.chains)

    def ends(self, flips: Bools) -> tuple[Ints, Ints]:
        """Where each chain is entered and where it is left, for one design or a stack of them."""
        return np.where(flips, self.heads, self.tails), np.where(flips, self.tails, self.heads)

    def with_changed(self, design: Bools, groups: Bools) -> Bools:
        """The design with the marked groups reversed; a stack of marks gives a stack of designs."""
        or_fixed = np.concatenate([groups, np.zeros((*groups.shape[:-1], 1), bool)], axis=-1)
        return np.asarray(design ^ or_fixed[..., self.group_of])

    def _walk(self, junction: int, step: tuple[int, bool, int]) -> Chain:
        chain = Chain(self._junction[junction], -1, fixed=None)
        while True:
            aisle, backward, node = step
            chain.aisles.append((aisle, backward))
            chain.length_m += self.plant.aisles[aisle].length_m
            if self.plant.aisles[aisle].one_way:
                chain.fixed = backward
            if node in self._junction:
                chain.head = self._junction[node]
                return chain
            self._position[node] = (len(self.chains), chain.length_m)
            step = next(other for other in self._around[node] if other[0] != aisle)

    def _locate(self, nodes: Ints) -> tuple[Ints, Floats]:
        distinct, which = np.unique(self._merged[nodes], return_inverse=True)
        for node in distinct.tolist():
            if node not in self._position:
                self._position[node] = (len(self.chains), 0.0)
                self.chains.append(Chain(self._junction[node], self._junction[node]))
        positions = np.array([self._position[node] for node in distinct.tolist()]).reshape(-1, 2)[which]
        return positions[:, 0].astype(np.intp), positions[:, 1]

    def _free_groups(self) -> list[list[int]]:
        """Two chains that together cut the plant must lead one in and one out, so they turn together too."""
        by_mark = defaultdict(list)
        for number, chain in enumerate(self.chains):
            if chain.aisles:
                by_mark[self.plant.marks[chain.aisles[0][0]]].append(number)
        return [group for group in by_mark.values() if all(self.chains[c].fixed is None for c in group)]
