"""Small plants, and a plain reference for their costs that shares no code with the planner."""

import heapq
import math
from itertools import product
from pathlib import Path

from dispatcher.files.flows import read_flows
from dispatcher.files.layouts.formats import read_layout
from dispatcher.layout.model import Edge, Layout, Node

DATA = Path(__file__).parent / "data"
OPTIMA = {4: 53062, 6: 160956, 9: 420361, 12: 803164}


def cells(count):
    folder = DATA / "flowpath" / f"cells-{count:02}"
    layout = read_layout(folder / "layout.json")
    return layout, read_flows(folder / "flows.csv", layout)


def sketch(text, stations=()):
    """`a-b` is a two-way aisle of 10 m, and `a>b` a one-way one."""
    edges = [Edge(word[0], word[2], 10.0, one_way=word[1] == ">") for word in text.split()]
    names = dict.fromkeys(name for edge in edges for name in (edge.start, edge.end))
    return Layout([Node(name, 10.0 * i, 10.0 * (i % 2)) for i, name in enumerate(names)], edges, stations)


def grid(columns, rows, rng):
    names = {(x, y): f"{x}-{y}" for x in range(columns) for y in range(rows)}
    edges = [
        Edge(name, names[other], float(rng.randint(5, 30)))
        for (x, y), name in names.items()
        for other in ((x + 1, y), (x, y + 1))
        if other in names
    ]
    return Layout([Node(name, x, y) for (x, y), name in names.items()], edges)


def random_flows(layout, rng, pairs):
    return {tuple(rng.sample(layout.node_ids, 2)): float(rng.randint(1, 20)) for _ in range(pairs)}


def random_plant(rng):
    """Strongly connected, and often with dead ends, bridges, parallel aisles and one-way aisles."""
    while True:
        names = [f"n{i}" for i in range(rng.randint(3, 7))]
        pairs = [(name, rng.choice(names[:i])) for i, name in enumerate(names) if i]
        pairs += [tuple(rng.sample(names, 2)) for _ in range(rng.randint(0, 4))]
        lengths = rng.sample(range(1, 400), len(pairs))
        edges = [Edge(*p, m / 8, one_way=rng.random() < 0.12) for p, m in zip(pairs, lengths, strict=True)]
        layout = Layout([Node(name, 0, 0) for name in names], edges)
        if is_strongly_connected(layout):
            return layout, random_flows(layout, rng, rng.randint(1, 8))


def arcs_of(layout):
    back = [(e.end, e.start, e.length_m) for e in layout.edges if not e.one_way]
    return [(e.start, e.end, e.length_m) for e in layout.edges] + back


def metres_from(start, arcs):
    found, heap = {}, [(0.0, start)]
    while heap:
        metres, node = heapq.heappop(heap)
        if node not in found:
            found[node] = metres
            for tail, head, length_m in arcs:
                if tail == node:
                    heapq.heappush(heap, (metres + length_m, head))
    return found


def is_strongly_connected(layout):
    arcs, first = arcs_of(layout), layout.node_ids[0]
    reached = metres_from(first, arcs), metres_from(first, [(b, a, m) for a, b, m in arcs])
    return all(len(nodes) == len(layout.nodes) for nodes in reached)


def cost_of(layout, flows):
    if not is_strongly_connected(layout):
        return math.inf
    metres = {origin: metres_from(origin, arcs_of(layout)) for origin in {pair[0] for pair in flows}}
    return sum(trips * metres[a][b] for (a, b), trips in flows.items())


def every_design(layout):
    """Each strongly connected way to direct the two-way aisles that are not bridges."""
    choices = []
    for edge in layout.edges:
        others = [Edge(e.start, e.end, 1) for e in layout.edges if e is not edge]
        if edge.one_way or not is_strongly_connected(Layout(layout.nodes, others)):
            choices.append([edge])
        else:
            ends = (edge.start, edge.end)
            choices.append([Edge(a, b, edge.length_m, one_way=True) for a, b in (ends, ends[::-1])])
    return filter(is_strongly_connected, (Layout(layout.nodes, edges) for edges in product(*choices)))
