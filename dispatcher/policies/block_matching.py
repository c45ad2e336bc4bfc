"""A matching too large to solve exactly at every epoch: the present one, improved block by block.

Each block is solved exactly, over its own columns and the free ones, so the result is never worse than
the start. The next epoch starts from this one's assignments, and so goes on improving them.
"""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment

from dispatcher.core.estimates.distributions import Floats
from dispatcher.core.view import Indices

_BLOCK_ROWS = 400
_PASSES_WITH_ALL_COLUMNS_FREE = 2
_MOST_PASSES = 12


def improve_matching(cost: Floats, start: Indices, forbidden: float) -> Indices:
    """Each row's column. `cost` is finite and has no more rows than columns; `start` has -1 for no column."""
    column = start.copy()
    free = np.ones(cost.shape[1], bool)
    free[column[column >= 0]] = False
    random = np.random.default_rng(0)
    usable = np.count_nonzero(cost < forbidden, axis=0)
    landmarks = np.flatnonzero(usable >= np.quantile(usable, 0.9))
    # With few free columns a pass is quick, and more are needed.
    offered_share = (cost.shape[1] - len(cost) + _BLOCK_ROWS) / cost.shape[1]
    for _ in range(min(_MOST_PASSES, round(_PASSES_WITH_ALL_COLUMNS_FREE / offered_share))):
        for block in _blocks(cost, np.arange(len(cost)), landmarks, random):
            # A row with only a forbidden column may need one that any block holds.
            stuck = np.flatnonzero((column >= 0) & (cost[np.arange(len(cost)), column] >= forbidden))
            rows = np.union1d(block, random.permutation(stuck)[: _BLOCK_ROWS // 4])
            free[column[rows][column[rows] >= 0]] = True
            offered = np.flatnonzero(free)
            part = cost[np.ix_(rows, offered)]
            # Of n rows, none needs a column beyond its n cheapest.
            needed = (part <= np.partition(part, len(rows) - 1, axis=1)[:, len(rows) - 1, None]).any(axis=0)
            column[rows] = offered[needed][linear_sum_assignment(part[:, needed])[1]]
            free[column[rows]] = False
    return column


def _blocks(
    cost: Floats, rows: Indices, landmarks: Indices, random: np.random.Generator
) -> Iterator[Indices]:
    """Rows that compete for the same columns stay together: they agree on the nearer of two landmarks."""
    if len(rows) <= _BLOCK_ROWS:
        yield rows
        return
    one, other = random.choice(landmarks, 2)
    for half in np.array_split(rows[np.argsort(cost[rows, one] - cost[rows, other], kind="stable")], 2):
        yield from _blocks(cost, half, landmarks, random)
