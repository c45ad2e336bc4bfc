"""`dss` and `dds`: try each candidate in rollouts, and take the one with the lowest mean."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from dispatcher.core.policy import Plan
from dispatcher.core.view import FleetView, Indices
from dispatcher.policies.dss.lanes import Lanes
from dispatcher.policies.dss.offers import Epoch, Offer
from dispatcher.policies.dss.present import Present
from dispatcher.policies.dss.problem import Problem
from dispatcher.policies.dss.progress import under_way
from dispatcher.policies.dss.rollouts import roll_out
from dispatcher.policies.dss.rules import EarliestDeadline, LongestWaiting
from dispatcher.policies.dss.sampling import Estimates, Sampler
from dispatcher.policies.dss.travel import Travel
from dispatcher.policies.dss.waiting import Waiting
from dispatcher.policies.matching import cheapest_matching
from dispatcher.policies.urgency import add_urgency
from dispatcher.settings.engine import EngineSettings

_MOST_CANDIDATES = 48
_NEAREST_JOBS = 4
_MOST_LOOSE_CHOICES = 16  # in one epoch; further vehicles keep the job that the matching gave them
_PRESSING_S = 900.0


class Dss:
    def __init__(self, settings: EngineSettings, *, sampled: bool = True) -> None:
        self.settings, self.lookahead = settings.dss, settings.dss.candidates
        self.rule = (EarliestDeadline if settings.dss.rule == "edf" else LongestWaiting)(settings)
        self.travel = Travel(settings.dss.motion)
        self._samples = settings.dss.samples if sampled else None
        self._budget_s = min(settings.dss.budget_s, settings.timeouts.solve_s / 2)

    def decide(self, view: FleetView) -> Plan:
        epoch, sampler = Epoch(view, self.rule.cranes), Sampler(view, self._samples, self._budget_s)
        log: list[dict[str, Any]] = []
        epoch.serve(partial(self._loose, epoch, sampler, log), partial(self._one_of, epoch, sampler, log))
        return Plan(epoch.pairings, memo=sampler.memo, detail={"candidates": log} if log else {})

    def _one_of(
        self, epoch: Epoch, sampler: Sampler, log: list[dict[str, Any]], offers: Sequence[Offer]
    ) -> None:
        offers = self.rule.ranked(epoch.view, offers)[:_MOST_CANDIDATES]
        if len(offers) == 1:
            epoch.pair(offers[0].row, offers[0].column, "it is the only candidate")
            return
        problem = Problem(epoch, self.travel, self.settings, [offer.column for offer in offers])
        candidates = [(problem.number_of[each.job.spec.id], problem.slot_of[each.column]) for each in offers]
        progress = under_way(problem)
        present = Present(problem, progress)
        estimates = sampler.estimate(
            len(offers), lambda dice: roll_out(Lanes(problem, present.draw(dice), progress), candidates)
        )
        _take_best(epoch, log, [(offer.row, offer.column) for offer in offers], estimates, "crane delay")

    def _loose(self, epoch: Epoch, sampler: Sampler, log: list[dict[str, Any]], rows: Indices) -> None:
        """The cheapest matching proposes; where jobs must be left waiting, rollouts may know better."""
        view = epoch.view
        matched = _matching(epoch, rows)
        for _ in range(_MOST_LOOSE_CHOICES):
            if not matched or len(matched) == len(rows) or not sampler.may_go_on():
                break
            (row, column), *rest = matched
            choices = _choices(view, row, column, np.setdiff1d(rows, [each for each, _ in rest]))
            if len(choices) == 1:
                epoch.pair(row, column, "it is the only candidate")
            else:
                waiting = Waiting(epoch, self.travel, self.settings, column, choices, rows)
                estimates = sampler.estimate(len(choices), waiting.roll_out)
                _take_best(epoch, log, [(each, column) for each in choices.tolist()], estimates, "waiting")
            rows, matched = rows[rows != epoch.paired[column]], rest
        for row, column in matched:
            epoch.pair(row, column, "that gives the least total waiting")
        # A vehicle that chose otherwise may have left its job to one that had none.
        if len(rows) > len(matched) and epoch.idle.any():
            for row, column in _matching(epoch, np.setdiff1d(rows, list(epoch.paired.values()))):
                epoch.pair(row, column, "that gives the least total waiting")


def _matching(epoch: Epoch, rows: Indices) -> list[tuple[int, int]]:
    view = epoch.view
    cost, allowed = view.seconds_to_start(), np.zeros_like(view.allowed)
    allowed[rows] = view.allowed[rows] & epoch.idle
    add_urgency(cost, view)
    jobs, vehicles = cheapest_matching(cost, allowed)
    return list(zip(jobs.tolist(), vehicles.tolist(), strict=True))


def _choices(view: FleetView, row: int, column: int, rows: Indices) -> Indices:
    """The matched job first, and then the nearest of its priority. None displaces one that is nearly due."""
    jobs = view.jobs
    if jobs.due_s[row] < view.now_s + _PRESSING_S:
        return np.array([row])
    rows = rows[view.allowed[rows, column] & (jobs.priority[rows] == jobs.priority[row]) & (rows != row)]
    return np.append(row, rows[view.drive_s[rows, column].argsort(kind="stable")[:_NEAREST_JOBS]])


def _take_best(
    epoch: Epoch, log: list[dict[str, Any]], pairs: list[tuple[int, int]], estimates: Estimates, measure: str
) -> None:
    view, best = epoch.view, estimates.best
    for index, (row, column) in enumerate(pairs):
        entry = {"job": view.jobs.ids[row], "vehicle": view.vehicles.ids[column], "chosen": index == best}
        mean_s, error_s = round(float(estimates.mean_s[index]), 2), round(float(estimates.error_s[index]), 2)
        log.append({**entry, "mean_s": mean_s, "standard_error_s": error_s, "samples": estimates.samples})
    second = min((index for index in range(len(pairs)) if index != best), key=lambda i: estimates.mean_s[i])
    runs = f"{estimates.samples} rollouts" if estimates.samples > 1 else "one rollout"
    why = (
        f"of {len(pairs)} candidates it gives the least weighted {measure} in {runs}: "
        f"{estimates.text(best)}, against {estimates.text(second)} for {view.jobs.ids[pairs[second][0]]}"
    )
    epoch.pair(*pairs[best], why)
