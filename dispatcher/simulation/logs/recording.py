"""What an export says of the real day, and how that is told to the user."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dispatcher.core.model.specs import VehicleSpec
from dispatcher.simulation.worlds.calibration import Speeds
from dispatcher.simulation.worlds.outcome import Outcome
from dispatcher.simulation.worlds.workload import Workload
from dispatcher.times import span, to_iso

_MOST_NAMED = 4


@dataclass(frozen=True)
class Recording:
    workload: Workload
    """The day as it was, before any flag has changed it."""
    outcome: Outcome
    """What really happened."""
    end_s: float
    policies: Sequence[str]
    """Those that made assignments, the most used first."""
    fleet_file: Sequence[VehicleSpec]
    """The last one."""
    drives: int
    """How many the speeds were measured on."""

    @property
    def policy(self) -> str:
        return self.policies[0] if self.policies else self.workload.settings.policy

    @property
    def jobs_without_wait(self) -> int:
        """Those whose wait would count, but at whose pickup the record shows no vehicle."""
        cancelled, until_s = {each.job for each in self.workload.cancels}, self.outcome.counted_until_s
        jobs = (job for job in self.workload.jobs if job.spec.id not in cancelled)
        due = sum(max(job.time_s, job.spec.not_before or job.time_s) < until_s for job in jobs)
        return max(0, due - len(self.outcome.counted_wait_s))

    def was_made_with(self, fleet: Sequence[VehicleSpec], *, in_full: bool) -> bool:
        """Whether this is the recorded fleet file. `in_full` also asks that each vehicle has reported."""
        absent = {spec.id for spec in fleet} - {spec.id for spec in self.workload.fleet}
        return set(fleet) == set(self.fleet_file) and not (in_full and absent)

    def out_of_service_s(self) -> Counter[str]:
        """Summed over the vehicles, by cause."""
        totals_s: Counter[Any] = Counter()
        for outage in self.workload.outages:
            totals_s[outage.cause] += round(min(outage.until_s, self.end_s) - outage.from_s)
        return +totals_s

    def calibration_json(self) -> dict[str, Any]:
        calibration, handling_s = self.workload.calibration, self._handling_times_s()
        return {
            "drives": self.drives,
            "speeds": _speeds_json(calibration.speeds_mps),
            "loaded_speeds": _speeds_json(calibration.loaded_speeds_mps),
            "reaction_s": calibration.reaction_s,
            "handling_mean_s": round(float(np.mean(handling_s)), 1) if handling_s else None,
            "without_positioning": sorted(calibration.without_positioning),
            "out_of_service_s": dict(self.out_of_service_s()),
            "reloads": [to_iso(period.time_s) for period in self.workload.periods[1:]],
        }

    def _handling_times_s(self) -> list[float]:
        return [job.handling_s for job in self.workload.jobs if job.handling_s is not None]

    def findings(self, replayed: Workload) -> Iterator[str]:
        """What a replay takes from the record, in sentences."""
        workload, calibration = self.workload, self.workload.calibration
        if self.drives:
            yield f"Empty vehicles drove at {_speeds_text(calibration.speeds_mps)}."
            yield f"Loaded vehicles drove at {_speeds_text(calibration.loaded_speeds_mps)}."
        else:
            yield "The record holds no whole drive, so the vehicles keep their stated speeds."
        if calibration.reaction_s:
            yield f"A vehicle took {calibration.reaction_s:g} s to set off for a job."
        if handling_s := self._handling_times_s():
            mean_s = float(np.mean(handling_s))
            yield f"Each job keeps its own handling time, which was {mean_s:,.0f} s on average."
        if count := len(calibration.without_positioning):
            yield f"{count} of {len(workload.fleet)} vehicles reported no position while they drove."
        if totals_s := self.out_of_service_s():
            causes = ", ".join(f"{cause} {span(total_s)}" for cause, total_s in totals_s.most_common())
            yield f"Vehicles were out of service for {span(totals_s.total())} in all ({causes})."
        if times := [to_iso(round(period.time_s)) for period in workload.periods[1:]]:
            yield f"The layout or the fleet changed at {_some(times)}."
        if replayed.layout is not workload.layout:
            yield "The given layout differs from the recorded one, and holds for the whole replay."
        if replayed.fleet != workload.fleet:
            yield "The given fleet replaces the recorded one. A newly stated speed is taken as true."
        if replayed.calibration != calibration:
            yield "The replay uses the stated speeds instead, and no vehicle is ever out of service."
        if (until_s := self.outcome.counted_until_s) < self.end_s:
            yield (
                "Jobs still wait when the record ends, so every row counts only the waits of the "
                f"{len(self.outcome.counted_wait_s)} jobs before {to_iso(round(until_s))}."
            )
        if count := self.jobs_without_wait:
            yield f"No vehicle reached {count} of the {len(workload.jobs)} jobs, so their waits are unknown."


def _speeds_json(speeds: Speeds) -> list[dict[str, Any]]:
    return [
        {"vehicle": vehicle, "stated_mps": stated_mps, "measured_mps": measured_mps}
        for (vehicle, stated_mps), measured_mps in speeds.items()
        if vehicle is not None
    ]


def _speeds_text(speeds: Speeds) -> str:
    measured: dict[float, list[float]] = {}
    for (vehicle, stated_mps), measured_mps in speeds.items():
        if vehicle is not None:
            measured.setdefault(stated_mps, []).append(measured_mps)
    parts = []
    for stated_mps, own in sorted(measured.items()):
        low, high = min(own), max(own)
        shown = f"{low:.3g} m/s" if low == high else f"{low:.3g} to {high:.3g} m/s"
        parts.append(f"{shown} ({'as stated' if low == high == stated_mps else f'stated: {stated_mps:.3g}'})")
    return _some(parts)


def _some(parts: Sequence[str]) -> str:
    more = f" and {len(parts) - _MOST_NAMED} more" if len(parts) > _MOST_NAMED else ""
    return ", ".join(parts[:_MOST_NAMED]) + more
