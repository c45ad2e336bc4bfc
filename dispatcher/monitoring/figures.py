"""The headline figures, which the summary, the metrics and the map share."""

from collections import Counter, deque
from typing import Any, NamedTuple

from dispatcher.core.fleet import Fleet
from dispatcher.core.model.decisions import JobState
from dispatcher.core.model.state import Vehicle

VEHICLE_STATUSES = ("idle", "moving", "working", "unavailable", "awaited", "lost")
OPEN_STATES: tuple[JobState, ...] = ("queued", "assigned", "started")
_RECENT_JOBS = 500


def shown_status(vehicle: Vehicle) -> str:
    return vehicle.status if vehicle.presence == "present" else vehicle.presence


class Census(NamedTuple):
    vehicles: dict[str, int]
    jobs: dict[str, int]
    held: int
    overdue: int
    """Jobs that have waited past `timeouts.long_wait_s`."""
    oldest_wait_s: float


def census_of(fleet: Fleet, now_s: float) -> Census:
    jobs = fleet.jobs.values()
    statuses, states = Counter(map(shown_status, fleet.vehicles.values())), Counter([j.state for j in jobs])
    ready_s = [job.ready_s for job in jobs if job.state != "started"]
    overdue_before_s = now_s - fleet.settings.timeouts.long_wait_s
    return Census(
        {status: statuses[status] for status in VEHICLE_STATUSES},
        {state: states[state] for state in OPEN_STATES},
        sum([job.held for job in jobs]),
        sum([each < overdue_before_s for each in ready_s]),
        round(max(0.0, now_s - min(ready_s, default=now_s)), 1),
    )


class RecentWaits:
    """Of the jobs that were done last."""

    def __init__(self) -> None:
        self._waits_s: deque[float] = deque(maxlen=_RECENT_JOBS)
        self.add = self._waits_s.append

    def figures(self) -> dict[str, Any]:
        waits_s = sorted(self._waits_s)
        if not waits_s:
            return {"wait_mean_s": None, "wait_p95_s": None}
        return {
            "wait_mean_s": round(sum(waits_s) / len(waits_s), 1),
            "wait_p95_s": round(waits_s[(len(waits_s) * 95 - 1) // 100], 1),
        }
