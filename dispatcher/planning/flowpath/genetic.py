"""The genetic algorithm of Chang: one bit for each group of chains, and only feasible individuals."""

import numpy as np

from dispatcher.planning.budget import Budget
from dispatcher.planning.flowpath.graphs import Bools, Floats, Ints
from dispatcher.planning.flowpath.judge import Judge
from dispatcher.planning.flowpath.start import first_design

POPULATION, GENERATIONS = 20, 70
CROSSOVER_CHANCE, MUTATION_CHANCE = 0.25, 0.02
_FITNESS_BY_RANK = np.linspace(10, 5.25, POPULATION)
_IDLE_RUNS_A_GROUP = 4


def genetic_search(judge: Judge, rng: np.random.Generator, budget: Budget) -> None:
    """One run of the paper's size often settles early, so runs are repeated until many bring no gain."""
    idle_runs = 0
    while idle_runs < _IDLE_RUNS_A_GROUP * len(judge.chains.groups):
        before = (judge.best_overload, judge.best_cost)
        _evolve(judge, rng, budget)
        idle_runs = idle_runs + 1 if (judge.best_overload, judge.best_cost) == before else 0
        if budget.spent():
            return


def _evolve(judge: Judge, rng: np.random.Generator, budget: Budget) -> None:
    chains = judge.chains
    population = np.empty((POPULATION, len(chains)), bool)
    scores = np.empty((POPULATION, 2))
    for index in range(POPULATION):
        population[index] = first_design(chains, [], rng, budget)
        cost = judge.costs.of_one(population[index])
        scores[index] = judge.consider(population[index], cost), cost
        if budget.spent():
            return
    for _ in range(GENERATIONS):
        parents = _roulette(scores, rng)
        population, scores = population[parents], scores[parents]
        children = _offspring(population, chains.group_of, rng)
        changed = np.flatnonzero((children != population).any(axis=1)).tolist()
        for index, cost in zip(changed, judge.costs.of(children[changed], budget), strict=True):
            # A child that is not strongly connected leaves its place to its parent.
            if cost < np.inf:
                population[index] = children[index]
                scores[index] = judge.consider(children[index], cost), cost
                if budget.spent():
                    return
        if budget.spent():
            return


def _roulette(scores: Floats, rng: np.random.Generator) -> Ints:
    by_rank = np.lexsort((scores[:, 1], scores[:, 0]))
    return rng.choice(by_rank, POPULATION, p=_FITNESS_BY_RANK / _FITNESS_BY_RANK.sum())


def _offspring(population: Bools, gene_of: Ints, rng: np.random.Generator) -> Bools:
    """Neighbours mate, since the roulette has already shuffled them. A gene of -1 is a fixed chain."""
    genes, couples = int(gene_of.max()) + 1, POPULATION // 2
    cuts = rng.integers(1, max(2, genes), couples)
    cuts[rng.random(couples) >= CROSSOVER_CHANCE] = genes
    mates = population[np.arange(POPULATION) ^ 1]
    children = np.where(gene_of >= cuts.repeat(2)[:, None], mates, population)
    mutated = (rng.random((POPULATION, genes)) < MUTATION_CHANCE)[:, gene_of] & (gene_of >= 0)
    return np.asarray(children ^ mutated)
