"""The container terminal, and a look into the rollouts of its epochs."""

import numpy as np

from dispatcher.policies.dss.lanes import Lanes
from dispatcher.policies.dss.offers import Epoch
from dispatcher.policies.dss.policy import Dss
from dispatcher.policies.dss.present import Present
from dispatcher.policies.dss.problem import Problem
from dispatcher.policies.dss.progress import under_way
from dispatcher.policies.dss.rollouts import roll_out
from dispatcher.policies.dss.times import Dice
from dispatcher.settings.engine import EngineSettings
from dispatcher.simulation.studies.scenario import ScenarioSource
from dispatcher.simulation.terminal.scenario import terminal


def scenario(dss=None, **keys):
    return terminal(ScenarioSource("test", EngineSettings(dss=dss or {}), keys))


class Rollouts:
    """Those of one pairing at one epoch."""

    def __init__(self, settings, view, job, vehicle, samples=1, seed=0):
        dss, column = Dss(settings), view.vehicles.column[vehicle]
        self.problem = problem = Problem(Epoch(view, dss.rule.cranes), dss.travel, settings.dss, [column])
        self.under_way = under_way(problem)
        self.draws = Present(problem, self.under_way).draw(Dice(np.random.default_rng(seed), samples))
        candidate = (problem.number_of[job], problem.slot_of[column])
        self.scores_s = roll_out(Lanes(problem, self.draws, self.under_way), [candidate])[0]
