"""The one record of what has changed, from which the journal and the policy's view are kept up to date."""

from collections.abc import Callable, Mapping
from typing import Any

from dispatcher.core.model.state import Job, Site, Vehicle


def _never(_before: Any, _now: Any) -> bool:
    return False


_TELEMETRY: Mapping[str, Callable[[Any, Any], bool]] = {
    "seen_s": _never,
    "x": _never,
    "y": _never,
    "battery_pct": _never,
    "expected_end_s": _never,
    "node": lambda before, now: (before is None) != (now is None),
    "clock_s": lambda before, now: (now or 0) < (before or 0),
}
"""The fields of a vehicle that its next report overwrites, each with a test for a change that lasts even so.

Of a run of reports that change nothing else, the journal keeps only the newest.
"""
_TELEMETRY_IN_THE_VIEW = ("node", "expected_end_s", "battery_pct")
_ERRANDS = ("", "needs_charge", "destination")


class Changes:
    def __init__(self) -> None:
        self.jobs: dict[str, Job] = {}
        """Changed in this step, including those that it finished."""
        self.vehicles: set[str] = set()
        """Changed in this step in more than their telemetry, including those that it removed."""
        self.site: set[str] = set()
        """The fields of the site that changed in this step."""
        self.courses: set[str] = set()
        """Vehicles whose reservations have changed in this step."""
        self.traffic = False
        """Whether traffic control has changed anything else."""
        self.stale_rows: set[str] = set()
        """Vehicles that have changed since the last view was built."""
        self.errands: set[str] = set()
        """Vehicles that may need a charge or have a destination. The others have neither."""

    def __bool__(self) -> bool:
        return bool(self.vehicles or self.jobs or self.site or self.courses or self.traffic)

    def begin_step(self) -> None:
        self.jobs.clear()
        self.vehicles.clear()
        self.site.clear()
        self.courses.clear()
        self.traffic = False

    def note_job(self, job: Job, _field: str, _before: Any) -> None:
        self.jobs[job.spec.id] = job
        if job.vehicle is not None:
            self.stale_rows.add(job.vehicle)

    def note_vehicle(self, vehicle: Vehicle, field: str = "", before: Any = None) -> None:
        """Without a field, the vehicle has joined or left."""
        lasts = _TELEMETRY.get(field)
        if lasts is None or (lasts is not _never and lasts(before, getattr(vehicle, field))):
            self.vehicles.add(vehicle.id)
            self.stale_rows.add(vehicle.id)
            if field in _ERRANDS:
                self.errands.add(vehicle.id)
        elif field in _TELEMETRY_IN_THE_VIEW:
            self.stale_rows.add(vehicle.id)

    def note_site(self, _site: Site, field: str, _before: Any) -> None:
        self.site.add(field)
