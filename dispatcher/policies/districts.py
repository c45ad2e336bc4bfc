"""Where vehicles are scarce: recent requests against the vehicles that will soon be free, by district."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from dispatcher.core.estimates.distributions import Floats
from dispatcher.core.view import Indices
from dispatcher.layout.model import Layout
from dispatcher.policies.latest import LatestCounts

_SIDE = 16
_CELLS = _SIDE**2
_BLUR_CELLS = 1.7
_DOUBT_REQUESTS = 10  # so that the first few requests do not pass for a pattern
_GRAIN = 1024


def _on_grain(values: Floats) -> Floats:
    """Sums of such numbers are exact in any order, so every machine's BLAS gives the same decisions."""
    return np.rint(values * _GRAIN) / _GRAIN


_BLUR = _on_grain(np.exp(-(((np.arange(_SIDE)[:, None] - np.arange(_SIDE)) / _BLUR_CELLS) ** 2) / 2))


class Districts:
    """A grid over the layout, whose cells blur into their neighbours."""

    def __init__(self, layout: Layout) -> None:
        xy = np.array([(node.x, node.y) for node in layout.nodes], float)
        xy -= xy.min(axis=0)
        column, row = np.rint(xy * (_SIDE - 1) / (xy.max() or 1)).astype(np.intp).T
        self._cells = column * _SIDE + row
        cells = self._cells.tolist()
        self._place_cells: dict[str, int] = dict(zip(layout.node_ids, cells, strict=True))
        for name, station in layout.stations.items():
            if station.nodes:
                self._place_cells[name] = cells[layout.node_index[station.nodes[0]]]
        self._requests = LatestCounts(self._cell_of, _CELLS, _request_shares)

    def scarcity(self, pickups: Sequence[str], in_use: int, nodes: Indices, readiness: Floats) -> Floats:
        """From 0 to 1 for each vehicle. `readiness` is 1 for an idle one, and less the longer it is busy."""
        cells = self._cells[nodes]
        wanted = self._requests.summary(pickups)[cells] * in_use
        at_hand = _blurred(np.bincount(cells, _on_grain(readiness), _CELLS))[cells]
        scarcity: Floats = wanted / (wanted + at_hand + 1)
        return scarcity

    def _cell_of(self, place: str) -> int:
        return self._place_cells.get(place, _CELLS)


def _request_shares(counts: Floats, requests: int) -> Floats:
    return _blurred(counts) / (requests + _DOUBT_REQUESTS)


def _blurred(by_cell: Floats | Indices) -> Floats:
    blurred: Floats = _BLUR.dot(by_cell.reshape(_SIDE, _SIDE)).dot(_BLUR)
    return blurred.ravel()


districts_of = lru_cache(maxsize=2)(Districts)
