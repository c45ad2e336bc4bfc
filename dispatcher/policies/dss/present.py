"""Draws the times of a batch of samples. Work under way is drawn given how long it has already taken."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from dispatcher.core.estimates.distributions import Floats
from dispatcher.core.model.events import CraneReported
from dispatcher.policies.dss.problem import FETCH, NO_CRANE, NO_STOP, STORE, TURN, Problem
from dispatcher.policies.dss.progress import Progress
from dispatcher.policies.dss.stops import RUNS, Stop
from dispatcher.policies.dss.times import Dice, Times

_READY = ("waiting", "idle")


class Draws(NamedTuple):
    """The last axis runs over the samples. All candidates share them."""

    away_s: Floats
    """By visit and job."""
    handover_s: Floats
    """By visit and job."""
    crane_free_s: Floats
    """When each crane is ready for its next vehicle or, if it has nothing in hand, for its next job."""
    in_hand: list[tuple[int, int]]
    """The visits and jobs for which `crane_free_s` already counts all that comes before the handover."""
    vehicle_free_s: Floats
    """For the vehicles on loose jobs."""
    lots: Floats
    """To break the ties of `lwf`."""


class _Visit(NamedTuple):
    visit: int
    number: int
    progress: Progress | None
    """None unless its vehicle is bound for this visit next."""


class Present:
    def __init__(self, problem: Problem, under_way: list[Progress]) -> None:
        self._problem, self._view = problem, problem.view
        self._stops = [
            (v, n, box.stops[v])
            for n, box in problem.boxes.items()
            for v in range(3)
            if box.stops[v] is not NO_STOP
        ]
        self._runs_s = np.array([2 * stop.run_s(problem.boxes[n].job.spec) for _, n, stop in self._stops])
        self._next: dict[int, list[_Visit]] = defaultdict(list)
        """Whom each crane serves next."""
        by_number = {each.number: each for each in under_way}
        for number in problem.first:
            if number in problem.boxes and not self._next[crane := problem.boxes[number].cranes[TURN]]:
                progress = by_number.get(number)
                self._next[crane] = [
                    _Visit(TURN, number, progress if progress and progress.visit == TURN else None)
                ]
        for each in under_way:
            crane = problem.boxes[each.number].cranes[each.visit]
            has_asked = each.visit == FETCH or (each.visit == STORE and each.is_there)
            if has_asked and (crane == NO_CRANE or not self._next[crane]):
                self._next[crane].append(_Visit(each.visit, each.number, each))

    def draw(self, dice: Dice) -> Draws:
        problem = self._problem
        visits, numbers, stops = zip(*self._stops, strict=True)
        away_s, handover_s = np.zeros((2, 3, problem.size, dice.samples))
        away_s[visits, numbers] = dice.draw([stop.away for stop in stops]) + self._runs_s[:, None]
        handover_s[visits, numbers] = dice.draw([stop.handover for stop in stops])
        crane_free_s = np.full((len(problem.crane_numbers), dice.samples), -np.inf)
        in_hand = []
        for key, crane in problem.crane_numbers.items():
            if not self._next.get(crane):
                crane_free_s[crane] = self._finish_last(dice, key, -math.inf)
            for visit, number, progress in self._next.get(crane, ()):
                ready_s, rest_s = self._draw_next(dice, key, _Visit(visit, number, progress))
                if crane != NO_CRANE:
                    crane_free_s[crane] = ready_s
                    in_hand.append((visit, number))
                if rest_s is not None:
                    handover_s[visit, number] = rest_s
        lots = dice.noise(problem.size) if problem.rule == "lwf" else np.empty(0)
        return Draws(away_s, handover_s, crane_free_s, in_hand, problem.outlook.draw_free_s(dice), lots)

    def _draw_next(self, dice: Dice, key: str | int, turn: _Visit) -> tuple[Floats, Floats | None]:
        """When the crane is ready for this vehicle and, if the vehicle is there, the handover's time."""
        box, progress, now_s = self._problem.boxes[turn.number], turn.progress, self._view.now_s
        stop, spec = box.stops[turn.visit], box.job.spec
        if progress is not None and progress.handover_s is not None:
            began_s = np.full(dice.samples, progress.handover_s)
            return began_s, _stage(dice, stop.handover, -progress.handover_s, progress.handover_rest_s)
        in_place_s = math.inf
        if progress and progress.is_there:
            point_free_s = self._problem.point_free_s[box.cranes[turn.visit], 0]
            in_place_s = max(progress.arrival_s, point_free_s) + stop.pull_in_s
        # A vehicle that is still in place shows that the crane was not ready in time to have served it.
        unready_s = 0.0 if progress and progress.is_waiting else -stop.handover.most_s
        unready_s = unready_s if in_place_s < unready_s else -math.inf
        if not stop.gives:
            ready_s = self._finish_last(dice, key, unready_s)
        elif (
            (said := self._said(key))
            and said.job in (None, spec.id)
            and said.phase in (*stop.stages, "waiting")
        ):
            ready_s = self._finish_stages(dice, stop, stop.run_s(spec), said)
        else:
            trip = box.job.trip if turn.visit != TURN else None
            asked_s = (trip.given_s if trip else box.job.ready_s) - now_s
            ready_s = np.maximum(self._finish_last(dice, key, -math.inf), asked_s) + 2 * stop.run_s(spec)
            if stop.away.most_s > 0:
                ready_s = ready_s + dice.draw_beyond(stop.away, unready_s - ready_s)
        if in_place_s == math.inf:
            return ready_s, None
        return ready_s, dice.draw_beyond(stop.handover, -np.maximum(ready_s, in_place_s))

    def _said(self, key: str | int) -> CraneReported | None:
        """The crane's report, unless a vehicle has left it since with another job."""
        if not isinstance(key, str) or (said := self._view.cranes.get(key)) is None:
            return None
        last = self._view.departures.get(key)
        is_open = said.job in self._problem.number_of and (last is None or said.job != last.spec.id)
        return said if last is None or is_open or said.time_s >= last.time_s else None

    def _finish_last(self, dice: Dice, key: str | int, unready_s: float) -> Floats:
        """When the crane has put away the last box that it took."""
        view = self._view
        if not isinstance(key, str):
            name = self._problem.lines[key].name if key >= 0 else ""
            return np.full(dice.samples, view.advanced_s.get(name, -math.inf) - view.now_s)
        last, said = view.departures.get(key), self._said(key)
        if last is None or not last.took:
            return np.full(dice.samples, last.time_s - view.now_s if last else -np.inf)
        stop = self._problem.taking[key]
        run_s = stop.run_s(last.spec)
        if said and (
            said.phase in _READY or (said.phase in stop.stages and said.job in (None, last.spec.id))
        ):
            return self._finish_stages(dice, stop, run_s, said)
        from_s = last.time_s - view.now_s + 2 * run_s
        return from_s + dice.draw_beyond(stop.away, unready_s - from_s if stop.away.most_s > 0 else 0.0)

    def _finish_stages(self, dice: Dice, stop: Stop, run_s: float, said: CraneReported) -> Floats:
        since_s = said.time_s - self._view.now_s
        if said.phase is None or said.phase not in stop.stages:
            return np.full(dice.samples, since_s)
        names = list(stop.stages)
        current, *later = names[names.index(said.phase) :]
        if said.remaining_s is None:
            since_s += run_s * (current in RUNS)
        rest_s = None if said.remaining_s is None else since_s + said.remaining_s
        end_s = since_s + _stage(dice, stop.stages[current], -since_s, rest_s)
        if later:
            end_s += dice.draw([stop.stages[name] for name in later]).sum(axis=0)
        return end_s + run_s * sum(name in RUNS for name in later)


def _stage(dice: Dice, times: Times, taken_s: float, stated_rest_s: float | None) -> Floats:
    """The whole time of a stage under way. One that is past its stated end needs as long again."""
    if stated_rest_s is None:
        return dice.draw_beyond(times, taken_s)
    return np.full(dice.samples, taken_s + abs(stated_rest_s), float)
