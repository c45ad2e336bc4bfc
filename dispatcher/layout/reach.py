"""Finds the parts of a layout that are cut off from its main part, in one direction or both."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import breadth_first_order

from dispatcher.layout.model import Layout, Target
from dispatcher.layout.roads import Roads


@dataclass(frozen=True, slots=True)
class Reach:
    """For each node, whether a way leads to it from the main part, and whether one leads back."""

    reached: NDArray[np.bool_]
    left: NDArray[np.bool_]

    def fault(self, target: Target) -> str | None:
        """A place with several nodes is sound if one of them is."""
        if any(self.reached[node] and self.left[node] for node in target):
            return None
        if any(self.reached[node] for node in target):
            return "left"
        return "reached" if any(self.left[node] for node in target) else "reached or left"


def reach_of(layout: Layout, roads: Roads) -> Reach:
    """The main part is the largest set of nodes that can all reach each other."""
    labels = roads.components
    # Among parts of one size, as in a layout without a round trip, the first from which a road leads.
    leads_on = np.diff(roads.graph.indptr) > 0
    seed = int(np.argmax(2 * np.bincount(labels)[labels] + leads_on))
    reached, left = np.zeros((2, len(layout.nodes)), np.bool_)
    reached[breadth_first_order(roads.graph, seed, return_predecessors=False)] = True
    left[breadth_first_order(roads.graph.T.tocsr(), seed, return_predecessors=False)] = True
    return Reach(reached, left)
