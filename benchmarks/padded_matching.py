"""The square problem with dummy vehicles and jobs, as Kwon, Son and Ha (2018) set it up.

Tests hold the fast matching to it, and a benchmark times it.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

OVERWEIGHT = 1e9


def padded_matching(cost, weight_kg, capacity_kg):
    """`cost` has a row for each job. Returns the rows and columns of the real pairs."""
    jobs, vehicles = cost.shape
    dummies = 0
    for class_kg in sorted({*weight_kg, *capacity_kg}, reverse=True):
        lacking = (weight_kg >= class_kg).sum() - (capacity_kg >= class_kg).sum() - dummies
        dummies += max(0, lacking)
    square = np.zeros((vehicles + dummies, vehicles + dummies))
    square[:vehicles, :jobs] = np.where(weight_kg[:, None] > capacity_kg, OVERWEIGHT, cost).T
    # The paper's tables have a row for each vehicle. The other way round scipy is much quicker.
    columns, rows = linear_sum_assignment(square)
    real = (rows < jobs) & (columns < vehicles)
    return rows[real], columns[real]
