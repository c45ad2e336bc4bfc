"""The live state of a site, and the decisions that the step under way has made."""

from collections.abc import Iterable, Mapping

from dispatcher.core.changes import Changes
from dispatcher.core.estimates.handling import HandlingEstimates, HandlingTime
from dispatcher.core.model.decisions import (
    AlertName,
    Assignment,
    Complaint,
    Decision,
    JobChange,
    JobStatus,
    Notice,
    NoticeName,
)
from dispatcher.core.model.itinerary import Itinerary
from dispatcher.core.model.profile import VehicleProfile, profile_of
from dispatcher.core.model.specs import JobSpec, VehicleSpec
from dispatcher.core.model.state import Job, Snapshot, StoryLine, Vehicle
from dispatcher.layout.locator import Locator
from dispatcher.layout.roads import Route, Router
from dispatcher.settings.engine import EngineSettings
from dispatcher.traffic.course import Course

MOST_SAID_AT_ONCE = 2000
"""Beyond this many, new reasons for waiting and alerts about it are left to the next step."""

_LONGEST_STORY = 24
_NODES_SEARCHED_FOR_A_JOB, _LEAST_LEGS = 5_000_000, 20
_SEQ_ORIGIN_S = 1_767_225_600  # 2026-01-01; seconds since then fit a 32-bit controller


def status_of(job: Job, change: JobChange = "repeated") -> JobStatus:
    begun = job.stage in ("started", "done")
    wait_s = max(0.0, job.arrival_s - job.ready_s) if begun else None
    time_s = job.story[-1].time_s if job.story else None
    eta_s = None
    if job.expected_s is not None and time_s is not None and not job.needs_person:
        eta_s = round(max(0.0, job.expected_s - time_s), 1)
    return JobStatus(job.spec.id, job.state, change, job.reason, job.vehicle, wait_s, time_s, job.held, eta_s)


