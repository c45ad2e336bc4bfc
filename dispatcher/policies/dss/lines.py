"""A sequence as the rules see it: where it is paced, when each job's turn comes, and who serves it."""

import math
from collections.abc import Sequence
from functools import cached_property

from dispatcher.core.model.specs import JobSpec
from dispatcher.core.view import FleetView, SequenceJob
from dispatcher.policies.dss.stops import Stops


def has_left_pickup(job: SequenceJob) -> bool:
    return job.state == "started" and job.trip is not None and job.trip.left_s is not None


class Line:
    def __init__(self, name: str, view: FleetView, stops: Stops) -> None:
        self.name, self._view, self._stops = name, view, stops
        self.jobs = jobs = view.sequences[name]
        self._shares_pickup = len({job.spec.pickup for job in jobs}) == 1
        self._shares_dropoff = len({job.spec.dropoff for job in jobs}) == 1
        self.vehicles = sum(job.vehicle is not None for job in jobs)
        self.pending: Sequence[SequenceJob] = [
            job
            for job in jobs
            if job.vehicle is None or not (has_left_pickup(job) and self.unloads(job.spec))
        ]
        """Those that have yet to pass the place that sets the pace."""

    def unloads(self, spec: JobSpec) -> bool:
        """Whether the job's turn is at its pickup, not at its end."""
        end, quays = spec.dropoff or spec.stops[-1], self._stops.cranes.quays
        if spec.dropoff is None and not spec.via:
            return True
        if (spec.pickup in quays) != (end in quays):
            return spec.pickup in quays
        return spec.pickup == self.name or (self._shares_pickup and not self._shares_dropoff)

    @cached_property
    def _pace(self) -> tuple[float, float]:
        """When the first pending job's turn comes, and the time from one turn to the next."""
        head = self.pending[0]
        unloads = self.unloads(head.spec)
        stop = self._stops.of(head.spec)[0 if unloads else 1]
        last = self._view.departures.get(head.spec.stops[0 if unloads else -1])
        last_s = last.time_s if last else self._view.advanced_s.get(self.name, -math.inf)
        away_s = stop.mean_away_s(head.spec)
        turn_s = max(head.ready_s, last_s) + away_s if unloads else max(head.ready_s, last_s + away_s)
        return turn_s, away_s + stop.handover.mean_s

    def deadline_s(self, job: SequenceJob, position: int) -> float:
        """Its `due`, or else its turn if nothing holds the crane up. `position` counts in `pending`."""
        if job.spec.due is not None:
            return job.spec.due
        turn_s, cycle_s = self._pace
        return max(job.ready_s, turn_s + position * cycle_s)

    @property
    def unserved_s(self) -> float:
        """How long its crane has been ready for a job that has no vehicle."""
        return 0.0 if self.pending[0].vehicle else max(self._view.now_s - self._pace[0], 0.0)
