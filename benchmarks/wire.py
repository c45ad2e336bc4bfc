"""The daemon against a bare aiomqtt service, through Mosquitto: python -m benchmarks.wire [latency|cpu]

With `buffers`, the baseline is the daemon itself on paho's public interface alone.
"""

import json
import random
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import paho.mqtt.client as mqtt
import psutil

from benchmarks.bare_service import ROOT
from benchmarks.sites import grid
from dispatcher.files.layouts.formats import write_layout
from tests.support.daemon import Daemon
from tests.support.mosquitto import Mosquitto

SIDE = 21
ROUNDS = 3


class Probe:
    """Single-threaded, so that it adds as little as it can to either side's time."""

    def __init__(self, port):
        self.assigned = {}
        self.client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        self.client.on_message, self.client.max_inflight_messages = self._hear, 0
        self.client.connect("127.0.0.1", port)
        self.client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.client.subscribe(ROOT + "vehicles/+/assignment", 1)

    def _hear(self, _client, _data, message):
        heard_at, job = time.perf_counter(), json.loads(message.payload)["job"]
        if job:
            self.assigned[job["id"]] = (heard_at, message.topic.split("/")[-2])

    def report(self, vehicle, node, **fields):
        self.client.publish(
            f"{ROOT}vehicles/{vehicle}/state", json.dumps({"status": "idle", "node": node, **fields})
        )

    def idle(self, seconds):
        until = time.perf_counter() + seconds
        while (left := until - time.perf_counter()) > 0:
            self.client.loop(left)

    def ask(self, job, pickup, dropoff):
        """Returns the seconds until the assignment came."""
        began = time.perf_counter()
        self.client.publish(
            ROOT + "jobs/new", json.dumps({"id": job, "pickup": pickup, "dropoff": dropoff}), 1
        )
        while job not in self.assigned:
            self.client.loop(1)
            assert time.perf_counter() - began < 60
        heard_at, vehicle = self.assigned.pop(job)
        self.report(vehicle, dropoff, done=job)
        return heard_at - began


@contextmanager
def service(kind):
    with tempfile.TemporaryDirectory() as name, Mosquitto(Path(name) / "broker") as broker:
        if kind != "bare":
            write_layout(grid(SIDE), Path(name) / "layout.json")
            daemon = Daemon(Path(name), broker.url, Path(name) / "layout.json")
            if kind == "unbuffered":
                daemon.command[1:3] = ["-m", "benchmarks.unbuffered_daemon"]
            process = daemon.start().process
        else:
            command = [sys.executable, "-m", "benchmarks.bare_service", str(broker.port)]
            process = subprocess.Popen(command, stdout=subprocess.PIPE)
            process.stdout.readline()
        try:
            yield psutil.Process(process.pid), Probe(broker.port)
        finally:
            process.kill()
            process.wait()


def place(draw):
    return f"N{draw.randrange(SIDE * SIDE)}"


def latencies_s(kind, pause_s, jobs=600, warm_up=200):
    draw, times = random.Random(1), []
    with service(kind) as (_, probe):
        for number in range(120):
            probe.report(f"V{number}", place(draw))
        probe.idle(0.5)
        for number in range(warm_up + jobs):
            times.append(probe.ask(f"J{number}", place(draw), place(draw)))
            probe.idle(pause_s)
    return times[warm_up:]


def cpu_per_state_s(kind, vehicles=5000, seconds=6):
    """A job each second makes the daemon journal every position, as it would at a busy site."""
    draw = random.Random(1)
    with service(kind) as (process, probe):
        for second in range(-2, seconds):
            if second == 0:
                before_s = sum(process.cpu_times()[:2])
            began = time.perf_counter()
            for number in range(vehicles):
                probe.report(f"V{number}", place(draw), battery_pct=90 - second)
                if number % 10 == 9:
                    probe.idle(began + number / vehicles - time.perf_counter())
            probe.ask(f"J{second}", place(draw), place(draw))
        return (sum(process.cpu_times()[:2]) - before_s) / (vehicles * seconds)


def in_turns(measure):
    baseline = "unbuffered" if "buffers" in sys.argv else "bare"
    results = {baseline: [], "daemon": []}
    for _ in range(ROUNDS):
        for kind, values in results.items():
            values.append(measure(kind))
    return results[baseline], results["daemon"]


if __name__ == "__main__":
    for pause_s in () if "cpu" in sys.argv else (0.01, 0.002):
        results = in_turns(partial(latencies_s, pause_s=pause_s))
        pooled = ([1000 * each for run in runs for each in run] for runs in results)
        bare, ours = (statistics.quantiles(times, n=100) for times in pooled)
        for name, index in (("median", 49), ("99th percentile", 98)):
            times = f"{ours[index]:.2f} ms against {bare[index]:.2f} ms"
            print(
                f"latency, {pause_s} s between jobs, {name}: {times}, ratio {ours[index] / bare[index]:.2f}"
            )
    if "latency" not in sys.argv:
        bare, ours = (1e6 * statistics.median(values) for values in in_turns(cpu_per_state_s))
        print(f"CPU for a state message: {ours:.0f} µs against {bare:.0f} µs, ratio {ours / bare:.2f}")
