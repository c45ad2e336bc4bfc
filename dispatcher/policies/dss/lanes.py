"""Many rollouts side by side. A *lane* is one candidate with one sample.

Boxes are fetched in the order of assignment, so all times of a job follow at once when it gets its vehicle,
and no list of events is needed. There are two exceptions. A job behind a gap in its sequence is held until
the gap is served, and an unloaded box joins the queue of its yard crane only when it gets there.
"""

import copy
from typing import Self

import numpy as np

from dispatcher.core.estimates.distributions import Floats
from dispatcher.core.view import Indices
from dispatcher.policies.dss.present import Draws
from dispatcher.policies.dss.problem import FETCH, STORE, TURN, Problem
from dispatcher.policies.dss.progress import Progress
from dispatcher.policies.dss.tables import Tables

_STATE = (
    "sample", "free_s", "place", "kind", "line", "delay_s", "next", "crane_free_s", "point_free_s", "served",
    "owner", "reach_s", "to_store",
)  # fmt: skip


class Lanes:
    """State has a row for each lane. A *seat* is a vehicle in a lane: `lane * fleet + slot`."""

    def __init__(self, problem: Problem, draws: Draws, under_way: list[Progress]) -> None:
        """One lane for each sample, with the work under way carried on as far as it goes."""
        self.problem, self.tables = problem, Tables(problem, draws)
        count, cranes, idle = self.tables.samples, len(problem.crane_numbers), len(problem.idle)
        self.fleet = fleet = len(problem.columns)
        self.sample = np.arange(count)
        self.free_s = np.full((count, fleet), np.inf)
        self.free_s[:, :idle] = 0
        self.free_s[:, idle : idle + len(draws.vehicle_free_s)] = draws.vehicle_free_s.T
        self.place, self.kind = np.tile(problem.place, (count, 1)), np.tile(problem.kind, (count, 1))
        self.line = np.full((count, fleet), -1)
        """The sequence of each vehicle's job."""
        self.delay_s = np.zeros((count, fleet))
        """The crane's wait for each vehicle's job."""
        self.to_store = np.full((count, fleet), -1)
        """The job that each vehicle is taking to the yard; its `free_s` is then when it gets there."""
        self.next = np.tile(np.array(problem.first, np.intp), (count, 1))
        """Each sequence's first job without a vehicle."""
        self.crane_free_s = draws.crane_free_s.T.copy()
        self.point_free_s = np.tile(problem.point_free_s, (count, 1, 1))
        self.served = np.zeros((count, cranes), np.intp)
        self.owner, self.reach_s = np.full((count, 0), -1), np.zeros((count, 0))
        """The slot of each held job's vehicle, and when it gets to the crane; empty until one is held."""
        self._resume(under_way)

    def _resume(self, under_way: list[Progress]) -> None:
        problem, lanes = self.problem, self.sample
        reached: dict[int, tuple[Indices, Floats]] = {}
        for each in under_way:
            box, jobs, seats = (
                problem.boxes[each.number],
                np.full_like(lanes, each.number),
                lanes * self.fleet,
            )
            seats += each.slot
            time_s = np.full(len(lanes), each.arrival_s)
            self.line.put(seats, box.line)
            if each.visit == STORE:
                self.free_s.put(seats, time_s)
                self.to_store.put(seats, jobs)
                self.place.put(seats, problem.end_place[problem.kind[each.slot], each.number])
                if each.is_there:
                    self.store(lanes, seats)
                continue
            if each.visit == FETCH:
                given_s = box.job.trip.given_s - problem.view.now_s if box.job.trip else -np.inf
                time_s = self._fetch(lanes, seats, jobs, time_s, given_s)
            reached[each.number] = seats, time_s
        for each in under_way:
            while (
                number := int(self.next[0, problem.boxes[each.number].line])
            ) <= each.number and number in reached:
                seats, time_s = reached.pop(number)
                self._take_turn(lanes, seats, np.full_like(lanes, number), time_s)
        for number, (seats, time_s) in reached.items():
            self._hold(lanes, seats, np.full_like(lanes, number), time_s)

    def repeated(self, times: int) -> Self:
        many = copy.copy(self)
        for name in _STATE:
            setattr(many, name, np.concatenate([getattr(self, name)] * times))
        return many

    def give(
        self, lanes: Indices, seats: Indices, jobs: Indices, now_s: Floats, *, in_turn: bool = True
    ) -> None:
        """Unless `in_turn`, a job need not be the next of its sequence."""
        problem = self.problem
        lines = problem.line.take(jobs)
        self.line.put(seats, lines)
        arrival_s = now_s + problem.drive_s.take(self.place.take(seats) * problem.size + jobs)
        reach_s = self._fetch(lanes, seats, jobs, arrival_s, now_s)
        if not in_turn and (early := jobs != self.next[lanes, lines]).any():
            self._hold(lanes[early], seats[early], jobs[early], reach_s[early])
            lanes, seats, jobs, reach_s = lanes[~early], seats[~early], jobs[~early], reach_s[~early]
        while len(lanes):
            self._take_turn(lanes, seats, jobs, reach_s)
            if not self.owner.size:
                return
            is_held = self.owner[lanes, jobs + 1] >= 0
            lanes, jobs = lanes[is_held], jobs[is_held] + 1
            seats, reach_s = lanes * self.fleet + self.owner[lanes, jobs], self.reach_s[lanes, jobs]

    def store(self, lanes: Indices, seats: Indices) -> None:
        jobs, arrival_s = self.to_store.take(seats), self.free_s.take(seats)
        self.free_s.put(seats, self._visit(STORE, lanes, jobs, arrival_s, -np.inf)[0])
        self.to_store.put(seats, -1)

    def _hold(self, lanes: Indices, seats: Indices, jobs: Indices, reach_s: Floats) -> None:
        if not self.owner.size:
            shape = (len(self.sample), self.problem.size)
            self.owner, self.reach_s = np.full(shape, -1), np.zeros(shape)
        self.owner[lanes, jobs], self.reach_s[lanes, jobs] = seats % self.fleet, reach_s
        self.free_s.put(seats, np.inf)

    def _leg(self, seats: Indices, jobs: Indices) -> Indices:
        return jobs if len(self.problem.carry_s) == 1 else self.kind.take(seats) * self.problem.size + jobs

    def _fetch(
        self, lanes: Indices, seats: Indices, jobs: Indices, arrival_s: Floats, given_s: Floats | float
    ) -> Floats:
        """When the vehicle gets to where the job has its turn."""
        left_s = self._visit(FETCH, lanes, jobs, arrival_s, given_s)[0]
        return left_s + self.tables.carry_in_s.take(self._leg(seats, jobs))

    def _take_turn(self, lanes: Indices, seats: Indices, jobs: Indices, reach_s: Floats) -> None:
        problem, legs = self.problem, self._leg(seats, jobs)
        free_s, ready_s, start_s = self._visit(TURN, lanes, jobs, reach_s, problem.ready_s.take(jobs))
        # What a crane has waited already is the same for every candidate.
        self.delay_s.put(seats, np.maximum(start_s, 0) - np.maximum(ready_s, 0))
        if self.tables.has_unloads:
            free_s = free_s + self.tables.carry_out_s.take(legs)
            self.to_store.put(seats, np.where(problem.unloads.take(jobs), jobs, -1))
        self.free_s.put(seats, free_s)
        self.place.put(seats, problem.end_place.take(legs))
        self.next.put(lanes * self.next.shape[1] + problem.line.take(jobs), jobs + 1)

    def _visit(
        self, visit: int, lanes: Indices, jobs: Indices, arrival_s: Floats, asked_s: Floats | float
    ) -> tuple[Floats, Floats, Floats]:
        """When the vehicle leaves, when the crane was ready for it, and when the handover began."""
        problem, tables = self.problem, self.tables
        draws, crane = jobs * tables.samples + self.sample.take(lanes), problem.crane[visit].take(jobs)
        cranes = lanes * self.served.shape[1] + crane
        if tables.points_matter:
            points = cranes * self.point_free_s.shape[2] + self.served.take(cranes) % problem.points.take(
                crane
            )
            arrival_s = np.where(crane, np.maximum(arrival_s, self.point_free_s.take(points)), arrival_s)
        if tables.has_pull_in[visit]:
            arrival_s = arrival_s + problem.pull_in_s[visit].take(jobs)
        ready_s = np.maximum(self.crane_free_s.take(cranes), asked_s) + tables.before_s[visit].take(draws)
        start_s = np.maximum(ready_s, arrival_s)
        left_s = start_s + tables.handover_s[visit].take(draws)
        self.crane_free_s.put(cranes, left_s + tables.after_s[visit].take(draws))
        if tables.points_matter:
            self.point_free_s.put(points, left_s)
            self.served.put(cranes, self.served.take(cranes) + 1)
        return left_s, ready_s, start_s
