"""Runs `dispatcher plan` on the published and generated instances, and prints the tables of docs/planning.md.

python -m benchmarks.planning [tours] [seeds] [methods] [neighbours]

Times are those of the whole command. The VRPLIB files are read from ../shared/data/vrp, if it is there.
"""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from dispatcher.files.flows import read_flows
from dispatcher.files.layouts.formats import read_layout
from dispatcher.planning.budget import Budget
from dispatcher.planning.flowpath.chains import Chains
from dispatcher.planning.flowpath.judge import Judge
from dispatcher.planning.flowpath.moves import Neighbourhood
from dispatcher.planning.flowpath.plant import Plant
from dispatcher.planning.flowpath.start import by_volume, first_design

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT / "tests" / "planning" / "data"
CASES = {
    "case1": "--depot 12,8 --max-length 200",
    "case2": "--depot 0,0 --max-length 400 --capacity 250",
    "case3": "--depot 60,35 --max-length 400 --capacity 300",
}
BEST_KNOWN = {"CMT6": 555.43, "CMT7": 909.68, "CMT14": 866.37, "X-n101-k25": 27591}
OPTIMA = {4: 53062, 6: 160956, 9: 420361, 12: 803164}


def plan(*arguments):
    began = time.monotonic()
    command = [sys.executable, "-m", "dispatcher", "plan", *map(str, arguments), "--json"]
    result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    return result, time.monotonic() - began


def plant_files(cells):
    folder = DATA / "flowpath" / f"cells-{cells:02}"
    return folder / "layout.json", folder / "flows.csv"


def flowpath(cells, method, limit_s, seed=0):
    layout, flows = plant_files(cells)
    flags = ["--method", method, "--time-limit", limit_s, "--seed", seed]
    return plan("flowpath", "--layout", layout, "--flows", flows, *flags)


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def tours():
    row("case", "savings", "clover", "best")
    for name, flags in CASES.items():
        common = ["tours", DATA / "tours" / f"{name}.csv", *flags.split(), "--allowance", 10, "--method"]
        runs = [plan(*common, method) for method in ("savings", "clover", "best")]
        row(name, *(f"{r['total_length']:.0f}, {len(r['tours'])} tours, {s:.1f} s" for r, s in runs))
    row("instance", "best known", "best", "gap", "time")
    for name, known in BEST_KNOWN.items():
        if (path := ROOT.parent / "shared" / "data" / "vrp" / f"{name}.vrp").exists():
            result, seconds = plan("tours", path, "--time-limit", 15)
            travel = result["total_travel"]
            row(name, known, f"{travel:.2f}", f"{travel / known - 1:z.2%}", f"{seconds:.1f} s")


def seeds():
    row("method", "cells", "seeds of 10 that reach the optimum", "longest run")
    for method, sizes in (("tabu", (4, 6, 9, 12)), ("genetic", (4, 6))):
        for cells in sizes:
            runs = [flowpath(cells, method, 10, seed) for seed in range(10)]
            reached = sum(result["cost"] == OPTIMA[cells] for result, _ in runs)
            row(method, cells, reached, f"{max(seconds for _, seconds in runs):.1f} s")


def methods():
    row("cells", "two-way", "tabu", "genetic", "exact", "its bound")
    for cells in (*OPTIMA, 20, 30):
        runs = [flowpath(cells, method, 60) for method in ("tabu", "genetic", "exact")]
        exact = runs[-1][0]
        bound = "proven" if exact["proven_optimal"] else f"{exact['lower_bound']:,.0f}"
        row(cells, f"{exact['cost_before']:,.0f}", *(f"{r['cost']:,.0f} ({s:.0f} s)" for r, s in runs), bound)


def neighbours():
    """Processor time for all the neighbours of a design, against one shortest-path search for each."""
    layout_path, flows_path = plant_files(30)
    layout = read_layout(layout_path)
    plant = Plant(layout, read_flows(flows_path, layout))
    judge, rng = Judge(Chains(plant), np.full(len(plant.aisles), np.inf)), np.random.default_rng(0)
    design = first_design(judge.chains, by_volume(judge.chains), rng, Budget())
    neighbourhood = Neighbourhood(judge.costs, rng)
    began = time.process_time()
    for _ in range(100):
        ((moves, _),) = neighbourhood.batches(design, Budget())
    together_s, began = (time.process_time() - began) / 100, time.process_time()
    for other in [*neighbourhood.apply(design, moves)] * 10:
        judge.costs.of_one(other)
    singly_s = (time.process_time() - began) / 10
    print(f"{len(moves)} neighbours: {together_s * 1e3:.1f} ms, {singly_s / together_s:.0f} times faster")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (tours, seeds, methods, neighbours)}
    for name in sys.argv[1:] or parts:
        parts[name]()
