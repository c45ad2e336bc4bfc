"""What the cranes report, and what the vehicles' reports reveal of those that say nothing."""

from dispatcher.core.fleet import Fleet
from dispatcher.core.model.events import CraneReported
from dispatcher.core.model.state import Departure, Job, Vehicle
from dispatcher.errors import quoted

_AT_A_STOP = ("waiting", "setup", "handling")


def take_report(fleet: Fleet, report: CraneReported) -> None:
    if report.crane not in fleet.settings.cranes:
        fleet.complain(f"the settings have no crane {quoted(report.crane)}")
        return
    known = fleet.site.cranes.get(report.crane)
    # The first report of a phase is kept, since its time says how long the phase has lasted.
    if known is None or known[1:] != report[1:]:
        fleet.site.cranes = {**fleet.site.cranes, report.crane: report}


def note_position(fleet: Fleet, vehicle: Vehicle, job: Job) -> None:
    """A vehicle at work that is carrying, or is no longer at the pickup, has been given its box."""
    trip = job.trip
    if trip is None or trip.left_s is not None or job.stage != "started" or job.carry_s is None:
        return
    node = fleet.layout.node_index.get(vehicle.node or "")
    is_away = node is not None and node not in fleet.itineraries[job.spec.id].stops[0]
    if vehicle.phase == "carrying" or (is_away and vehicle.phase not in _AT_A_STOP):
        job.trip = trip._replace(left_s=fleet.now_s)
        _note_departure(fleet, job.spec.pickup, job, took=False)


def note_done(fleet: Fleet, job: Job) -> None:
    _note_departure(fleet, job.spec.stops[-1], job, took=len(job.spec.stops) > 1)


def _note_departure(fleet: Fleet, place: str, job: Job, *, took: bool) -> None:
    if place in fleet.settings.cranes:
        fleet.site.departures = {**fleet.site.departures, place: Departure(fleet.now_s, job.spec, took)}


def step_clock(fleet: Fleet, step_s: float) -> None:
    site = fleet.site
    site.cranes = {name: said._replace(time_s=said.time_s + step_s) for name, said in site.cranes.items()}
    site.departures = {
        name: last._replace(time_s=last.time_s + step_s) for name, last in site.departures.items()
    }
    site.advanced_s = {name: time_s + step_s for name, time_s in site.advanced_s.items()}
    for job in fleet.jobs.values():
        if (trip := job.trip) is not None:
            left_s = None if trip.left_s is None else trip.left_s + step_s
            job.trip = trip._replace(given_s=trip.given_s + step_s, left_s=left_s)