class Fleet:
    """`job.vehicle` and `vehicle.job` always agree. A finished job leaves `jobs`."""

    def __init__(
        self, router: Router, settings: EngineSettings, listed: Iterable[VehicleSpec], snapshot: Snapshot
    ) -> None:
        self.settings, self.changes = settings, Changes()
        self.handling = HandlingEstimates(settings.handling)
        self.now_s = self.handover_s = 0.0
        self.load(router, listed, snapshot)

    def load(self, router: Router, listed: Iterable[VehicleSpec], snapshot: Snapshot) -> None:
        """Takes the state, and derives everything else from it anew."""
        if self.settings.traffic:
            router.layout.require_coordinates("traffic control ([traffic] in the settings)")
        self.router, self.layout = router, router.layout
        self.listed = {spec.id: spec for spec in listed}
        self.site = snapshot.site
        self.site.report_changes_to(self.changes.note_site)
        self.closed_places: frozenset[str] = frozenset()
        self.dependents: dict[str, set[str]] = {}
        """For each id in a job's `awaits`, the jobs that wait for it."""
        self.jobs: dict[str, Job] = {}
        self.itineraries: dict[str, Itinerary] = {}
        self.sequences: dict[str, dict[str, Job]] = {}
        self.vehicles: dict[str, Vehicle] = {}
        self.profiles: dict[str, VehicleProfile] = {}
        self.courses: Mapping[str, Course] = {}
        """Of the vehicles that traffic control knows."""
        self.handovers = {job.spec.id: job for job in snapshot.jobs if job.handover}
        self.awaiting_handover: set[str] = set()
        """Vehicles that are sent their job once a handover is over."""
        self._locators: dict[str | None, Locator] = {}
        self._map_ids = {node.map_id for node in self.layout.nodes}

        self.trigger: str | None = None
        """Why an epoch is wanted, if one is."""
        self._assignments: dict[str, Assignment] = {}
        self._statuses: dict[str, JobStatus] = {}
        self._replies: list[Decision] = []

        self.apply_closures()
        for job in sorted(snapshot.jobs, key=lambda job: job.number):
            self.add_job(job, Itinerary(job.spec, self.layout))
        for vehicle in snapshot.vehicles:
            if vehicle.node not in self.layout.node_index:
                vehicle.node = None
            self.add_vehicle(vehicle)
            own_job = self.job_of(vehicle)
            if own_job and not vehicle.was_sent_its_job and own_job.stage in ("assigned", "committed"):
                self.awaiting_handover.add(vehicle.id)

    # What there is.

    def add_job(self, job: Job, itinerary: Itinerary) -> None:
        self.jobs[job.spec.id], self.itineraries[job.spec.id] = job, itinerary
        if job.spec.sequence:
            self.sequences.setdefault(job.spec.sequence.name, {})[job.spec.id] = job
        for name in job.awaits:
            self.dependents.setdefault(name, set()).add(job.spec.id)
        job.report_changes_to(self.changes.note_job)

    def remove_job(self, job: Job) -> None:
        self.set_awaited(job, ())
        self._leave_sequence(job)
        del self.jobs[job.spec.id], self.itineraries[job.spec.id]

    def change_spec(self, job: Job, spec: JobSpec) -> None:
        if spec != job.spec:
            self._leave_sequence(job)
            job.first_spec, job.spec = job.first_spec or job.spec, spec
            self.add_job(job, Itinerary(spec, self.layout))

    def set_awaited(self, job: Job, awaits: tuple[str, ...]) -> None:
        for name in set(job.awaits).difference(awaits):
            self.dependents[name].remove(job.spec.id)
            if not self.dependents[name]:
                del self.dependents[name]
        for name in awaits:
            self.dependents.setdefault(name, set()).add(job.spec.id)
        job.awaits = awaits

    def _leave_sequence(self, job: Job) -> None:
        if job.spec.sequence:
            del self.sequences[job.spec.sequence.name][job.spec.id]
            if not self.sequences[job.spec.sequence.name]:
                del self.sequences[job.spec.sequence.name]

    def add_vehicle(self, vehicle: Vehicle) -> None:
        self.vehicles[vehicle.id] = vehicle
        self.renew_profile(vehicle)
        vehicle.report_changes_to(self.changes.note_vehicle)
        self.changes.note_vehicle(vehicle)

    def remove_vehicle(self, vehicle: Vehicle) -> None:
        del self.vehicles[vehicle.id], self.profiles[vehicle.id]
        last = vehicle.assignment.seq if vehicle.assignment else 1
        self.site.removed_seq = max(self.site.removed_seq, last)
        self.changes.note_vehicle(vehicle)

    def renew_profile(self, vehicle: Vehicle) -> None:
        listed, defaults = self.listed.get(vehicle.id), self.settings.vehicles
        self.profiles[vehicle.id] = profile_of(vehicle.reported_spec, listed, defaults, self.router)

    def apply_closures(self) -> None:
        """Makes the roads follow `site.closures`."""
        closures, index, before = self.site.closures, self.layout.node_index, self.router.closures
        self.closed_places = frozenset(each.place for each in closures if each.place is not None)
        edges = [each.edge for each in closures if each.edge and all(node in index for node in each.edge)]
        self.router.close(
            frozenset((index[start], index[end]) for start, end in edges),
            frozenset(index[place] for place in self.closed_places if place in index),
        )
        if self.router.closures != before:
            for vehicle in self.vehicles.values():
                self.renew_profile(vehicle)
            self.changes.stale_rows.update(self.vehicles)

    # What follows from it.

    def handling_time(self, job: Job) -> HandlingTime:
        return self.handling.given(self.site.history, on_spot=len(job.spec.stops) == 1).anywhere

    def mean_handling_s(self, job: Job) -> float:
        """At the job's own places."""
        handling = self.handling.given(self.site.history, on_spot=len(job.spec.stops) == 1)
        return handling.mean_s(job.spec.pickup, job.spec.dropoff)

    def why_unfit(self, vehicle: Vehicle, job: Job) -> str | None:
        """Why the vehicle cannot take the job, wherever it is."""
        if vehicle.id in job.barred:
            return "the vehicle has refused the job"
        return self.profiles[vehicle.id].why_unfit(vehicle.id, job.spec)

    def is_controlled(self, vehicle: Vehicle) -> bool:
        """Whether it drives only where traffic control lets it."""
        return vehicle.id in self.courses and self.courses[vehicle.id].notes.is_controlled

    def closed_stop(self, stops: Iterable[str]) -> str | None:
        return next((place for place in stops if place in self.closed_places), None)

    def job_of(self, vehicle: Vehicle) -> Job | None:
        return None if vehicle.job is None else self.jobs[vehicle.job]

    def locator(self, map_id: str | None) -> Locator:
        map_id = map_id if map_id in self._map_ids else None
        if map_id not in self._locators:
            self._locators[map_id] = Locator(self.layout, self.settings.vehicles.off_map_m, map_id)
        return self._locators[map_id]

    def why_too_long(self, itinerary: Itinerary) -> str | None:
        """Why finding the job's route would hold the site up, if it would."""
        most = self.settings.limits.legs_per_job
        if most is None and self.router.is_large:
            most = max(_LEAST_LEGS, _NODES_SEARCHED_FOR_A_JOB // len(self.layout.nodes))
        if most is None or itinerary.legs <= most:
            return None
        return (
            f"its stops make {itinerary.legs} different legs, and the limit on this layout is {most};"
            " split the job, or raise limits.legs_per_job"
        )

    def routes(self, vehicle: Vehicle, job: Job) -> tuple[Route, Route] | None:
        if vehicle.node is None or self.why_too_long(self.itineraries[job.spec.id]):
            return None
        if self.closed_places and self.closed_stop(job.spec.stops):
            return None
        profile, node = self.profiles[vehicle.id], self.layout.node_index[vehicle.node]
        itinerary = self.itineraries[job.spec.id]
        avoid = self._nodes_in_use(itinerary, job.spec.id)
        return itinerary.routes(node, profile.empty_roads, profile.loaded_roads, avoid)

    def loaded_route(
        self, vehicle: Vehicle, spec: JobSpec, itinerary: Itinerary, stops_passed: int
    ) -> Route | None:
        """From where the vehicle is, through the stops that are left of a job that has started."""
        first = min(1 + stops_passed, len(spec.stops) - 1)
        if vehicle.node is None or self.closed_stop(spec.stops[first:]) or self.why_too_long(itinerary):
            return None
        roads, node = self.profiles[vehicle.id].loaded_roads, self.layout.node_index[vehicle.node]
        return itinerary.loaded_route(node, roads, first, self._nodes_in_use(itinerary, spec.id))

    def _nodes_in_use(self, itinerary: Itinerary, own_job: str) -> frozenset[int]:
        """Those of a job's alternative nodes at which other vehicles have yet to pick or drop."""
        if len(itinerary.stops[0]) < 2 and len(itinerary.stops[-1]) < 2:
            return frozenset()
        ids = self.layout.node_ids
        choices = {ids[node]: node for node in (*itinerary.stops[0], *itinerary.stops[-1])}
        used: set[str] = set()
        for other in self.vehicles.values():
            if other.job not in (None, own_job) and other.assignment is not None:
                route = other.assignment.route
                is_at_pickup = other.status != "working" or other.node in route[-1:]
                used.update(other.assignment.loaded_route[-1:], route[-1:] if is_at_pickup else ())
        return frozenset(node for name, node in choices.items() if name in used)

    # What a step decides.

    def begin_step(self, time_s: float) -> None:
        self.now_s = time_s
        self.changes.begin_step()

    def end_step(self) -> list[Decision]:
        """One message for each vehicle and job, however often the step changed it. Recalls come first."""
        if not (self._assignments or self._statuses or self._replies):
            return []
        if len(self._statuses) >= MOST_SAID_AT_ONCE:
            self.want_epoch("backlog")
        assignments = sorted(self._assignments.values(), key=lambda assignment: assignment.job is not None)
        decisions = [*assignments, *self._statuses.values(), *self._replies]
        self._assignments, self._statuses, self._replies = {}, {}, []
        return decisions

    def want_epoch(self, trigger: str) -> None:
        if self.trigger in (None, "timer"):
            self.trigger = trigger

    def announce(self, job: Job, change: JobChange, reason: str, alert: AlertName | None = None) -> None:
        """Publishes the job's status, and adds it to its story. An alert lasts until the next status."""
        job.alert = alert
        story = job.story if len(job.story) < _LONGEST_STORY else job.story[:1] + job.story[2:]
        job.reason, job.story = reason, (*story, StoryLine(self.now_s, job.state, job.vehicle, reason))
        self._statuses[job.spec.id] = status_of(job, change)

    def keep_waiting(self, job: Job, reason: str, alert: AlertName | None = None) -> None:
        """Announces why a queued job waits, unless that is known."""
        if len(self._statuses) >= MOST_SAID_AT_ONCE:
            return
        if alert is not None and alert != job.alert:
            self.notice(alert, reason, job.spec.id)
        if (reason, alert) != (job.reason, job.alert):
            self.announce(job, "waiting", reason, alert)

    def instruct(self, vehicle: Vehicle, assignment: Assignment) -> None:
        """`seq` follows the clock, so that it rises even when the journal was lost."""
        last = vehicle.assignment.seq if vehicle.assignment else self.site.removed_seq
        job = self.job_of(vehicle) if assignment.job else None
        vehicle.watch = None
        vehicle.assignment = assignment._replace(
            seq=max(last + 1, int(self.now_s - _SEQ_ORIGIN_S)),
            paused=vehicle.pause is not None
            or (job is not None and job.cut_off and not self.is_controlled(vehicle)),
            resumes=job.resumes if job else 0,
        )
        self._assignments[vehicle.id] = vehicle.assignment

    def recall(self, vehicle: Vehicle, reason: str) -> None:
        self.instruct(vehicle, Assignment(vehicle.id, 0, reason))

    def notice(
        self,
        name: NoticeName,
        reason: str,
        job: str | None = None,
        vehicle: str | None = None,
        by: str | None = None,
    ) -> None:
        self._replies.append(Notice(name, reason, job, vehicle, by))

    def complain(self, reason: str) -> None:
        self._replies.append(Complaint(reason))

    def reply(self, *answers: Decision) -> None:
        """For a request that has changed nothing."""
        self._replies += answers
