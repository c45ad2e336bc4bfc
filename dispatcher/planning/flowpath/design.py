"""Designs the one-way aisles of a layout by a chosen method."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dispatcher.layout.model import Layout
from dispatcher.planning.budget import Budget
from dispatcher.planning.flowpath import exact
from dispatcher.planning.flowpath.caps import aisle_caps, require_within
from dispatcher.planning.flowpath.chains import Chains
from dispatcher.planning.flowpath.genetic import genetic_search
from dispatcher.planning.flowpath.graphs import Bools, Floats, Ints
from dispatcher.planning.flowpath.judge import Judge
from dispatcher.planning.flowpath.model import flow_variables
from dispatcher.planning.flowpath.plant import Plant
from dispatcher.planning.flowpath.rewrite import directed_layout, stranding
from dispatcher.planning.flowpath.start import by_volume, first_design
from dispatcher.planning.flowpath.tabu import tabu_search
from dispatcher.planning.flowpath.traffic import BACKWARD, BOTH_WAYS, FORWARD, aisle_loads
from dispatcher.planning.methods import FlowpathMethod

_TRY_ALL_UP_TO_GROUPS = 16
_PROVE_UP_TO_GROUPS, _PROVE_UP_TO_VARIABLES = 24, 6000


@dataclass(frozen=True, slots=True)
class DesignedAisle:
    start: str
    end: str
    load: float
    two_way_because: str | None


@dataclass(frozen=True, slots=True)
class Design:
    """Costs are trips times metres."""

    layout: Layout
    method: str
    cost: float
    cost_before: float
    lower_bound: float
    proven_optimal: bool
    aisles: list[DesignedAisle]
    outside: list[str]
    """Nodes that were cut off from the trips already. Their roads are unchanged."""


def design_flowpath(
    layout: Layout,
    flows: Mapping[tuple[str, str], float],
    method: FlowpathMethod,
    budget: Budget,
    *,
    seed: int = 0,
    max_load: float | None = None,
    caps: Mapping[tuple[str, str], float] | None = None,
) -> Design:
    # Loads are found once more after the search, and the layout is rebuilt, written and drawn.
    with budget.keeping_back(times=2):
        plant = Plant(layout, flows)
        judge = Judge(Chains(plant), aisle_caps(plant, max_load, caps or {}))
        if method == FlowpathMethod.EXACT:
            exact.require_small_enough(judge)
        loads = aisle_loads(plant, np.array([FORWARD * aisle.one_way for aisle in plant.aisles], np.intp))
    cost_before = float(loads @ plant.lengths_m)
    require_within(plant, loads * plant.is_bridge, judge.caps, "no design keeps the cap of an only way")

    used, bound = _search(judge, method, np.random.default_rng(seed), budget)

    directions = judge.directions(judge.best)
    stranded = stranding(plant, directions)
    directions[stranded] = BOTH_WAYS
    loads = aisle_loads(plant, directions)
    verdict = "no design keeps the caps" if bound == math.inf else "found no design that keeps the caps"
    require_within(plant, loads, judge.caps, f"{verdict}; in the closest found")
    cost = float(loads @ plant.lengths_m)
    proven = exact.is_proven(judge, bound) and not stranded.any()
    over_bridges = float(loads[plant.is_bridge] @ plant.lengths_m[plant.is_bridge])
    bound = cost_before if stranded.any() else max(cost_before, bound + over_bridges)
    return Design(
        directed_layout(plant, directions),
        used,
        cost,
        cost_before,
        cost if proven else min(cost, bound),
        proven,
        _describe(plant, directions, loads, stranded),
        plant.outside,
    )


def _search(
    judge: Judge, method: FlowpathMethod, rng: np.random.Generator, budget: Budget
) -> tuple[str, float]:
    """Leaves the best design with the judge. Returns what ran, and a lower bound."""
    groups = len(judge.chains.groups)
    if groups and method == FlowpathMethod.GENETIC:
        genetic_search(judge, rng, budget)
        return "genetic", -math.inf
    tries_all = not groups or (method == FlowpathMethod.BEST and groups <= _TRY_ALL_UP_TO_GROUPS)
    if tries_all or method == FlowpathMethod.EXACT:
        start = first_design(judge.chains, by_volume(judge.chains), rng, budget)
        judge.consider(start, judge.costs.of_one(start))
        if tries_all:
            return "enumeration", exact.try_every_design(judge, budget)
        return "exact", exact.solve_model(judge, budget)
    is_small = groups <= _PROVE_UP_TO_GROUPS and flow_variables(judge.costs) <= _PROVE_UP_TO_VARIABLES
    if method == FlowpathMethod.BEST and is_small:
        tabu_search(judge, rng, budget.part(0.6))
        return "tabu, then exact", exact.solve_model(judge, budget)
    tabu_search(judge, rng, budget)
    return "tabu", -math.inf


def _describe(plant: Plant, directions: Ints, loads: Floats, stranded: Bools) -> list[DesignedAisle]:
    degree = np.bincount(np.r_[plant.starts, plant.ends])
    described = []
    for number, aisle in enumerate(plant.aisles):
        start, end = plant.name(number)[:: -1 if directions[number] == BACKWARD else 1]
        because = None
        if stranded[number]:
            because = "some vehicles have no other way back"
        elif plant.is_bridge[number]:
            because = "dead end" if min(degree[aisle.start], degree[aisle.end]) == 1 else "bridge"
        described.append(DesignedAisle(start, end, float(loads[number]), because))
    return described
