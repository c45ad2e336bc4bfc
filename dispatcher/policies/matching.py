"""The cheapest among the largest matchings of jobs (rows) with vehicles (columns)."""

from contextlib import suppress

import numpy as np
from scipy.optimize import linear_sum_assignment

from dispatcher.core.estimates.distributions import Floats
from dispatcher.core.view import Indices, Mask
from dispatcher.policies.block_matching import improve_matching

_SMALL_CELLS = 20_000
_MOST_EXACT_STEPS = 1e9  # of the worst case, smaller side squared times larger; about half a second
_UNCONTESTED_SHARE = 0.1


def cheapest_matching(cost: Floats, allowed: Mask, holder: Indices | None = None) -> tuple[Indices, Indices]:
    """Overwrites `cost`. `holder` is each job's present vehicle or -1; a very large problem starts there.

    It gives the answer of the square problem with dummy vehicles and jobs (Kwon, Son and Ha, 2018),
    without building the dummies.
    """
    np.putmask(cost, ~allowed, np.inf)
    # With vehicles to spare, the usual small problem needs no trimming.
    if (
        cost.size <= _SMALL_CELLS
        and len(cost)
        and 2 * np.count_nonzero(allowed[0]) > cost.shape[1] > 2 * len(cost)
    ):
        with suppress(ValueError):  # not all of the smaller side can be matched
            return linear_sum_assignment(cost)
    rows, columns = np.nonzero(allowed.any(axis=1))[0], np.nonzero(allowed.any(axis=0))[0]
    if not len(rows):
        return rows, columns
    width = cost.shape[1]
    if len(rows) < len(cost):
        cost, allowed = cost[rows], allowed[rows]
    if len(columns) < width / 2 or len(columns) < len(rows):
        cost, allowed = cost.take(columns, axis=1), allowed.take(columns, axis=1)
    else:
        columns = np.arange(width)
    if _is_too_hard(cost):
        column_now = np.full(width + 1, -1)
        column_now[columns] = np.arange(len(columns))
        start = np.full(len(rows), -1) if holder is None else column_now[holder[rows]]
        jobs, vehicles = _improve(cost, start, _make_finite(cost, allowed))
    else:
        try:
            jobs, vehicles = linear_sum_assignment(cost)
            return rows[jobs], columns[vehicles]
        except ValueError:
            _make_finite(cost, allowed)
            jobs, vehicles = linear_sum_assignment(cost)
    real = allowed[jobs, vehicles]
    return rows[jobs[real]], columns[vehicles[real]]


def _make_finite(cost: Floats, allowed: Mask) -> float:
    """Gives the forbidden pairs a cost so high that one more allowed pair outweighs any saving."""
    highest = np.max(cost, where=allowed, initial=-np.inf)
    forbidden = float(highest + (highest - cost.min() + 1) * min(cost.shape))
    np.putmask(cost, ~allowed, forbidden)
    return forbidden


def _is_too_hard(cost: Floats) -> bool:
    """By size and contention, never by the clock, so that a replay takes the same way."""
    small, large = sorted(cost.shape)
    if small * small * large <= _MOST_EXACT_STEPS:
        return False
    favourites = np.unique(cost.argmin(axis=int(len(cost) == small)))
    return bool(large < 2 * small or len(favourites) < _UNCONTESTED_SHARE * small)


def _improve(cost: Floats, start: Indices, forbidden: float) -> tuple[Indices, Indices]:
    jobs, vehicles = cost.shape
    if jobs <= vehicles:
        return np.arange(jobs), improve_matching(cost, start, forbidden)
    job_of = np.full(vehicles, -1)
    job_of[start[start >= 0]] = np.flatnonzero(start >= 0)
    return improve_matching(np.ascontiguousarray(cost.T), job_of, forbidden), np.arange(vehicles)
