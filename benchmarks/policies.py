"""`balanced` and `anticipate` against the paper's rule, on yards that differ and on recorded logs.

python -m benchmarks.policies [--yards N] [--conditions] [--log FOLDER]...

A log's folder holds jobs.csv, layout.json and fleet.csv. Figures are ratios to `hungarian-imw`, except the
longest wait, which is a ratio to `fifo`'s.
"""

import argparse
from dataclasses import replace
from pathlib import Path

from dispatcher.core.model.specs import LoggedJob
from dispatcher.layout.model import Layout
from dispatcher.settings.engine import EngineSettings
from dispatcher.settings.site import Settings
from dispatcher.simulation.logs.reader import read_log
from dispatcher.simulation.scenarios.registry import load_scenario
from dispatcher.simulation.worlds.world import run_workload


def yard(seed, vehicles=120, **keys):
    scenario = load_scenario("shipyard", EngineSettings(), overrides={"yard_seed": seed, **keys})
    return scenario.workload(vehicles, seed)


def hall(seed):
    """100 m long, with 12 vehicles at 1.5 m/s and a tenth of the handling, which the engine is not told."""
    site = yard(seed, vehicles=12, days=1, demand=0.85)
    edges = [replace(edge, length_m=edge.length_m / 28) for edge in site.layout.edges]
    return replace(
        site,
        layout=Layout(site.layout.nodes, edges, site.layout.stations.values()),
        fleet=[replace(spec, speed_mps=1.5, loaded_speed_mps=1.2) for spec in site.fleet],
        jobs=[LoggedJob(job.time_s, job.spec, job.handling_s / 10) for job in site.jobs],
    )


def compare(name, workload, policies):
    paper, fifo = run_workload(workload, "hungarian-imw"), run_workload(workload, "fifo")
    for policy in policies:
        ours = run_workload(workload, policy)
        ratios = (
            ours.wait_s.mean() / paper.wait_s.mean(),
            ours.empty_m / paper.empty_m,
            ours.redirects / max(paper.redirects, 1),
            ours.wait_s.max() / fifo.wait_s.max(),
        )
        print(f"| {name} | `{policy}` |", *(f"{ratio:.2f} |" for ratio in ratios), flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--yards", type=int, default=4, help="each has its own roads, rates and jobs")
    parser.add_argument("--conditions", action="store_true", help="also a hall, light load and overload")
    parser.add_argument("--log", type=Path, action="append", default=[])
    arguments = parser.parse_args()
    print("| Site | Policy | Mean wait | Empty travel | Redirects | Longest wait |\n" + "| --- " * 6 + "|")
    for seed in range(101, 101 + arguments.yards):
        compare(f"yard {seed}", yard(seed), ["balanced"])
    both = ["balanced", "anticipate"]
    if arguments.conditions:
        compare("100 m hall, 12 vehicles", hall(101), both)
        compare("yard, 0.4 of the jobs", yard(101, days=1, demand=0.4), both)
        compare("yard, 30 vehicles, overloaded", yard(101, vehicles=30, days=1, demand=0.35), both)
    for folder in arguments.log:
        settings = Settings(layout=folder / "layout.json", fleet=folder / "fleet.csv")
        compare(folder.name, read_log(folder / "jobs.csv", settings, print), both)


if __name__ == "__main__":
    main()
