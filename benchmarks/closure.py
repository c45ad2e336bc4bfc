"""How long closing and opening an edge holds up assignments on 50,000 nodes: python -m benchmarks.closure"""

import argparse
import json
import os
import random
import statistics
import tempfile
import time
from collections import Counter
from itertools import count, pairwise
from pathlib import Path

from benchmarks.large_site import SIDE
from benchmarks.quiet_fleet import QuietFleet, patient_daemon
from benchmarks.sites import grid
from tests.support.mosquitto import Mosquitto

COURIERS = 20


class BusySite(QuietFleet):
    """Half of the trucks with a job have their load. Idle couriers take the jobs that are timed."""

    def __init__(self, port, daemon, trucks):
        super().__init__(port, daemon)
        self.trucks, self.draw, self.numbers = trucks, random.Random(1), count()
        self.orders, self.heard_at = {}, {}

    def place(self):
        return f"N{self.draw.randrange(SIDE * SIDE)}"

    def _hear(self, client, data, message):
        super()._hear(client, data, message)
        vehicle = message.topic.split("/")[-2]
        self.orders[vehicle], self.heard_at[vehicle] = json.loads(message.payload), time.perf_counter()
        if self.orders[vehicle]["job"] is None and vehicle.startswith("C"):
            self.report(vehicle, self.place(), capabilities=["courier"])

    def truck_orders(self):
        return {name: order for name, order in self.orders.items() if name.startswith("T") and order["job"]}

    def fill(self, jobs):
        for number in range(COURIERS):
            self.report(f"C{number}", self.place(), capabilities=["courier"])
        for number in self.in_batches(range(self.trucks), "vehicle_joined"):
            self.report(f"T{number}", self.place(), capacity_kg=1000)
        for number in self.in_batches(range(jobs), "job_queued"):
            self.send("jobs/new", id=f"J{number}", pickup=self.place(), dropoff=self.place(), weight_kg=500)
        self.wait_until(lambda: len(self.truck_orders()) >= min(jobs, self.trucks), 1)
        for number, (name, order) in enumerate(self.truck_orders().items()):
            status, node = ("working", order["route"][-1]) if number % 2 else ("moving", order["route"][0])
            self.report(name, node, status=status, job=order["job"]["id"], capacity_kg=1000)
        self.idle(5)

    def edges_in_use(self):
        return Counter(
            frozenset(edge)
            for order in self.truck_orders().values()
            for edge in {*pairwise(order["route"]), *pairwise(order["loaded_route"])}
        )

    def time_assignments(self, label, seconds):
        """The first job is sent right behind the command, if there was one."""
        lags_s, cpus_s, until = [], [], time.perf_counter() + seconds
        while time.perf_counter() < until:
            job, began = f"P{next(self.numbers)}", time.perf_counter()
            cpu_s = self.daemon_cpu_s()
            self.send("jobs/new", id=job, pickup=self.place(), dropoff=self.place(), requires=["courier"])
            self.wait_until(lambda job=job: job in self.assigned)
            lags_s.append(self.assigned[job][0] - began)
            cpus_s.append(self.daemon_cpu_s() - cpu_s)
            self.send("jobs/cancel", id=job)
            self.idle(0.2)
        print(f"{label}: {len(lags_s)} jobs; load {os.getloadavg()[0]:.1f}")
        for clock, times_s in (("wall time", lags_s), ("the daemon's CPU time", cpus_s)):
            print(
                f"  {clock} until the assignment: {statistics.median(times_s):.2f} s (median),"
                f" {times_s[0]:.2f} s (first), {max(times_s):.2f} s (longest)"
            )


def run(folder, broker, options):
    with patient_daemon(folder, broker, grid(SIDE)) as daemon:
        site = BusySite(broker.port, daemon, options.vehicles)
        site.fill(options.jobs)
        site.time_assignments("before", options.seconds)
        ((edge, routes),) = site.edges_in_use().most_common(1)
        users = [
            name
            for name, order in site.truck_orders().items()
            if edge in map(frozenset, pairwise(order["route"] + order["loaded_route"]))
        ]
        site.send("site/command", action="close", edge=sorted(edge))
        closed_at = time.perf_counter()
        site.time_assignments(f"after closing the busiest edge, which {routes} routes use", options.seconds)
        site.wait_until(lambda: edge not in site.edges_in_use(), 2)
        rerouted_s = sorted(site.heard_at[name] - closed_at for name in users)
        print(f"their new routes came after {rerouted_s[0]:.2f} to {rerouted_s[-1]:.2f} s")
        site.send("site/command", action="open", edge=sorted(edge))
        site.time_assignments("after opening it", options.seconds)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for flag, default in (("--vehicles", 5000), ("--jobs", 1500), ("--seconds", 20)):
        parser.add_argument(flag, type=int, default=default)
    with tempfile.TemporaryDirectory() as name, Mosquitto(Path(name) / "broker") as broker:
        run(Path(name), broker, parser.parse_args())
