"""A batch of draws, laid out so that a step of the rollouts needs only flat look-ups."""

import numpy as np

from dispatcher.policies.dss.present import Draws
from dispatcher.policies.dss.problem import NO_CRANE, Problem


class Tables:
    """The first index is the visit. Drawn times then go by `job * samples + sample`, and others by job."""

    def __init__(self, problem: Problem, draws: Draws) -> None:
        self.samples = draws.away_s.shape[2]
        before_s = np.where(problem.gives[:, :, None], draws.away_s, 0)
        after_s = draws.away_s - before_s
        after_s[problem.crane == NO_CRANE] = -np.inf
        for visit, number in draws.in_hand:
            before_s[visit, number] = 0
        self.before_s, self.after_s = before_s.reshape(3, -1), after_s.reshape(3, -1)
        self.handover_s, self.lots = draws.handover_s.reshape(3, -1), draws.lots.ravel()
        self.carry_in_s = np.where(problem.unloads, 0, problem.carry_s).ravel()
        """By `kind * size + job`: the loaded drive before the job's turn."""
        self.carry_out_s = np.where(problem.unloads, problem.carry_s, 0).ravel()
        self.has_unloads = bool(problem.unloads.any())
        self.has_pull_in = [bool(each.any()) for each in problem.pull_in_s]
        is_slow = (problem.pull_in_s[:, :, None] > draws.away_s).any()
        self.points_matter = bool(is_slow or (self.has_unloads and any(self.has_pull_in)))
        """They do not if the next vehicle can always pull in while the crane is away."""
