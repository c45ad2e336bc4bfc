"""The cheapest among the largest matchings of jobs (rows) with vehicles (columns)."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from dispatcher.core.distributions import Floats
from dispatcher.core.view import Indices, Mask

_NONE = np.empty(0, np.intp)


def cheapest_matching(cost: Floats, allowed: Mask) -> tuple[Indices, Indices]:
    """Overwrites `cost`.

    It gives the answer of the square problem with dummy vehicles and jobs (Kwon, Son and Ha, 2018),
    without building the dummies.
    """
    rows, columns = np.flatnonzero(allowed.any(axis=1)), np.flatnonzero(allowed.any(axis=0))
    if not len(rows):
        return _NONE, _NONE
    if len(rows) < cost.shape[0] or len(columns) < cost.shape[1] / 2:
        cost, allowed = cost[rows][:, columns], allowed[rows][:, columns]
    else:
        columns = np.arange(cost.shape[1])
    forbidden = ~allowed
    np.putmask(cost, forbidden, np.inf)
    try:
        jobs, vehicles = linear_sum_assignment(cost)
    except ValueError:
        # Not all of the smaller side can be matched. Then one more pair must outweigh any saving in cost.
        costs = cost[allowed]
        np.putmask(cost, forbidden, costs.max() + (np.ptp(costs) + 1) * min(cost.shape))
        jobs, vehicles = linear_sum_assignment(cost)
        real = allowed[jobs, vehicles]
        jobs, vehicles = jobs[real], vehicles[real]
    return rows[jobs], columns[vehicles]
