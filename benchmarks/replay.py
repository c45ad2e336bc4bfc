"""How fast the shipyard replays with 120 vehicles, and whether a long log costs more for each job.

python -m benchmarks.replay [--policy NAME]... [--days N]

Times are CPU seconds of one process. `fifo`, which solves nothing, is the baseline of the same run.
"""

import argparse
import time

from dispatcher.settings.engine import EngineSettings
from dispatcher.simulation.scenarios.registry import load_scenario
from dispatcher.simulation.worlds.world import run_workload

SHORT_DAYS = 3


def measure(policy, days):
    workload = load_scenario("shipyard", EngineSettings(), overrides={"days": days}).workload(120, seed=0)
    started_s = time.process_time()
    outcome = run_workload(workload, policy)
    spent_s = time.process_time() - started_s
    assert outcome.done == len(workload.jobs)
    return spent_s, f"{policy}, {days} days: {outcome.done / spent_s:,.0f} jobs a second"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--policy", action="append")
    parser.add_argument("--days", type=int, default=30, help="of the long run, with the last policy; 0: none")
    arguments = parser.parse_args()
    baseline_s, line = measure("fifo", SHORT_DAYS)
    print(line, flush=True)
    for policy in arguments.policy or ["hungarian-imw", "balanced"]:
        short_s, line = measure(policy, SHORT_DAYS)
        print(f"{line}, {short_s / baseline_s:.2f} times as long as fifo", flush=True)
    if arguments.days:
        long_s, line = measure(policy, arguments.days)
        print(f"{line}, {long_s / short_s:.1f} times as long as {SHORT_DAYS} days")


if __name__ == "__main__":
    main()
