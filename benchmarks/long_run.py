"""Memory and restart time after 100,000 and 1,000,000 events: python -m benchmarks.long_run"""

import json
import random
import statistics
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.bare_service import ROOT
from benchmarks.sites import grid
from benchmarks.wire import SIDE, Probe, place
from dispatcher.files.layouts.formats import write_layout
from dispatcher.times import from_iso
from tests.support.daemon import Daemon
from tests.support.mosquitto import Mosquitto

VEHICLES, EVENTS_A_JOB = 120, 4


def work(probe, draw, first, count):
    """Every event changes a job's state, so each is journalled: the job, and moving, working and done."""
    sent = finished = 0
    while finished < count:
        while sent < count and sent - finished < VEHICLES // 2:
            job = {"id": f"J{first + sent}", "pickup": place(draw), "dropoff": place(draw)}
            probe.client.publish(ROOT + "jobs/new", json.dumps(job), 1)
            sent += 1
        probe.client.loop(1)
        while probe.assigned:
            job, (_, vehicle) = probe.assigned.popitem()
            for status in ("moving", "working"):
                probe.report(vehicle, place(draw), status=status, job=job)
            probe.report(vehicle, place(draw), done=job)
            finished += 1
    probe.idle(2)


def restart_s(daemon):
    daemon.kill()
    daemon.events()  # catches up with the log before the clock starts
    began = time.time()
    return from_iso(daemon.start().events("daemon_online")[-1]["timestamp"]) - began


def measure(jobs):
    with tempfile.TemporaryDirectory() as name, Mosquitto(Path(name) / "broker") as broker:
        write_layout(grid(SIDE), Path(name) / "layout.json")
        settings = 'policy = "hungarian-i"\ntimeouts.silence_s = 1e6'
        with Daemon(Path(name), broker.url, Path(name) / "layout.json", settings=settings) as daemon:
            draw, probe = random.Random(1), Probe(broker.port)
            for number in range(VEHICLES):
                probe.report(f"V{number}", place(draw))
            work(probe, draw, 0, jobs)
            memory_mb = psutil.Process(daemon.process.pid).memory_info().rss / 1e6
            seconds = statistics.median(restart_s(daemon) for _ in range(5))
            disk_mb = sum(path.stat().st_size for path in daemon.data_dir.iterdir()) / 1e6
    print(
        f"{jobs * EVENTS_A_JOB:,} events: {memory_mb:.0f} MB, restart {seconds:.2f} s, disk {disk_mb:.0f} MB"
    )
    return memory_mb, seconds


if __name__ == "__main__":
    short, long = (measure(events // EVENTS_A_JOB) for events in (100_000, 1_000_000))
    print(f"ratios: memory {long[0] / short[0]:.2f}, restart {long[1] / short[1]:.2f}")
