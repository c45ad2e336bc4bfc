"""Runs every policy with every fleet size on common random numbers."""

from collections.abc import Sequence
from concurrent.futures import as_completed
from dataclasses import dataclass
from itertools import product

from dispatcher.errors import InputError, quoted
from dispatcher.policies.registry import make_policy
from dispatcher.simulation.studies import executors
from dispatcher.simulation.studies.scenario import Design, Scenario
from dispatcher.simulation.worlds.outcome import Outcome
from dispatcher.simulation.worlds.world import Progress

_MOST_RUNS = 100_000


@dataclass(frozen=True)
class Variant:
    policy: str
    vehicles: int
    outcomes: Sequence[Outcome]
    """By seed, so those of two variants pair up."""


def design_of(
    scenario: Scenario,
    policies: Sequence[str] | None = None,
    vehicles: Sequence[str] | None = None,
    runs: int | None = None,
    seed: int = 0,
) -> Design:
    """From flags as typed, each of which may be a list with commas; the scenario gives the rest."""
    usual, limit = scenario.design, scenario.settings.limits.vehicles
    names = list(dict.fromkeys(name.lower() for name in _listed(policies) or usual.policies))
    for name in names:
        make_policy(name, scenario.settings)
    if not vehicles and 0 in usual.fleet_sizes:
        raise InputError("there is no fleet; give a table of vehicles, or their number with --vehicles")
    sizes = []
    for text in _listed(vehicles) or map(str, usual.fleet_sizes):
        if not (text.isdecimal() and len(text) < 10 and 1 <= int(text) <= limit):
            raise InputError(f"vehicles: must be whole numbers from 1 to {limit:,}, not {quoted(text)}")
        sizes.append(int(text))
    design = Design(names, sorted(set(sizes)), runs or usual.runs, seed)
    if len(names) * len(design.fleet_sizes) * design.runs > _MOST_RUNS:
        raise InputError(f"runs: a study may have at most {_MOST_RUNS:,} over all policies and fleet sizes")
    return design


def _listed(flags: Sequence[str] | None) -> list[str]:
    return [part.strip() for flag in flags or () for part in flag.strip(", ").split(",")]


def run_study(
    scenario: Scenario,
    design: Design,
    progress: Progress = lambda share: None,
    workers: int | None = 1,
    cluster: str | None = None,
) -> list[Variant]:
    """The results are the same wherever they are computed. `workers=None` takes one a core."""
    seeds = range(design.seed, design.seed + design.runs)
    pairs = list(product(design.fleet_sizes, design.policies))
    tasks = [(policy, size, seed) for size, policy in pairs for seed in seeds]
    workers = min(workers or executors.usable_cores(), len(tasks))
    outcomes: list[Outcome] = []
    if workers == 1 and cluster is None:
        for task in tasks:
            outcomes.append(scenario.run(*task, lambda share: progress((len(outcomes) + share) / len(tasks))))
            progress(len(outcomes) / len(tasks))
    else:
        with executors.processes(workers) if cluster is None else executors.cluster(cluster) as executor:
            futures = [executor.submit(scenario.run, *task) for task in tasks]
            for finished, future in enumerate(as_completed(futures), 1):
                future.result()
                progress(finished / len(tasks))
            outcomes = [future.result() for future in futures]
    return [
        Variant(policy, size, outcomes[at * design.runs : (at + 1) * design.runs])
        for at, (size, policy) in enumerate(pairs)
    ]
