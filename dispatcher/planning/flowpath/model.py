"""The 0-1 model: a direction for each group of chains, and a unit flow for each pair of chains with trips."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

from dispatcher.planning.flowpath.costs import Costs
from dispatcher.planning.flowpath.graphs import Bools, Floats
from dispatcher.planning.flowpath.judge import Judge


@dataclass(frozen=True, slots=True)
class Model:
    """The first variables say which groups differ from the reference design. The rest are flows."""

    objective: Floats
    constant: float
    constraints: list[LinearConstraint]
    groups: int


def flow_variables(costs: Costs) -> int:
    commodities = np.count_nonzero(costs.between) + np.count_nonzero(costs.round_trips) + 2
    return int(commodities) * 2 * len(costs.chains)


def build_model(judge: Judge, reference: Bools) -> Model:
    costs, chains = judge.costs, judge.chains
    count, groups = len(chains), len(chains.groups)
    trips, supply, supply_by_flip = _commodities(costs)
    # A chain's flip is `reference + flip_by_group @ variables`.
    signs = np.where(reference, -1.0, 1.0)[:, None]
    flip_by_group = sparse.csr_array(signs * (chains.group_of[:, None] == np.arange(groups)))
    unchanged = reference.astype(float)

    def rows(
        by_flip: "sparse.csr_array", by_flow: "sparse.csr_array", low: Floats, high: Floats
    ) -> LinearConstraint:
        shift = by_flip @ unchanged
        return LinearConstraint(
            sparse.hstack([by_flip @ flip_by_group, by_flow], "csr"), low - shift, high - shift
        )

    incidence = np.zeros((chains.junctions, count))
    incidence[chains.tails, range(count)] += 1
    incidence[chains.heads, range(count)] -= 1
    balance = sparse.kron(sparse.eye_array(len(trips)), sparse.csr_array(np.c_[incidence, -incidence]), "csr")
    # Forward flow + flip <= 1, and backward flow - flip <= 0.
    sides = sparse.csr_array(np.r_[np.eye(count), -np.eye(count)])
    room = np.tile(np.repeat([1.0, 0.0], count), len(trips))
    constraints = [
        rows(-supply_by_flip, balance, supply, supply),
        rows(
            sparse.vstack([sides] * len(trips), "csr"),
            sparse.eye_array(len(room), format="csr"),
            room - np.inf,
            room,
        ),
    ]
    if judge.capped:
        load = sparse.kron(sparse.csr_array(trips[None]), sparse.eye_array(2 * count), "csr")
        through = _room_for_through_trips(judge).ravel()
        constraints.append(
            rows(
                sparse.diags_array(through, format="csr") @ sides,
                load,
                through - np.inf,
                through * room[: 2 * count],
            )
        )
    by_flip = np.zeros(count)
    by_flip[costs.used] = costs.own[1] - costs.own[0]
    objective = np.r_[by_flip @ flip_by_group, np.outer(trips, np.tile(chains.lengths_m, 2)).ravel()]
    return Model(objective, float(costs.own[0].sum() + by_flip @ unchanged), constraints, groups)


def _commodities(costs: Costs) -> tuple[Floats, Floats, "sparse.csr_array"]:
    """Each one's trips, and its supply at each junction as a constant and a part that the flips add."""
    chains, size = costs.chains, costs.chains.junctions
    trips: list[float] = []
    supply: list[Floats] = []
    by_flip: list[tuple[int, int, float]] = []

    def add(volume: float, constant: list[tuple[int, float]], flipping: list[tuple[int, float]]) -> None:
        """Flipping a chain moves so much supply from its head to its tail."""
        supply.append(np.zeros(size))
        for junction, amount in constant:
            supply[-1][junction] += amount
        for chain, amount in flipping:
            by_flip.append((len(trips) * size + chains.tails[chain], chain, amount))
            by_flip.append((len(trips) * size + chains.heads[chain], chain, -amount))
        trips.append(volume)

    for row, column in np.argwhere(costs.between):
        a, b = costs.used[row], costs.used[column]
        add(costs.between[row, column], [(chains.heads[a], 1), (chains.tails[b], -1)], [(a, 1), (b, 1)])
    for flipped, row in np.argwhere(costs.round_trips):
        a = costs.used[row]
        constant = [] if flipped else [(chains.heads[a], 1.0), (chains.tails[a], -1.0)]
        add(costs.round_trips[flipped, row], constant, [(a, 1)])
    # Two free flows, from the first junction to all and back, make the design strongly connected.
    for sign in (1, -1):
        add(0, [(0, sign), *((junction, -sign / size) for junction in range(size))], [])
    rows, columns, amounts = np.array(by_flip).reshape(-1, 3).T
    matrix = sparse.csr_array(
        (amounts, (rows.astype(int), columns.astype(int))), (len(trips) * size, len(chains))
    )
    return np.array(trips), np.concatenate(supply), matrix


def _room_for_through_trips(judge: Judge) -> Floats:
    """By flip and chain. Trips from its places load its last aisle, and trips to them its first."""
    costs = judge.costs
    caps = np.minimum(judge.caps, 3 * judge.chains.trips.sum())
    leaving, entering = np.zeros((2, 2, len(judge.chains)))
    leaving[:, costs.used] = costs.between.sum(axis=1) + costs.round_trips
    entering[:, costs.used] = costs.between.sum(axis=0) + costs.round_trips
    room = np.zeros(leaving.shape)
    for number, chain in enumerate(judge.chains.chains):
        along = caps[[aisle for aisle, _ in chain.aisles]]
        for flip, ordered in enumerate((along, along[::-1]) if len(along) else ()):
            room[flip, number] = min(
                ordered.min(), ordered[0] - entering[flip, number], ordered[-1] - leaving[flip, number]
            )
    return room
