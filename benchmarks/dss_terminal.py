"""The tables of docs/dss.md: python -m benchmarks.dss_terminal [TABLE ...] [--runs N] [--seed N]

Seeds 0 to 39 are for measuring. The distances and the default rule were chosen on seeds from 1000.
"""

import argparse
import json
from functools import cache
from pathlib import Path

import numpy as np
from scipy.stats import ttest_rel

from dispatcher.settings.engine import EngineSettings
from dispatcher.settings.loading import read_toml
from dispatcher.simulation.studies.results import half_width
from dispatcher.simulation.studies.scenario import ScenarioSource
from dispatcher.simulation.terminal.scenario import terminal

FLEETS = (6, 9, 12)
MISMATCHED = read_toml(Path(__file__).parents[1] / "config/terminal/mismatched.toml")["world"]
WORLDS = {
    "as assumed": {},
    "cranes silent, vehicles give no phase": {"reports": "plain"},
    "mismatched": {"world": MISMATCHED},
    "one of the three cranes unloads": {"unloading_cranes": 1},
}
LARGER = {"boxes": 200, "quay_cranes": 8, "blocks": 19}
CHANGES = [
    *({"samples": samples} for samples in (1, 5, 100)),
    *({"horizon": horizon} for horizon in (10, 30)),
    {"half_life": 0},
    {"candidates": 2},
    {"rule": "edf"},
    {"candidates": 2, "samples": 100},
]


@cache
def _delays_s(seeds, policy, vehicles, dss, keys):
    scenario = terminal(ScenarioSource("terminal", EngineSettings(dss=json.loads(dss)), json.loads(keys)))
    outcomes = [scenario.run(policy, vehicles, seed) for seed in seeds]
    assert all(outcome.done == outcome.jobs for outcome in outcomes)
    return np.array([outcome.crane_delay_s_per_job for outcome in outcomes])


def delays_s(seeds, policy, vehicles=9, keys=None, **dss):
    return _delays_s(seeds, policy, vehicles, json.dumps(dss), json.dumps(keys or {}))


def interval(values):
    return f"{np.mean(values):.1f} ± {half_width(values.tolist()):.1f}"


def paired(ours, theirs):
    return f"{interval(ours - theirs)} (p = {ttest_rel(ours, theirs).pvalue:.1g})"


def paper(seeds):
    yield "Policy", *(f"{size} AGVs" for size in FLEETS)
    for policy in ("random", "lwf", "edf", "dds", "dss"):
        yield policy, *(interval(delays_s(seeds, policy, size)) for size in FLEETS)
    yield (
        "dss / edf",
        *(f"{delays_s(seeds, 'dss', n).mean() / delays_s(seeds, 'edf', n).mean():.3f}" for n in FLEETS),
    )
    for other in ("edf", "dds"):
        yield (
            f"dss − {other}",
            *(paired(delays_s(seeds, "dss", n), delays_s(seeds, other, n)) for n in FLEETS),
        )


def matching(seeds):
    yield "Policy", *(f"{size} AGVs" for size in FLEETS)
    for policy in ("hungarian-imw", "balanced"):
        yield policy, *(interval(delays_s(seeds, policy, size)) for size in FLEETS)


def settings(seeds):
    yield "Setting", "Delay", "Against the defaults"
    for change in CHANGES:
        changed, name = delays_s(seeds, "dss", **change), ", ".join(f"{k} = {v}" for k, v in change.items())
        yield name, interval(changed), paired(changed, delays_s(seeds, "dss"))


def larger(seeds):
    yield "Policy", "Delay", "Against edf"
    edf = delays_s(seeds[:10], "edf", 26, LARGER)
    yield "edf", interval(edf), ""
    for rule in ("lwf", "edf"):
        dss = delays_s(seeds[:10], "dss", 26, LARGER, rule=rule)
        yield f"dss, rule = {rule}", interval(dss), paired(dss, edf)


def worlds(seeds):
    yield "World", "edf", "dds", "dss", "dss − edf", "dss − dds"
    for name, keys in WORLDS.items():
        edf, dds, dss = (delays_s(seeds, policy, keys=keys) for policy in ("edf", "dds", "dss"))
        yield name, *map(interval, (edf, dds, dss)), paired(dss, edf), paired(dss, dds)


def main():
    tables = {table.__name__: table for table in (paper, matching, settings, worlds, larger)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"of {', '.join(tables)}; by default all")
    parser.add_argument("--runs", type=int, default=40)
    parser.add_argument("--seed", type=int, default=0)
    flags = parser.parse_args()
    for name in flags.tables or tables:
        for number, row in enumerate(tables[name](range(flags.seed, flags.seed + flags.runs))):
            print(
                "|", " | ".join(row), "|" + ("\n|" + " --- |" * len(row) if number == 0 else ""), flush=True
            )
        print()


if __name__ == "__main__":
    main()
