"""1,500 jobs at once for 3,000 idle vehicles on 50,000 nodes: python -m benchmarks.burst"""

import argparse
import json
import os
import random
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import dijkstra

from benchmarks.large_site import SIDE
from benchmarks.quiet_fleet import QuietFleet, patient_daemon
from benchmarks.sites import grid
from dispatcher.layout.roads import Router
from tests.support.mosquitto import Mosquitto


class Burst(QuietFleet):
    def __init__(self, port, daemon):
        super().__init__(port, daemon)
        self.orders = {}

    def _hear(self, _client, _data, message):
        if (order := json.loads(message.payload))["job"]:
            self.orders[int(order["job"]["id"])] = order

    def place_vehicles(self, nodes):
        for number in self.in_batches(range(len(nodes)), "vehicle_joined"):
            self.report(f"V{number}", f"N{nodes[number]}")
        self.idle(3)

    def submit(self, jobs):
        """Returns the daemon's CPU time, and the wall time, until 95% of the jobs are assigned."""
        cpu_s, began = self.daemon_cpu_s(), time.perf_counter()
        for number, (pickup, dropoff) in enumerate(jobs):
            self.send("jobs/new", id=str(number), pickup=f"N{pickup}", dropoff=f"N{dropoff}")
        self.wait_until(lambda: len(self.orders) >= 0.95 * len(jobs))
        return self.daemon_cpu_s() - cpu_s, time.perf_counter() - began


def whole_searches(graph, jobs, vehicles):
    """Their CPU time, their wall time, and the distances from each pickup to its dropoff and the vehicles."""
    cpu_s, began = time.process_time(), time.perf_counter()
    rows = [dijkstra(graph, indices=pickup)[np.append(dropoff, vehicles)] for pickup, dropoff in jobs]
    return time.process_time() - cpu_s, time.perf_counter() - began, np.array(rows)


def run(folder, broker, options):
    layout, draw = grid(SIDE), random.Random(1)
    roads, nodes = Router(layout).roads(), range(SIDE * SIDE)
    vehicles = np.array(draw.sample(nodes[: options.vehicles] if options.depot else nodes, options.vehicles))
    jobs = [draw.sample(nodes, 2) for _ in range(options.jobs)]
    # Half of the searches come before the burst and half after it, since the machine's speed drifts.
    before = whole_searches(roads.graph, jobs[: len(jobs) // 2], vehicles)
    with patient_daemon(folder, broker, layout) as daemon:
        burst = Burst(broker.port, daemon)
        burst.place_vehicles(vehicles)
        cpu_s, wall_s = burst.submit(jobs)
        burst.wait_until(lambda: len(burst.orders) == len(jobs))
    after = whole_searches(roads.graph, jobs[len(jobs) // 2 :], vehicles)
    for clock, (name, taken_s) in enumerate((("CPU", cpu_s), ("wall", wall_s))):
        searches_s = before[clock] + after[clock]
        print(
            f"{name} time: 95% assigned in {taken_s:.1f} s; {len(jobs)} whole searches {searches_s:.1f} s;"
            f" ratio {taken_s / searches_s:.2f}"
        )

    def length_m(number, key):
        return sum(roads.costs_along([layout.node_index[name] for name in burst.orders[number][key]]))

    metres, numbers = np.vstack([before[2], after[2]]), range(len(jobs))
    best_m = metres[:, 1:][linear_sum_assignment(metres[:, 1:])].mean()
    empty_m = np.mean([length_m(number, "route") for number in numbers])
    longer = sum(length_m(number, "loaded_route") > metres[number, 0] + 0.01 for number in numbers)
    print(f"mean empty drive {empty_m:.1f} m, against {best_m:.1f} m in the best matching of all at once")
    print(f"{longer} loaded routes are longer than the shortest; load {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vehicles", type=int, default=3000)
    parser.add_argument("--jobs", type=int, default=1500)
    parser.add_argument("--depot", action="store_true", help="all vehicles stand along one side of the site")
    with tempfile.TemporaryDirectory() as name, Mosquitto(Path(name) / "broker") as broker:
        run(Path(name), broker, parser.parse_args())
