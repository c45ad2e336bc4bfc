"""Generated sites for the speed benchmarks."""

import random

from dispatcher.layout.model import Edge, Layout, Node

CLASSES_KG = (5000, 8000, 10_000)


def grid(side, spacing_m=20.0):
    """A road grid whose edges differ a little in length, as real ones do."""
    draw = random.Random(side)
    nodes = [Node(f"N{i}", i % side * spacing_m, i // side * spacing_m) for i in range(side * side)]
    pairs = [(i, i + 1) for i in range(side * side) if (i + 1) % side]
    pairs += [(i, i + side) for i in range(side * (side - 1))]
    return Layout(
        nodes, [Edge(f"N{a}", f"N{b}", round(spacing_m * draw.uniform(1, 1.3), 2)) for a, b in pairs]
    )
