"""Zones are what vehicles reserve: one for each node, each block, and each two places that are too near."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence

from dispatcher.layout.model import Layout
from dispatcher.traffic.geometry import TOLERANCE_M, Element, element, near_pairs

_MOST_SIZES = 4


class Footprint:
    """The zones that a vehicle of one size takes. A node's own zone has the node's index."""

    def __init__(self, nodes: int) -> None:
        self.standing: list[tuple[int, ...]] = [(node,) for node in range(nodes)]
        self.edges: dict[Element, tuple[int, ...]] = {}
        """What driving takes beyond the zones of both ends."""

    def driving(self, start: int, end: int) -> tuple[int, ...]:
        return self.edges.get(element(start, end), ()) if self.edges else ()

    def add(self, zone: int, elements: Iterable[Element]) -> None:
        for start, end in sorted(set(elements), key=lambda each: each[0] != each[1]):
            if start == end:
                self.standing[start] += (zone,)
            elif zone not in self.standing[start] and zone not in self.standing[end]:
                self.edges[start, end] = (*self.driving(start, end), zone)


def size_classes(diameters_m: Iterable[float]) -> tuple[float, ...]:
    """A few sizes, so that each vehicle fits one. Of too many, the one nearest to the next is dropped."""
    sizes = sorted(set(diameters_m))
    while len(sizes) > _MOST_SIZES:
        del sizes[min(range(len(sizes) - 1), key=lambda index: sizes[index + 1] - sizes[index])]
    return tuple(sizes)


def has_class(sizes_m: Sequence[float], diameter_m: float) -> bool:
    return diameter_m in sizes_m or (len(sizes_m) == _MOST_SIZES and diameter_m < sizes_m[-1])


class Zones:
    """Two vehicles that share no zone cannot touch. Each is a disc whose centre follows the edges."""

    def __init__(self, layout: Layout, diameters_m: Sequence[float]) -> None:
        """`diameters_m` are the size classes, in rising order."""
        self.diameters_m, zone = tuple(diameters_m), len(layout.nodes)
        self._footprints = [Footprint(zone) for _ in diameters_m]
        index = layout.node_index
        for block in layout.blocks:
            ends = [*((node, node) for node in block.nodes), *block.edges]
            for footprint in self._footprints:
                footprint.add(zone, [element(index[start], index[end]) for start, end in ends])
            zone += 1
        for a, b, gap_m in near_pairs(layout, diameters_m[-1]):
            for least_at_a, least_at_b in self._touching_sizes(gap_m):
                for size, footprint in enumerate(self._footprints):
                    footprint.add(zone, [a] * (size >= least_at_a) + [b] * (size >= least_at_b))
                zone += 1

    def _touching_sizes(self, gap_m: float) -> Iterable[tuple[int, int]]:
        """The smallest pairs of size classes that touch across this gap."""
        sizes, least = self.diameters_m, len(self.diameters_m)
        for one, diameter_m in enumerate(sizes):
            other = bisect_left(sizes, 2 * (gap_m + TOLERANCE_M) - diameter_m)
            if other < least:
                yield one, (least := other)

    def footprint(self, diameter_m: float) -> Footprint:
        return self._footprints[bisect_left(self.diameters_m, diameter_m)]
