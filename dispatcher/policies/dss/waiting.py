"""Scores loose jobs by waiting. Within a rollout each vehicle that comes free takes its nearest job."""

import numpy as np

from dispatcher.core.estimates.distributions import Floats
from dispatcher.core.view import Indices
from dispatcher.policies.dss.offers import Epoch
from dispatcher.policies.dss.outlook import Outlook
from dispatcher.policies.dss.problem import UNREACHABLE_S
from dispatcher.policies.dss.sampling import weights_of
from dispatcher.policies.dss.times import Dice
from dispatcher.policies.dss.travel import Travel
from dispatcher.settings.dss import DssSettings

_JOBS_PER_STEP = 3


class Waiting:
    """The choice of one idle vehicle among the jobs `choices`, which are some of the waiting `rows`."""

    def __init__(
        self,
        epoch: Epoch,
        travel: Travel,
        settings: DssSettings,
        column: int,
        choices: Indices,
        rows: Indices,
    ) -> None:
        view, self._stops, self._choices = epoch.view, epoch.stops, len(choices)
        self._weights = weights_of(settings)[: len(rows)]
        steps = len(self._weights)
        in_sequences = [
            view.vehicles.column[j.vehicle] for js in view.sequences.values() for j in js if j.vehicle
        ]
        self._outlook = Outlook(epoch, travel, steps, in_sequences)
        idle = np.flatnonzero(epoch.idle)
        idle = np.append(column, idle[idle != column][:steps])
        columns = np.append(idle, self._outlook.columns)
        self._idle = len(idle)

        allowed = view.allowed[rows][:, columns]
        drive_s = np.where(allowed, view.drive_s[rows][:, columns], np.inf).astype(float)
        others = np.flatnonzero(~np.isin(rows, choices))
        nearest = others[drive_s[others].min(axis=1).argsort(kind="stable")][: _JOBS_PER_STEP * steps]
        kept = np.append(np.searchsorted(rows, choices), nearest)
        rows, allowed = rows[kept], allowed[kept].T

        # Later legs are measured on this vehicle's roads and at its speed, whichever vehicle drives them.
        profile, itineraries = (
            view.vehicles.profiles[column],
            [view.jobs.itineraries[row] for row in rows.tolist()],
        )
        loaded = profile.loaded_roads
        carries = [travel.carry(view.layout, loaded, profile.loaded_speed_mps, each) for each in itineraries]
        nodes = np.concatenate([view.vehicles.node[idle], self._outlook.nodes, [end for _, end in carries]])
        metres = profile.empty_roads.metres([each.stops[0] for each in itineraries], nodes.astype(np.intp))
        self._drive_s = np.minimum(metres.T / profile.speed_mps, UNREACHABLE_S).astype(float)
        """From where each vehicle comes free, and then from the end of each job (rows), to each job."""
        has_stayed = self._drive_s[: len(columns)]
        is_known = allowed & (view.vehicles.node[columns] == nodes[: len(columns)])[:, None]
        has_stayed[is_known] = drive_s[kept].T[is_known]
        self._barred = np.where(allowed, 0, np.inf)
        self._carry_s = np.minimum([carry_s for carry_s, _ in carries], UNREACHABLE_S)
        self._on_spot = [len(each.stops) == 1 for each in itineraries]

    def roll_out(self, dice: Dice) -> Floats:
        """The weighted waiting from now on of the next jobs to start, for each choice (rows) and sample."""
        fleet, count = len(self._barred), self._choices * dice.samples
        work_s = dice.draw([self._stops.on_spot if spot else self._stops.transfer for spot in self._on_spot])
        work_s += self._carry_s[:, None]
        lanes, sample = np.arange(count), np.tile(np.arange(dice.samples), self._choices)
        free_s = np.zeros((count, fleet))
        free_s[:, self._idle :] = self._outlook.draw_free_s(dice).T[sample]
        place, gone = np.tile(np.arange(fleet), (count, 1)), np.zeros((count, len(work_s)))
        score_s, started, latest_s = np.zeros(count), np.zeros(count, np.intp), np.zeros(count)
        weights = np.append(self._weights, 0)

        slot, job = np.zeros(count, np.intp), np.repeat(np.arange(self._choices), dice.samples)
        start_s = self._drive_s[0, job]
        while True:
            starts = start_s < np.inf
            latest_s = np.where(starts, start_s, latest_s)
            score_s += weights.take(started, mode="clip") * latest_s * starts
            started += starts
            free_s[lanes, slot], place[lanes, slot] = start_s + work_s[job, sample], fleet + job
            gone[lanes[starts], job[starts]] = np.inf
            slot = free_s.argmin(axis=1)
            now_s = free_s[lanes, slot]
            if not ((started < len(self._weights)) & (now_s < np.inf)).any():
                break
            drive_s = self._drive_s[place[lanes, slot]] + self._barred[slot] + gone
            job = drive_s.argmin(axis=1)
            start_s = now_s + drive_s[lanes, job]
        missing = np.cumsum(weights[::-1])[::-1].take(started, mode="clip")
        score_s += missing * (latest_s + work_s.mean())
        return score_s.reshape(self._choices, -1)
