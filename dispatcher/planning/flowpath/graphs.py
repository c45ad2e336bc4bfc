"""Small graph routines that the flow-path design shares."""

import random
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

Ints: TypeAlias = NDArray[np.intp]
Floats: TypeAlias = NDArray[np.float64]
Bools: TypeAlias = NDArray[np.bool]


def shortest_arcs(size: int, tails: Ints, heads: Ints, lengths: Floats) -> Ints:
    """The shortest of each set of parallel arcs, in order of tail and head."""
    pair = tails * size + heads
    order = np.lexsort((lengths, pair))
    return order[np.flatnonzero(np.diff(pair[order], prepend=-1))]


def arc_graph(size: int, tails: Ints, heads: Ints, lengths: Floats) -> "csr_array[np.float64]":
    kept = shortest_arcs(size, tails, heads, lengths)
    offsets = np.searchsorted(tails[kept], np.arange(size + 1)).astype(np.int32)
    return csr_array((lengths[kept], heads[kept].astype(np.int32), offsets), shape=(size, size))


def parts(size: int, tails: Ints, heads: Ints) -> Ints:
    """Nodes that can reach each other share a label."""
    graph = arc_graph(size, tails, heads, np.ones(len(tails)))
    return connected_components(graph, connection="strong")[1].astype(np.intp)


def cycle_marks(size: int, ends: Sequence[tuple[int, int]]) -> list[int]:
    """A mark for each edge of a connected graph that sums up which cycles it lies on.

    A bridge gets 0, and two edges get the same mark when together they cut the graph (Pritchard and
    Thurimella, 2011). With 128 random bits a cycle, a chance match does not happen in practice.
    """
    around: list[list[tuple[int, int]]] = [[] for _ in range(size)]
    for edge, (a, b) in enumerate(ends):
        around[a].append((b, edge))
        around[b].append((a, edge))
    order = [ends[0][0]] if ends else []
    parent = dict.fromkeys(order, (-1, -1))
    for node in order:
        for other, edge in around[node]:
            if other not in parent:
                parent[other] = (node, edge)
                order.append(other)
    in_tree = {edge for _, edge in parent.values()}
    bits = random.Random(0).getrandbits
    marks, below = [0] * len(ends), [0] * size
    for edge, (a, b) in enumerate(ends):
        if edge not in in_tree:
            marks[edge] = bits(128)
            below[a] ^= marks[edge]
            below[b] ^= marks[edge]
    for node in reversed(order[1:]):
        above, edge = parent[node]
        marks[edge] = below[node]
        below[above] ^= below[node]
    return marks
