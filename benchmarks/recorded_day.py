"""How close a replay comes to the mean wait of the run that it replays.

python -m benchmarks.recorded_day [--seeds N] [--demo SECONDS] [--speed N] [--scenario NAME]

The baseline is the same replay at the stated speeds, as `replay --ideal-fleet` runs it.
"""

import argparse
import os
import signal
import subprocess
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from dispatcher.core.model.specs import VehicleSpec
from dispatcher.settings.engine import EngineSettings
from dispatcher.simulation.logs.export import read_recording
from dispatcher.simulation.studies.comparison import compare
from dispatcher.simulation.studies.scenario import Replay
from dispatcher.simulation.worlds.calibration import Calibration
from dispatcher.simulation.worlds.workload import Workload
from tests.support.commands import DISPATCHER, dispatcher
from tests.support.recorded_world import RecordedWorld, grid, random_jobs

JOBS, NOISE = 300, 0.15
FLEET = [VehicleSpec(f"V{n}", f"{n}_0", speed_mps=2, loaded_speed_mps=1.5) for n in range(6)]
SLOWER = Calibration({(None, 2): 1.2}, {(None, 1.5): 0.8}, reaction_s=6)
FLEETS = {
    "slower than stated": SLOWER,
    "slower, without positioning": replace(SLOWER, without_positioning=frozenset(each.id for each in FLEET)),
}


def measure(name, export):
    day = read_recording(export, print)
    recorded_s, replay = day.outcome.counted_wait_s.mean(), Replay(day.workload)
    replayed_s, ideal_s = (
        compare(each, day, [], 0, lambda share: None).replayed_wait_s
        for each in (replay, replay.with_ideal_fleet())
    )
    gaps = (
        f"replayed {replayed_s / recorded_s - 1:+.1%}, at the stated speeds {ideal_s / recorded_s - 1:+.1%}"
    )
    print(f"{name}, {len(day.workload.jobs)} jobs: recorded {recorded_s:.1f} s, {gaps}", flush=True)


def demo_export(folder, seconds, speed, scenario):
    """The demo keeps its journal in a temporary folder, so it is exported while the demo runs."""
    command = [*DISPATCHER, "demo", "--duration", "0", "--speed", str(speed), "--scenario", scenario]
    variables = os.environ | {"TMPDIR": str(folder)}
    with subprocess.Popen(command, env=variables, stdout=subprocess.PIPE) as demo:
        try:
            demo.stdout.readline()
            time.sleep(seconds)
            (data_dir,) = folder.glob("dispatcher-demo-*")
            (export := folder / "demo.jsonl").write_text(dispatcher("export", "--data-dir", data_dir).stdout)
        finally:
            demo.send_signal(signal.SIGINT)
            demo.communicate()
    return export


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--demo", type=float, default=60, help="real seconds of the demo; 0: none")
    parser.add_argument("--speed", type=float, default=120, help="of the demo; lower it on a busy machine")
    parser.add_argument("--scenario", default="shipyard", help="of the demo")
    arguments, layout = parser.parse_args(), grid()
    for name, calibration in FLEETS.items():
        for seed in range(arguments.seeds):
            jobs = random_jobs(layout.node_ids, JOBS, 70, seed)
            workload = Workload(layout, EngineSettings(), FLEET, jobs, calibration=calibration)
            with tempfile.TemporaryDirectory() as folder:
                measure(
                    f"{name}, seed {seed}", RecordedWorld(Path(folder), workload, NOISE, seed).export()[1]
                )
    if arguments.demo:
        with tempfile.TemporaryDirectory() as folder:
            measure(
                "the demo", demo_export(Path(folder), arguments.demo, arguments.speed, arguments.scenario)
            )


if __name__ == "__main__":
    main()
