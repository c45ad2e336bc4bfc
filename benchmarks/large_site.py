"""5,000 vehicles reporting once a second, 1,500 open jobs, 50,000 nodes: python -m benchmarks.large_site"""

import argparse
import json
import random
import re
import statistics
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.bare_service import ROOT
from benchmarks.sites import CLASSES_KG, grid
from benchmarks.wire import Probe
from dispatcher.files.layouts.formats import write_layout
from tests.support.daemon import Daemon
from tests.support.mosquitto import Mosquitto

SIDE = 224


class LargeFleet(Probe):
    """Vehicles drive a node every 4 s and work for a minute or two. A new job follows each finished one."""

    def __init__(self, port, vehicles):
        super().__init__(port)
        self.client.subscribe(ROOT + "jobs/+/status", 0)
        self.draw, self.sent_at, self.lags_s, self.open, self.done = random.Random(1), {}, [], 0, 0
        self.states = [
            {"status": "idle", "node": self.place(), "capacity_kg": CLASSES_KG[n % 3]}
            for n in range(vehicles)
        ]
        self.orders, self.ends_at = {}, {}

    def place(self):
        return f"N{self.draw.randrange(SIDE * SIDE)}"

    def _hear(self, _client, _data, message):
        body = json.loads(message.payload)
        if "seq" in body:
            number = int(message.topic.split("/")[-2][1:])
            if self.states[number]["status"] != "working":
                self.orders[number] = (body, time.perf_counter())
                self.move(number)
        elif body["id"] in self.sent_at:
            self.lags_s.append(time.perf_counter() - self.sent_at.pop(body["id"]))
        elif body["state"] == "done":
            self.open, self.done = self.open - 1, self.done + 1

    def submit(self):
        name = f"J{self.open + self.done}"
        job = {
            "id": name,
            "pickup": self.place(),
            "dropoff": self.place(),
            "weight_kg": self.draw.choice(CLASSES_KG),
        }
        self.open, self.sent_at[name] = self.open + 1, time.perf_counter()
        self.client.publish(ROOT + "jobs/new", json.dumps(job), 1)

    def move(self, number):
        state, now = self.states[number], time.perf_counter()
        order, given_at = self.orders.get(number, ({"job": None}, now))
        if state["status"] == "working":
            if now > self.ends_at[number]:
                state.update(status="idle", node=order["job"]["dropoff"], done=state["job"], job=None)
                del self.orders[number]
        elif order["job"] is None:
            state.update(status="idle", job=None)
        elif (passed := int((now - given_at) / 4)) < len(order["route"]):
            state.update(status="moving", node=order["route"][passed], job=order["job"]["id"])
        else:
            state.update(status="working", job=order["job"]["id"])
            self.ends_at[number] = now + self.draw.uniform(60, 120)
        self.client.publish(f"{ROOT}vehicles/V{number}/state", json.dumps(state))


def run(folder, broker, options):
    write_layout(grid(SIDE), folder / "layout.json")
    began = time.perf_counter()
    settings = 'vehicles.speed_mps = 5\nlog.level = "debug"'
    with Daemon(folder, broker.url, folder / "layout.json", settings=settings) as daemon:
        print(f"online after {time.perf_counter() - began:.1f} s")
        process, fleet = psutil.Process(daemon.process.pid), LargeFleet(broker.port, options.vehicles)
        began, cpu_s = time.perf_counter(), 0.0
        for second in range(options.seconds):
            for number in range(options.vehicles):
                fleet.move(number)
                if number % 50 == 49:
                    # At the start all the jobs come at once.
                    for _ in range(min(options.jobs - fleet.open, 15)):
                        fleet.submit()
                    fleet.idle(max(1e-4, began + second + number / options.vehicles - time.perf_counter()))
            if second % 30 == 29:
                lags_s, fleet.lags_s = fleet.lags_s or [float("nan")], []
                used_s = sum(process.cpu_times()[:2]) - cpu_s
                cpu_s += used_s
                print(
                    f"{time.perf_counter() - began:4.0f} s: {fleet.done} done, {fleet.open} open;"
                    f" a job is answered in"
                    f" {statistics.median(lags_s):.3f} s (median), {max(lags_s):.2f} s (longest);"
                    f" {used_s / 30:.0%} of a core; {process.memory_info().rss / 1e6:.0f} MB"
                )
        peak_kib = int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1])
        print(f"peak memory {peak_kib * 1024 / 1e6:.0f} MB")
        troubles = ("broker_lost", "vehicle_lost", "vehicle_rested", "policy_failed", "daemon_stalled")
        lines = daemon.events()
        print({name: sum(line["event"] == name for line in lines) for name in troubles})
        solves_s = [line["solve_s"] for line in lines if line["event"] == "epoch"]
        print(f"{len(solves_s)} epochs, {statistics.median(solves_s):.3f} s (median), {max(solves_s):.1f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for flag, default in (("--vehicles", 5000), ("--jobs", 1500), ("--seconds", 240)):
        parser.add_argument(flag, type=int, default=default)
    with tempfile.TemporaryDirectory() as name, Mosquitto(Path(name) / "broker") as broker:
        run(Path(name), broker, parser.parse_args())
