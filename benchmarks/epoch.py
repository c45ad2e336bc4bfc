"""A whole epoch against scipy's bare solve and the paper's padded form: python -m benchmarks.epoch"""

import argparse
import random
import statistics
import time

import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks.padded_matching import padded_matching
from benchmarks.sites import CLASSES_KG, grid
from dispatcher.core.engine import Engine
from dispatcher.core.model.events import JobSubmitted, VehicleReported
from dispatcher.core.model.specs import JobSpec
from dispatcher.layout.roads import Router
from dispatcher.policies.registry import make_policy
from dispatcher.settings.engine import EngineSettings


def cpu_ms(work, *arguments):
    began = time.process_time()
    work(*arguments)
    return 1000 * (time.process_time() - began)


def measure(router, name, vehicles, jobs, epochs, padded):
    """Half the fleet is at work. Between epochs a job arrives, one starts, one ends, and vehicles move."""
    draw, settings, places = random.Random(1), EngineSettings(policy=name), router.layout.node_ids
    engine, policy, numbers = Engine(router, settings), make_policy(name, settings), iter(range(10**9))
    fleet = engine.fleet

    def submit(now_s):
        job = JobSpec(
            f"J{next(numbers)}", draw.choice(places), draw.choice(places), weight_kg=draw.choice(CLASSES_KG)
        )
        for place in job.stops:
            router.roads().field(router.layout.target(place))
        engine.apply(JobSubmitted(now_s, job))
        return job

    for number in range(vehicles):
        engine.apply(
            VehicleReported(0, f"V{number}", "idle", draw.choice(places), capacity_kg=CLASSES_KG[number % 3])
        )
        if number % 2:
            job = submit(0)
            engine.apply(
                VehicleReported(-draw.uniform(0, 600), f"V{number}", "working", job.pickup, job=job.id)
            )
    for _ in range(jobs):
        submit(0)
    first_ms, rows = cpu_ms(engine.run_epoch, 0, policy), []
    for now_s in range(1, epochs + 1):
        moving = [v for v in fleet.vehicles.values() if v.job and fleet.jobs[v.job].state == "assigned"]
        for vehicle in moving:
            route = vehicle.assignment.route
            node = route[min(int((now_s - vehicle.offered_s) / 15), len(route) - 1)]
            engine.apply(VehicleReported(now_s, vehicle.id, "moving", node, job=vehicle.job))
        arriving = min(moving, key=lambda vehicle: fleet.jobs[vehicle.job].arrival_s)
        engine.apply(
            VehicleReported(now_s, arriving.id, "working", arriving.assignment.job.pickup, job=arriving.job)
        )
        started = [job for job in fleet.jobs.values() if job.state == "started"]
        ending = min(started, key=lambda job: job.arrival_s + job.carry_s)
        engine.apply(VehicleReported(now_s, ending.vehicle, "idle", ending.spec.dropoff, done=ending.spec.id))
        submit(now_s)
        whole_ms = cpu_ms(engine.run_epoch, now_s, policy)
        view, _ = engine.begin_epoch(now_s)
        cost = view.seconds_to_start()
        bare_ms = cpu_ms(linear_sum_assignment, np.where(view.allowed, cost, np.inf))
        arguments = (cost, view.jobs.weight_kg, view.vehicles.capacity_kg)
        rows.append((whole_ms, bare_ms, cpu_ms(padded_matching, *arguments) if padded else np.nan))
    whole_ms, bare_ms, padded_ms = map(statistics.median, zip(*rows, strict=True))
    print(
        f"{name:14} {vehicles} x {jobs}: epoch {whole_ms:.1f} ms"
        f" (the first, which assigns all, {first_ms:.0f} ms);"
        f" bare solve {bare_ms:.1f} ms, ratio {whole_ms / bare_ms:.2f};"
        f" padded {padded_ms:.0f} ms, {padded_ms / whole_ms:.0f} times slower"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vehicles", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=300)
    parser.add_argument("--epochs", type=int, default=21)
    parser.add_argument("--policy", action="append")
    options = parser.parse_args()
    router = Router(grid(70))
    for name in options.policy or dict.fromkeys(["hungarian-imw", EngineSettings().policy]):
        measure(router, name, options.vehicles, options.jobs, options.epochs, padded=options.vehicles <= 2000)
