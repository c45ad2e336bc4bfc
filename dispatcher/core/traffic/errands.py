"""Turns a vehicle's assignment into the stops that traffic control plans for."""

from dispatcher.core.fleet import Fleet
from dispatcher.core.model.state import Job, Vehicle
from dispatcher.core.routing import target_for
from dispatcher.traffic.control import TrafficControl
from dispatcher.traffic.course import Course, Stop

_FIRST_GUESS_S = 10.0  # to expect too little only makes others wait, and too much sends them on detours
_MEMORY = 10


class Errands:
    def __init__(self, fleet: Fleet, holds: dict[str, tuple[float, int]]) -> None:
        self._fleet, self.holds = fleet, holds

    def renew(self, control: TrafficControl, vehicle: Vehicle, course: Course) -> None:
        fleet, notes = self._fleet, course.notes
        job, made, stops = fleet.job_of(vehicle), 0, list[Stop]()
        if job is not None:
            if notes.load == job.spec.id:
                made = max(1, notes.stops_made if notes.errand == job.spec.id else 1 + job.stops_passed)
                made = min(made, max(1, len(job.spec.stops) - 1))
                job.stops_passed = made - 1
            if vehicle.was_sent_its_job and not (job.held or job.cut_off):
                stops = self._stops_of(vehicle, job)[made:]
        elif vehicle.park is not None:
            target = target_for(fleet, vehicle, vehicle.park, charge=vehicle.sent_to_charge)
            stops = [Stop(target, "stay")] if target else []
        self._learn(course)
        control.set_stops(course, vehicle.job, made, stops, fleet.now_s)

    def recall_parked_blockers(self, control: TrafficControl) -> None:
        """Of two that were told to stay somewhere, neither is planned out of the other's way.

        So one that is merely parked loses its place to one that is to charge, or that a person has sent.
        """
        fleet = self._fleet
        for name, course in sorted(control.courses.items()):
            if course.notes.blockers and course.stays and _must_go(fleet.vehicles[name]):
                for other in map(control.courses.get, course.notes.blockers):
                    if other and other.can_move and is_merely_parked(fleet.vehicles[other.name]):
                        fleet.recall(fleet.vehicles[other.name], f"it is in the way of {name}")

    def _stops_of(self, vehicle: Vehicle, job: Job) -> list[Stop]:
        fleet = self._fleet
        pickup, *rest = fleet.itineraries[job.spec.id].viable_stops(fleet.profiles[vehicle.id].loaded_roads)
        half_s = fleet.handling_time(job).mean_s / 2
        if not rest:
            return [Stop(pickup, "pick", half_s), Stop(pickup, "drop", half_s)]
        pick_s, drop_s = (
            self.holds.get(kind, (min(half_s, _FIRST_GUESS_S),))[0] for kind in ("pick", "drop")
        )
        return [
            Stop(pickup, "pick", pick_s),
            *(Stop(via, "via") for via in rest[:-1]),
            Stop(rest[-1], "drop", drop_s),
        ]

    def _learn(self, course: Course) -> None:
        """From a pick or drop that has just ended."""
        fleet, notes = self._fleet, course.notes
        if not (course.is_handling and notes.has_begun_handling and notes.errand):
            return
        job, kind = fleet.jobs.get(notes.errand) or fleet.changes.jobs.get(notes.errand), course.stops[0].kind
        if job is None or len(job.spec.stops) == 1:
            return
        if notes.load == notes.errand if kind == "pick" else job.stage == "done":
            mean_s, count = self.holds.get(kind, (0.0, 0))
            count = min(count + 1, _MEMORY)
            self.holds[kind] = (round(mean_s + (fleet.now_s - notes.since_s - mean_s) / count, 3), count)


def _must_go(vehicle: Vehicle) -> bool:
    return vehicle.destination is not None or vehicle.sent_to_charge


def is_merely_parked(vehicle: Vehicle) -> bool:
    return vehicle.park is not None and vehicle.job is None and not (vehicle.disabled or _must_go(vehicle))
