"""The tables on policies in docs/benchmarks.md: python -m benchmarks.policies [TABLE ...] [--seeds N]

Seeds from 101 are for measuring, and the default weights were chosen on seeds 1 to 16. Every policy of a row
meets the same jobs. `--log FOLDER` adds a site whose folder holds jobs.csv, layout.json and fleet.csv.
"""

import argparse
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.site_kinds import CONTROLLED_HALLS, HALLS, Hall, with_handling_by_place, yard
from dispatcher.core.model.events import CancelRequested, JobUpdated
from dispatcher.core.model.specs import LoggedJob
from dispatcher.settings.policies import BalancedSettings
from dispatcher.settings.site import Settings
from dispatcher.simulation.logs.reader import read_log
from dispatcher.simulation.worlds.world import run_workload

FIRST_SEED = 101
NOTICE_S = 300
LAST_MOMENT_S = 5


def measure(workloads, policy, notice_s=0, **weights):
    """The mean wait, the longest wait, the empty travel and the redirects, each summed over the workloads."""
    total = np.zeros(4)
    for workload in workloads:
        settings = workload.settings.model_copy(update={"balanced": BalancedSettings(**weights)})
        workload = replace(workload.with_notice(notice_s) if notice_s else workload, settings=settings)
        outcome = run_workload(workload, policy)
        assert not outcome.left_over, outcome.left_over
        total += outcome.wait_s.mean(), outcome.wait_s.max(), outcome.empty_m, outcome.redirects
    return total


def ratios(ours, theirs):
    return [f"{one / other:.3f}" for one, other in zip(ours, theirs, strict=False)]


def against_nearest(sites):
    yield "Site", "Mean wait", "Longest wait", "Empty travel"
    for name, workloads in sites:
        yield str(name), *ratios(measure(workloads, "balanced"), measure(workloads, "nearest")[:3])


def halls(seeds, jobs):
    return against_nearest((hall, [hall.workload(seed, jobs) for seed in seeds]) for hall in HALLS)


def traffic(seeds, jobs):
    sites = ((hall, [hall.workload(seed, jobs // 3) for seed in seeds]) for hall in CONTROLLED_HALLS)
    return against_nearest(sites)


@cache
def _yards(seeds):
    workloads = [yard(seed, days=1) for seed in seeds]
    baseline = measure(workloads, "hungarian-imw")
    baseline[1] = measure(workloads, "fifo")[1]
    return workloads, baseline


def yards(seeds, _jobs):
    workloads, baseline = _yards(seeds)
    yield "Policy", "Mean wait", "Longest wait", "Empty travel", "Redirects"
    yield "`balanced`", *ratios(measure(workloads, "balanced"), baseline)
    for name, policy, weights in (
        ("`anticipate`, 5 minutes' notice", "anticipate", {}),
        ("The same with `drive_weight` = 4.5", "anticipate", {"drive_weight": 4.5}),
    ):
        yield name, *ratios(measure(workloads, policy, NOTICE_S, **weights), baseline)


def spoiled(workload, fault, share, seed):
    """Every job is booked, and this share of the bookings turns out wrong at the last moment."""
    random, booked = np.random.default_rng(seed), workload.with_notice(NOTICE_S)
    jobs, commands, cancels = [], [], []
    for real, job in zip(workload.jobs, booked.jobs, strict=True):
        elsewhere = replace(job.spec, pickup=workload.jobs[random.integers(len(workload.jobs))].spec.pickup)
        if random.random() >= share:
            jobs.append(job)
        elif fault == "cancelled":
            # The job that really comes was not booked.
            jobs += [
                real,
                LoggedJob(job.time_s, replace(elsewhere, id=f"{job.spec.id}-void"), job.handling_s),
            ]
            cancels.append(CancelRequested(real.time_s - LAST_MOMENT_S, f"{job.spec.id}-void"))
        elif fault == "at another pickup":
            jobs.append(replace(job, spec=elsewhere))
            commands.append(JobUpdated(real.time_s - LAST_MOMENT_S, job.spec, ("pickup",)))
        else:
            booked_s = real.time_s + (-NOTICE_S if fault == "5 minutes later" else NOTICE_S)
            jobs.append(
                LoggedJob(booked_s - 2 * NOTICE_S, replace(job.spec, not_before=booked_s), job.handling_s)
            )
            commands.append(JobUpdated(min(booked_s, real.time_s) - LAST_MOMENT_S, job.spec, ("not_before",)))
    return replace(
        workload, jobs=sorted(jobs, key=lambda job: job.time_s), commands=commands, cancels=cancels
    )


def bookings(seeds, jobs):
    workloads, policies = [Hall(8, 0.6).workload(seed, jobs) for seed in seeds], ("balanced", "anticipate")
    unbooked = {policy: measure(workloads, policy) for policy in policies}
    yield "Bookings", *(f"`{policy}`: {figure}" for policy in policies for figure in ("wait", "empty travel"))
    faults = ("cancelled", "at another pickup", "5 minutes later", "5 minutes earlier")
    for fault, share in [("wrong", 0), ("cancelled", 0.3), *((fault, 1) for fault in faults)]:
        sites = [
            spoiled(workload, fault, share, seed) for workload, seed in zip(workloads, seeds, strict=True)
        ]
        cells = (ratios(measure(sites, policy)[::2], unbooked[policy][::2]) for policy in policies)
        yield f"{share:.0%} {fault}", *(cell for pair in cells for cell in pair)


def places(seeds, _jobs):
    workloads = [with_handling_by_place(yard(seed, days=1), seed) for seed in seeds]
    yield "Handling that differs by place", "Mean wait", "Empty travel"
    yield "`balanced`", *ratios(measure(workloads, "balanced")[::2], measure(workloads, "hungarian-imw")[::2])


def dss(seeds, jobs):
    yield "Site", "Mean wait", "Longest wait", "Empty travel"
    for hall in (Hall(8, 0.6), Hall(12, 0.7, batch=6)):
        workloads = [hall.workload(seed, jobs) for seed in seeds]
        yield str(hall), *ratios(measure(workloads, "dss"), measure(workloads, "hungarian-imw")[:3])


def print_table(rows):
    for number, row in enumerate(rows):
        print("|", " | ".join(row), "|" + ("\n|" + " --- |" * len(row) if number == 0 else ""), flush=True)
    print()


def main():
    tables = {table.__name__: table for table in (halls, traffic, yards, bookings, places, dss)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("tables", nargs="*", help=f"of {', '.join(tables)}; by default all")
    parser.add_argument("--seeds", type=int, default=2, help="each has its own stations and jobs")
    parser.add_argument(
        "--jobs", type=int, default=600, help="of a hall; a third of that under traffic control"
    )
    parser.add_argument("--log", type=Path, action="append", default=[])
    flags = parser.parse_args()
    for name in flags.tables or (() if flags.log else tables):
        print_table(tables[name](range(FIRST_SEED, FIRST_SEED + flags.seeds), flags.jobs))
    for folder in flags.log:
        settings = Settings(layout=folder / "layout.json", fleet=folder / "fleet.csv")
        print_table(against_nearest([(folder.name, [read_log(folder / "jobs.csv", settings, print)])]))


if __name__ == "__main__":
    main()
