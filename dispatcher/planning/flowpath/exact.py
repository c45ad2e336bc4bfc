"""Searches that prove their result. Each returns a cost that no design within the caps can beat."""

import math

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

from dispatcher.errors import InputError
from dispatcher.planning.budget import Budget
from dispatcher.planning.flowpath.graphs import Bools
from dispatcher.planning.flowpath.judge import ROUNDING, Judge
from dispatcher.planning.flowpath.model import Model, build_model, flow_variables
from dispatcher.planning.flowpath.solver import solver

MOST_VARIABLES = 1_000_000
_DESIGNS_AT_ONCE = 1024


def require_small_enough(judge: Judge) -> None:
    if (variables := flow_variables(judge.costs)) > MOST_VARIABLES:
        raise InputError(
            f"the exact model would have {variables:,} variables; the limit is {MOST_VARIABLES:,}. "
            "Use --method tabu"
        )


def solve_model(judge: Judge, budget: Budget) -> float:
    """The judge must hold a design already.

    The model may send trips the long way round to keep a cap, which no vehicle would do. A design that is
    optimal only that way is ruled out, and the model is solved again.
    """
    reference, bound = judge.best, -math.inf
    if budget.spent():
        return bound
    with solver(budget) as solve:
        model = build_model(judge, reference)
        while True:
            answer = solve(model)
            bound = max(bound, answer.bound)
            if answer.changed_groups is None:
                return bound
            design = judge.chains.with_changed(reference, answer.changed_groups)
            if (cost := judge.costs.of_one(design)) < math.inf:
                judge.consider(design, cost)
            if not answer.finished or is_proven(judge, bound):
                return bound
            model.constraints.append(_anything_but(model, answer.changed_groups))


def is_proven(judge: Judge, bound: float) -> bool:
    return judge.best_overload == 0 and bound >= judge.best_cost * (1 - ROUNDING)


def _anything_but(model: Model, changed_groups: Bools) -> LinearConstraint:
    row = np.zeros((1, len(model.objective)))
    row[0, : model.groups] = np.where(changed_groups, -1, 1)
    return LinearConstraint(sparse.csr_array(row), 1 - changed_groups.sum())


def try_every_design(judge: Judge, budget: Budget) -> float:
    """For a few groups this is quicker than starting the solver. The judge must hold a design already."""
    reference, groups = judge.best, len(judge.chains.groups)
    for low in range(0, 2**groups, _DESIGNS_AT_ONCE):
        numbers = np.arange(low, min(low + _DESIGNS_AT_ONCE, 2**groups))
        designs = judge.chains.with_changed(reference, (numbers[:, None] >> np.arange(groups)) & 1 == 1)
        costs = judge.costs.of(designs, budget)
        for index in np.argsort(costs, kind="stable")[: np.isfinite(costs).sum()]:
            if judge.best_overload == 0 and costs[index] > judge.best_cost * (1 + ROUNDING):
                break
            judge.consider(designs[index], costs[index])
            if budget.spent():
                return -math.inf
        if groups and budget.spent():
            return -math.inf
    return math.inf
