"""What traffic control delivers, and that it is safe.

python -m benchmarks.traffic halls [--plant FOLDER]... [--traces FOLDER] [--logs backlog|steady]
python -m benchmarks.traffic grid [--vehicles N] [--jobs N] [--disturbed] [--traces FOLDER]
python -m benchmarks.traffic plants [--count N] [--first SEED]

`grid` compares with free flow: the same log without [traffic]. Times are CPU seconds.
"""

import argparse
import sys
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path
from statistics import mean

from dispatcher.files.fleet import read_fleet
from dispatcher.files.job_log import read_job_log
from dispatcher.files.layouts.formats import read_layout
from dispatcher.settings.engine import EngineSettings
from dispatcher.simulation.worlds.trace import trace_csv
from dispatcher.simulation.worlds.workload import Workload
from dispatcher.simulation.worlds.world import run_workload
from tests.traffic.plants import faults_of, random_day
from tests.traffic.warehouse import CALM, DISTURBED, warehouse

DATA = Path(__file__).parents[1] / "tests" / "traffic" / "data"
HALL_SETTINGS = EngineSettings.model_validate({"traffic": {"vehicle_diameter_m": 1}})
FLEETS = {"backlog": (4, 8, 12), "steady": (8, 12)}


def run(workload, traces=None, name=""):
    """Returns the outcome, and the time of the last delivery."""
    activities = []
    outcome = run_workload(workload, "balanced", tracer=activities.append)
    assert outcome.done == len(workload.jobs), outcome.left_over
    if traces:
        traces.mkdir(parents=True, exist_ok=True)
        (traces / f"{name}.csv").write_text(trace_csv(workload.layout, activities))
    return outcome, max(each.end_s for each in activities if each.kind == "drop")


def halls(arguments):
    for folder in arguments.plant or [DATA / "hall-two-way", DATA / "hall-one-way"]:
        layout = read_layout(folder / "layout.json")
        for kind in arguments.logs or FLEETS:
            for size in FLEETS[kind]:
                fleet, outcomes = read_fleet(folder / f"fleet-{size}.csv", layout), []
                for number in (1, 2, 3):
                    log = f"backlog-{number}" if kind == "backlog" else f"steady-{size}-{number}"
                    workload = Workload(
                        layout, HALL_SETTINGS, fleet, read_job_log(folder / f"{log}.csv", layout)
                    )
                    outcomes.append(run(workload, arguments.traces, f"{folder.name}.{size}.{log}")[0])
                figures = [
                    each.jobs_per_hour if kind == "backlog" else each.wait_s.mean() for each in outcomes
                ]
                unit = "jobs an hour" if kind == "backlog" else "s of mean wait"
                each_log = ", ".join(f"{figure:.1f}" for figure in figures)
                print(f"{folder.name}, {size} vehicles: {mean(figures):.1f} {unit} ({each_log})", flush=True)


def grid(arguments):
    workload = warehouse(
        8, 19, arguments.vehicles, arguments.jobs, DISTURBED if arguments.disturbed else CALM
    )
    started_s = time.process_time()
    outcome, end_s = run(workload, arguments.traces, "grid")
    spent_s = time.process_time() - started_s
    print(f"{len(workload.layout.nodes)} cells: {outcome.jobs_per_hour:.0f} jobs an hour", flush=True)
    print(f"{end_s:.0f} s replayed in {spent_s:.0f} s, {end_s / spent_s:.1f} times real time", flush=True)
    free_flow, _ = run(replace(workload, settings=EngineSettings()))
    share = outcome.jobs_per_hour / free_flow.jobs_per_hour
    print(f"free flow: {free_flow.jobs_per_hour:.0f} jobs an hour, of which {share:.1%} is kept")


def plants(arguments):
    counts = Counter(faulty=0)
    for number, seed in enumerate(range(arguments.first, arguments.first + arguments.count), 1):
        day = random_day(seed)
        counts["within the guarantee" if day.is_guaranteed else "overfull"] += 1
        counts["with jobs left"] += bool(day.floor.engine.fleet.jobs)
        counts["jobs done"] += len(day.floor.done_s)
        if faults := faults_of(day):
            counts["faulty"] += 1
            print(f"seed {seed}: {'; '.join(faults)}", flush=True)
        if number % 100 == 0 or number == arguments.count:
            summary = ", ".join(f"{count} {name}" for name, count in sorted(counts.items()))
            print(f"{number} plants in {time.process_time():.0f} s: {summary}", flush=True)
    sys.exit(bool(counts["faulty"]))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parts = {part.__name__: part for part in (halls, grid, plants)}
    parser.add_argument("part", choices=parts)
    parser.add_argument(
        "--plant", type=Path, action="append", help="with files named as in the halls' folders"
    )
    parser.add_argument("--logs", choices=FLEETS, action="append")
    parser.add_argument("--traces", type=Path, help="keep each run's trace in this folder")
    parser.add_argument("--vehicles", type=int, default=300)
    parser.add_argument("--jobs", type=int, default=1200)
    parser.add_argument("--disturbed", action="store_true", help="with stalls and latency")
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0)
    arguments = parser.parse_args()
    parts[arguments.part](arguments)


if __name__ == "__main__":
    main()
