"""What the idle vehicles could take at this epoch, and whether sequences or other jobs go first."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dispatcher.core.policy import Pairing
from dispatcher.core.view import IDLE, FleetView, Indices, Mask, SequenceJob
from dispatcher.policies.dss.lines import Line
from dispatcher.policies.dss.stops import Cranes, Stops
from dispatcher.policies.plans import pairing


class Offer(NamedTuple):
    """A sequence job, with the nearest idle vehicle that can take it."""

    row: int
    column: int
    job: SequenceJob
    line: Line
    deadline_s: float


class Epoch:
    """A *loose* job belongs to no sequence."""

    def __init__(self, view: FleetView, cranes: Cranes) -> None:
        self.view, self.stops = view, Stops(cranes, view)
        self.idle = view.vehicles.mode == IDLE
        """Those not yet paired."""
        self.pairings: list[Pairing] = []
        self.paired: dict[int, int] = {}
        """Each paired vehicle's row."""

    @cached_property
    def lines(self) -> list[Line]:
        """Those that can go on."""
        sequences = self.view.sequences
        names = [name for name, jobs in sequences.items() if not any(job.held for job in jobs)]
        return [Line(name, self.view, self.stops) for name in names]

    def pair(self, row: int, column: int, why: str) -> None:
        self.pairings.append(pairing(self.view, row, column, why))
        self.idle[column], self.paired[column] = False, row

    def nearest(self, row: int) -> int | None:
        drive_s = np.where(self.view.allowed[row] & self.idle, self.view.drive_s[row], np.inf)
        return column if drive_s[column := int(drive_s.argmin())] < np.inf else None

    def serve(self, loose: Callable[[Indices], None], one_of: Callable[[Sequence[Offer]], None]) -> None:
        """Gives out one sequence job at most, since the engine then asks again with that job under way."""
        view = self.view
        if not view.jobs.ids or not self.idle.any():
            return
        rows = np.flatnonzero((view.jobs.holder < 0) & (view.allowed & self.idle).any(axis=1))
        if view.sequences:
            rows = rows[[view.jobs.specs[row].sequence is None for row in rows.tolist()]]
        offers = self._offers()
        if offers and len(rows):
            first = self._go_before(rows, offers)
            if first.any():
                loose(rows[first])
                rows, offers = rows[~first], self._offers()
        if offers:
            one_of(offers)
        elif len(rows) and self.idle.any():
            loose(rows)

    def _offers(self) -> list[Offer]:
        """Those of the highest priority."""
        row_of = {name: row for row, name in enumerate(self.view.jobs.ids)} if self.view.sequences else {}
        offers = []
        for line in self.lines:
            skipped: list[int] = []
            for position, job in enumerate(line.pending):
                if job.vehicle is None:
                    if (row := row_of.get(job.spec.id)) is None:
                        break
                    column = self.nearest(row)
                    if column is not None and self._others_can_take(skipped, column):
                        offers.append(Offer(row, column, job, line, line.deadline_s(job, position)))
                    skipped.append(row)
        top = max((offer.job.spec.priority for offer in offers), default=0)
        return [offer for offer in offers if offer.job.spec.priority == top]

    def _others_can_take(self, rows: list[int], column: int) -> bool:
        """Else the engine would refuse the pairing, and the vehicle would stay idle."""
        return all(np.count_nonzero(self.view.allowed[row]) > self.view.allowed[row, column] for row in rows)

    def _go_before(self, rows: Indices, offers: Sequence[Offer]) -> Mask:
        """At equal priority, whichever needs a vehicle earlier; so neither kind can starve the other."""
        jobs, priority = self.view.jobs, offers[0].job.spec.priority
        needed_s = np.where(jobs.due_s[rows] < np.inf, jobs.due_s[rows], jobs.ready_s[rows])
        is_earlier = needed_s < min(offer.deadline_s - self._lead_s(offer) for offer in offers)
        return np.where(jobs.priority[rows] == priority, is_earlier, jobs.priority[rows] > priority)

    def _lead_s(self, offer: Offer) -> float:
        """Roughly how long before its turn a job without a `due` must have its vehicle."""
        spec, drive_s = offer.job.spec, float(self.view.drive_s[offer.row, offer.column])
        if spec.due is not None:
            return 0.0
        if offer.line.unloads(spec):
            return drive_s
        stop = self.stops.of(spec)[0]
        return max(drive_s, stop.mean_away_s(spec)) + stop.handover.mean_s + drive_s
