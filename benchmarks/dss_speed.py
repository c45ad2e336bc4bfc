"""Vectorised rollouts against the same ones run one by one, and the time of a whole decision.

python -m benchmarks.dss_speed
"""

import statistics
import time
from functools import partial

import numpy as np

from benchmarks.dss_plain import PlainRollouts
from dispatcher.policies.dss.lanes import Lanes
from dispatcher.policies.dss.offers import Epoch
from dispatcher.policies.dss.policy import Dss
from dispatcher.policies.dss.present import Present
from dispatcher.policies.dss.problem import Problem
from dispatcher.policies.dss.progress import under_way
from dispatcher.policies.dss.rollouts import roll_out
from dispatcher.policies.dss.rules import EarliestDeadline
from dispatcher.policies.dss.times import Dice
from dispatcher.settings.engine import EngineSettings
from dispatcher.simulation.studies.scenario import ScenarioSource
from dispatcher.simulation.terminal.scenario import Run, terminal


def views_of_a_run(rule, **keys):
    """The settings, and every epoch of a run with 9 AGVs at which there was a choice."""
    scenario = terminal(ScenarioSource("terminal", EngineSettings(dss={"rule": rule}), keys))
    views = []

    class Noting(EarliestDeadline):
        def decide(self, view):
            plan = super().decide(view)
            if plan.pairings and len(view.jobs.ids) > 1:
                views.append(view)
            return plan

    Run(scenario, Noting(scenario.settings), 9, seed=0).finish()
    return scenario.settings, views


def start_of(dss, view, samples):
    """The lanes from which the rollouts start, and the candidates."""
    epoch = Epoch(view, dss.rule.cranes)
    pairs = [(job, epoch.nearest(row)) for row, job in enumerate(view.jobs.ids)]
    problem = Problem(epoch, dss.travel, dss.settings, [column for _, column in pairs])
    progress = under_way(problem)
    draws = Present(problem, progress).draw(Dice(np.random.default_rng(view.epoch), samples))
    candidates = [(problem.number_of[job], problem.slot_of[column]) for job, column in pairs]
    return Lanes(problem, draws, progress), candidates


def cpu_ms(action):
    """The least of three."""
    times_s = []
    for _ in range(3):
        began_s = time.process_time()
        action()
        times_s.append(time.process_time() - began_s)
    return 1000 * min(times_s)


def main():
    print("| Rule | Vectorised, ms | One by one, ms | Ratio | Whole decision at s = 20, ms |")
    print("| --- | --- | --- | --- | --- |")
    for rule in ("edf", "lwf"):
        settings, views = views_of_a_run(rule)
        dss, rows = Dss(settings), []
        for view in views[10:80:7]:
            start, candidates = start_of(dss, view, 200)
            fast, plain = (
                partial(roll_out, start, candidates),
                partial(PlainRollouts(start).roll_out, candidates),
            )
            np.testing.assert_allclose(fast(), plain(), atol=1e-6)
            rows.append((cpu_ms(fast), cpu_ms(plain), cpu_ms(partial(dss.decide, view))))
        fast_ms, plain_ms, decision_ms = map(statistics.median, zip(*rows, strict=True))
        print(f"| `{rule}` | {fast_ms:.1f} | {plain_ms:.1f} | {plain_ms / fast_ms:.1f} | {decision_ms:.1f} |")


if __name__ == "__main__":
    main()
