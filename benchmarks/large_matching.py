"""What the largest epochs lose against the exact matching: python -m benchmarks.large_matching"""

import time

import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks.sites import CLASSES_KG
from dispatcher.policies.matching import cheapest_matching

CASES = {
    "1,500 x 5,000, spread out": (1500, 5000, 0, 0),
    "1,500 x 5,000, all vehicles at work": (1500, 5000, 1200, 0),
    "1,500 x 5,000, jobs at 3 docks": (1500, 5000, 0, 3),
    "1,500 x 1,500, spread out": (1500, 1500, 0, 0),
    "5,000 x 5,000, spread out": (5000, 5000, 0, 0),
}


def problem(jobs, vehicles, most_busy_s, docks):
    """Seconds to start, in a square of 4.5 km at 2 m/s, with three classes of weight."""
    random = np.random.default_rng(0)
    pickups, places = random.random((jobs, 2)) * 4500, random.random((vehicles, 2)) * 4500
    if docks:
        pickups = pickups[random.integers(0, docks, jobs)] + random.random((jobs, 2)) * 100
    cost = np.abs(pickups[:, None] - places).sum(axis=2) / 2 + random.random(vehicles) * most_busy_s
    weight_kg = random.choice(CLASSES_KG, jobs, p=(0.6, 0.25, 0.15))
    return cost, weight_kg[:, None] <= random.choice(CLASSES_KG, vehicles)


if __name__ == "__main__":
    for name, shape in CASES.items():
        cost, allowed = problem(*shape)
        began = time.process_time()
        best_s = cost[linear_sum_assignment(np.where(allowed, cost, np.inf))].sum()
        exact_s, holder, losses = time.process_time() - began, np.full(len(cost), -1), []
        began = time.process_time()
        for _ in range(3):
            rows, columns = cheapest_matching(cost.copy(), allowed, holder)
            holder[rows] = columns
            losses.append(f"{cost[rows, columns].sum() / best_s - 1:.1%}, {len(cost) - len(rows)} unmatched")
        ours_s = (time.process_time() - began) / 3
        print(f"{name}: {ours_s:.2f} s against {exact_s:.2f} s; loss at epochs 1 and 3: {losses[::2]}")
