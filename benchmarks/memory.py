"""The default limits, 10,000 vehicles and 20,000 jobs, under a cap on memory: python -m benchmarks.memory"""

import argparse
import random
import re
import resource
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.quiet_fleet import QuietFleet, patient_daemon
from benchmarks.sites import CLASSES_KG, grid
from dispatcher.settings.engine import LimitSettings
from tests.support.mosquitto import Mosquitto

TROUBLES = ("policy_failed", "broker_lost", "dispatch_failed")


class FullSite(QuietFleet):
    def fill(self, nodes):
        """The jobs come first, so that all of them wait when the vehicles join."""
        limits, draw = LimitSettings(), random.Random(1)
        for number in self.in_batches(range(limits.open_jobs), "job_queued"):
            pickup, dropoff = draw.sample(nodes, 2)
            fields = {"priority": number % 2, "weight_kg": draw.choice(CLASSES_KG)}
            self.send("jobs/new", id=f"J{number}", pickup=pickup, dropoff=dropoff, **fields)
        for number in self.in_batches(range(limits.vehicles), "vehicle_joined"):
            self.report(f"V{number}", draw.choice(nodes), capacity_kg=CLASSES_KG[number % 3])

    def jobs_by_vehicle(self):
        return {vehicle: job for job, (_, vehicle) in sorted(self.assigned.items(), key=lambda item: item[1])}

    def peaks(self):
        status = Path(f"/proc/{self.daemon.process.pid}/status").read_text()
        resident_mb, mapped_mb = (
            int(re.search(rf"{name}:\s*(\d+)", status)[1]) * 1024 / 1e6 for name in ("VmHWM", "VmPeak")
        )
        return f"peak memory {resident_mb:.0f} MB, address space {mapped_mb:.0f} MB"


def run(folder, broker, options):
    layout = grid(options.side)
    cap = partial(resource.setrlimit, resource.RLIMIT_AS, (int(options.cap_mb * 1e6),) * 2)
    daemon = patient_daemon(folder, broker, layout)
    try:
        daemon.start(preexec_fn=cap)
        site = FullSite(broker.port, daemon)
        site.fill(layout.node_ids)
        site.wait_until(lambda: len(site.jobs_by_vehicle()) >= options.assigned, 2)
        print(f"{options.assigned} have a job after {site.daemon_cpu_s():.0f} s of CPU; {site.peaks()}")

        daemon.kill()
        daemon.start(wait=False, preexec_fn=cap)
        site.wait_until(lambda: site.logged("daemon_online") == 2, 2)
        done = dict(list(site.jobs_by_vehicle().items())[:100])
        for vehicle, job in done.items():
            site.report(vehicle, layout.node_ids[0], done=job, capacity_kg=max(CLASSES_KG))
        site.wait_until(lambda: not done.items() & site.jobs_by_vehicle().items(), 2)
        print(f"after a kill, 100 have a new job in {site.daemon_cpu_s():.0f} s of CPU; {site.peaks()}")
        print({name: len(daemon.events(name)) for name in TROUBLES})
    finally:
        daemon.kill()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cap-mb", type=float, default=2000, help="on the daemon's address space")
    parser.add_argument("--side", type=int, default=70, help="of the grid, in nodes")
    parser.add_argument("--assigned", type=int, default=10_000, help="how many vehicles to wait for")
    with tempfile.TemporaryDirectory() as name, Mosquitto(Path(name) / "broker") as broker:
        run(Path(name), broker, parser.parse_args())
