"""`dss` and `dds`: try each candidate in rollouts, and take the one with the lowest mean."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from dispatcher.core.policy import Plan
from dispatcher.core.view import WORKING, FleetView, Indices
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
from dispatcher.policies.hungarian import LEAST_TIME, Hungarian
from dispatcher.policies.matching import cheapest_matching
from dispatcher.policies.plans import plan_of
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
        if view.jobs.ids and not view.sequences:
            plan = self._without_sequences(epoch, sampler, log)
        else:
            epoch.serve(partial(self._loose, epoch, sampler, log), partial(self._one_of, epoch, sampler, log))
            plan = Plan(epoch.pairings)
        return replace(plan, memo=sampler.memo, detail={"candidates": log} if log else {})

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
        pairs = [(offer.row, offer.column) for offer in offers]
        _take(epoch, log, pairs, estimates, estimates.best, "crane delay")

    def _without_sequences(self, epoch: Epoch, sampler: Sampler, log: list[dict[str, Any]]) -> Plan:
        """The matching of `hungarian-imw`, in which rollouts review what the idle vehicles take."""
        view = epoch.view
        rows, columns = Hungarian(WORKING).match(view)
        if len(rows) == len(view.jobs.ids):
            return plan_of(view, rows, columns, LEAST_TIME)
        waiting = np.flatnonzero(view.jobs.holder < 0)
        new = np.flatnonzero(epoch.idle[columns] & (view.jobs.holder[rows] < 0))
        matched = list(zip(rows[new].tolist(), columns[new].tolist(), strict=True))
        self._review(epoch, sampler, log, matched, waiting, np.setdiff1d(waiting, rows))
        rows[new] = [epoch.paired[column] for _, column in matched]
        plan = plan_of(view, rows, columns, LEAST_TIME)
        reviewed = {pairing.vehicle: pairing for pairing in epoch.pairings}
        return Plan([reviewed.get(pairing.vehicle, pairing) for pairing in plan.pairings], plan.deferred)

    def _loose(self, epoch: Epoch, sampler: Sampler, log: list[dict[str, Any]], rows: Indices) -> None:
        """Beside sequences, only idle vehicles are matched, since a crane may need the others next."""
        matched = _matching(epoch, rows)
        self._review(epoch, sampler, log, matched, rows, np.setdiff1d(rows, [row for row, _ in matched]))
        # A vehicle that chose otherwise may have left its job to one that had none.
        if len(rows) > len(matched) and epoch.idle.any():
            for row, column in _matching(epoch, np.setdiff1d(rows, list(epoch.paired.values()))):
                epoch.pair(row, column, LEAST_TIME)

    def _review(
        self,
        epoch: Epoch,
        sampler: Sampler,
        log: list[dict[str, Any]],
        matched: list[tuple[int, int]],
        waiting: Indices,
        unmatched: Indices,
    ) -> None:
        """Pairs each vehicle with its matched job, unless rollouts show a gain from an unmatched one."""
        for number, (row, column) in enumerate(matched):
            choices = _choices(epoch.view, row, column, unmatched) if number < _MOST_LOOSE_CHOICES else ()
            if len(choices) > 1 and sampler.may_go_on():
                rollouts = Waiting(epoch, self.travel, self.settings, column, np.array(choices), waiting)
                estimates = sampler.estimate(len(choices), rollouts.roll_out)
                pairs = [(choice, column) for choice in choices]
                _take(epoch, log, pairs, estimates, estimates.clearly_best, "waiting")
                unmatched = np.setdiff1d(np.append(unmatched, row), epoch.paired[column])
            else:
                epoch.pair(row, column, LEAST_TIME)
            waiting = waiting[waiting != epoch.paired[column]]


def _matching(epoch: Epoch, rows: Indices) -> list[tuple[int, int]]:
    view = epoch.view
    cost, allowed = view.seconds_to_start(), np.zeros_like(view.allowed)
    allowed[rows] = view.allowed[rows] & epoch.idle
    add_urgency(cost, view)
    jobs, vehicles = cheapest_matching(cost, allowed)
    return list(zip(jobs.tolist(), vehicles.tolist(), strict=True))


def _choices(view: FleetView, row: int, column: int, rows: Indices) -> Sequence[int]:
    """The matched job first, and then the nearest of its priority. None displaces one that is nearly due."""
    jobs = view.jobs
    if jobs.due_s[row] < view.now_s + _PRESSING_S:
        return [row]
    rows = rows[view.allowed[rows, column] & (jobs.priority[rows] == jobs.priority[row])]
    return [row, *rows[view.drive_s[rows, column].argsort(kind="stable")[:_NEAREST_JOBS]].tolist()]


def _take(
    epoch: Epoch,
    log: list[dict[str, Any]],
    pairs: list[tuple[int, int]],
    estimates: Estimates,
    best: int,
    measure: str,
) -> None:
    view = epoch.view
    for index, (row, column) in enumerate(pairs):
        entry = {"job": view.jobs.ids[row], "vehicle": view.vehicles.ids[column], "chosen": index == best}
        mean_s, error_s = round(float(estimates.mean_s[index]), 2), round(float(estimates.error_s[index]), 2)
        log.append({**entry, "mean_s": mean_s, "standard_error_s": error_s, "samples": estimates.samples})
    second = min((index for index in range(len(pairs)) if index != best), key=lambda i: estimates.mean_s[i])
    runs = f"{estimates.samples} rollouts" if estimates.samples > 1 else "one rollout"
    verdict = "it gives the least" if best == estimates.best else "none gives clearly less"
    why = (
        f"of {len(pairs)} candidates {verdict} weighted {measure} in {runs}: "
        f"{estimates.text(best)}, against {estimates.text(second)} for {view.jobs.ids[pairs[second][0]]}"
    )
    epoch.pair(*pairs[best], why)
