"""kill -9 at random moments under load: python -m benchmarks.kills [KILLS JOBS]"""

import sys
import tempfile
from pathlib import Path

from tests.support.kills import kill_under_load
from tests.support.mosquitto import Mosquitto

if __name__ == "__main__":
    kills, jobs = map(int, sys.argv[1:] or (100, 10_000))
    with tempfile.TemporaryDirectory() as name, Mosquitto(Path(name) / "broker") as broker:
        outcome = kill_under_load(Path(name), broker, kills, jobs, seed=kills)
    print(f"{kills} kills, {jobs} jobs: {outcome}")
    sys.exit(any(outcome.values()))
