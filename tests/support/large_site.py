"""Layouts that count as large, and a site that notes how much of its layout each epoch searches."""

import random

import numpy as np
from scipy.sparse import csgraph

from dispatcher.core.engine import Engine
from dispatcher.core.model.events import JobSubmitted, VehicleReported
from dispatcher.layout.model import Edge, Layout, Node
from dispatcher.layout.roads import Router
from tests.support.street import StreetSite


def town(side, seed=0, lengths_m=None, one_way=0.0, missing=0.0):
    """A grid of streets, of which these shares are one-way and missing."""
    draw = random.Random(seed)
    nodes = [Node(f"N{n}", 20.0 * (n % side), 20.0 * (n // side)) for n in range(side * side)]
    pairs = [(n, n + 1) for n in range(side * side) if (n + 1) % side]
    pairs += [(n, n + side) for n in range(side * (side - 1))]
    edges = []
    for pair in pairs:
        start, end = draw.sample(pair, 2)
        length_m = draw.choice(lengths_m) if lengths_m else draw.uniform(20, 26)
        if draw.random() >= missing:
            edges.append(Edge(f"N{start}", f"N{end}", length_m, one_way=draw.random() < one_way))
    return Layout(nodes, edges)


class SearchedNodes:
    """Counts the nodes that scipy's searches reach."""

    def __init__(self, monkeypatch):
        self.count, self._dijkstra = 0, csgraph.dijkstra
        monkeypatch.setattr(csgraph, "dijkstra", self._search)

    def _search(self, *arguments, **options):
        found = self._dijkstra(*arguments, **options)
        self.count += np.count_nonzero(np.isfinite(found[0] if isinstance(found, tuple) else found))
        return found


class CountingSite(StreetSite):
    """Counts searches in whole layouts. Events can be queued without an epoch between them."""

    def __init__(self, layout, searched=None, **settings):
        super().__init__(**settings)
        self.router, self._searched = Router(layout), searched
        self.engine = Engine(self.router, self.settings.for_engine())

    @property
    def searches(self):
        return self._searched.count / len(self.router.layout.nodes) if self._searched else 0

    def measure_landmarks(self):
        """This happens once for each kind of vehicle, and is no part of what a job costs."""
        self.router.roads().nearby_metres([(0,)], np.array([0]))
        self._searched.count = 0
        return self

    def queue(self, *events):
        for event in events:
            self.said += self.engine.apply(event)

    def queue_jobs(self, specs):
        self.queue(*(JobSubmitted(self.now_s, spec) for spec in specs))

    def queue_vehicles(self, nodes, **fields):
        self.queue(*(VehicleReported(0, f"V{n}", "idle", f"N{n}", **fields) for n in nodes))

    def epoch(self):
        before = self.searches
        self.said += self.engine.run_epoch(self.now_s, self.policy)
        return self.searches - before

    def settle(self):
        searches = []
        while self.engine.wants_epoch:
            searches.append(self.epoch())
            assert len(searches) < 500
        return searches

    def assigned(self):
        return {name for name, job in self.engine.fleet.jobs.items() if job.vehicle}
