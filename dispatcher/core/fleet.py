"""The live state of a site, and the decisions that the step under way has made."""

from collections.abc import Iterable

from dispatcher.core.changes import Changes
from dispatcher.core.model.decisions import (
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
from dispatcher.core.model.specs import VehicleSpec
from dispatcher.core.model.state import Job, Snapshot, StoryLine, Vehicle
from dispatcher.layout.locator import Locator
from dispatcher.layout.roads import Route, Router
from dispatcher.settings.engine import EngineSettings

_LONGEST_STORY = 24
_NODES_SEARCHED_FOR_A_JOB, _LEAST_LEGS = 5_000_000, 20
_SEQ_ORIGIN_S = 1_767_225_600  # 2026-01-01; seconds since then fit a 32-bit controller


def status_of(job: Job, change: JobChange = "repeated") -> JobStatus:
    begun = job.stage in ("started", "done")
    wait_s = max(0.0, job.arrival_s - job.ready_s) if begun else None
    return JobStatus(job.spec.id, job.state, change, job.reason, job.vehicle, wait_s)


class Fleet:
    """`job.vehicle` and `vehicle.job` always agree. A finished job leaves `jobs`."""

    def __init__(
        self, router: Router, settings: EngineSettings, listed: Iterable[VehicleSpec], snapshot: Snapshot
    ) -> None:
        self.router, self.layout, self.settings = router, router.layout, settings
        self.listed = {spec.id: spec for spec in listed}
        self.changes = Changes()
        self.site = snapshot.site
        self.site.report_changes_to(self.changes.note_site)
        self.now_s = self.handover_s = 0.0
        self.jobs: dict[str, Job] = {}
        self.itineraries: dict[str, Itinerary] = {}
        self.sequences: dict[str, dict[str, Job]] = {}
        self.vehicles: dict[str, Vehicle] = {}
        self.profiles: dict[str, VehicleProfile] = {}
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

        for job in sorted(snapshot.jobs, key=lambda job: job.number):
            self.add_job(job, Itinerary(job.spec, self.layout))
        for vehicle in snapshot.vehicles:
            if vehicle.node not in self.layout.node_index:
                vehicle.node = None
            self.add_vehicle(vehicle)
            if vehicle.job and not (vehicle.was_sent_its_job or self.jobs[vehicle.job].is_cancelling):
                self.awaiting_handover.add(vehicle.id)

    # What there is.

    def add_job(self, job: Job, itinerary: Itinerary) -> None:
        self.jobs[job.spec.id], self.itineraries[job.spec.id] = job, itinerary
        if job.spec.sequence:
            self.sequences.setdefault(job.spec.sequence.name, {})[job.spec.id] = job
        job.report_changes_to(self.changes.note_job)

    def remove_job(self, job: Job) -> None:
        del self.jobs[job.spec.id], self.itineraries[job.spec.id]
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
        self.changes.note_vehicle(vehicle)

    def renew_profile(self, vehicle: Vehicle) -> None:
        listed, defaults = self.listed.get(vehicle.id), self.settings.vehicles
        self.profiles[vehicle.id] = profile_of(vehicle.reported_spec, listed, defaults, self.router)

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
        profile, node = self.profiles[vehicle.id], self.layout.node_index[vehicle.node]
        return self.itineraries[job.spec.id].routes(node, profile.empty_roads, profile.loaded_roads)

    # What a step decides.

    def begin_step(self, time_s: float) -> None:
        self.now_s = time_s
        self.changes.begin_step()

    def end_step(self) -> list[Decision]:
        """One message for each vehicle and job, however often the step changed it. Recalls come first."""
        if not (self._assignments or self._statuses or self._replies):
            return []
        assignments = sorted(self._assignments.values(), key=lambda assignment: assignment.job is not None)
        decisions = [*assignments, *self._statuses.values(), *self._replies]
        self._assignments, self._statuses, self._replies = {}, {}, []
        return decisions

    def want_epoch(self, trigger: str) -> None:
        self.trigger = self.trigger or trigger

    def announce(self, job: Job, change: JobChange, reason: str) -> None:
        """Publishes the job's status, and adds it to its story."""
        story = job.story if len(job.story) < _LONGEST_STORY else job.story[:1] + job.story[2:]
        job.reason, job.story = reason, (*story, StoryLine(self.now_s, job.state, job.vehicle, reason))
        self._statuses[job.spec.id] = status_of(job, change)

    def instruct(self, vehicle: Vehicle, assignment: Assignment) -> None:
        """`seq` follows the clock, so that it rises even when the journal was lost."""
        last = vehicle.assignment.seq if vehicle.assignment else 0
        vehicle.assignment = assignment._replace(seq=max(last + 1, int(self.now_s - _SEQ_ORIGIN_S)))
        self._assignments[vehicle.id] = vehicle.assignment

    def recall(self, vehicle: Vehicle, reason: str) -> None:
        self.instruct(vehicle, Assignment(vehicle.id, 0, reason))

    def notice(
        self, name: NoticeName, reason: str, job: str | None = None, vehicle: str | None = None
    ) -> None:
        self._replies.append(Notice(name, reason, job, vehicle))

    def complain(self, reason: str) -> None:
        self._replies.append(Complaint(reason))

    def reply(self, *answers: JobStatus | Complaint) -> None:
        """For a request that has changed nothing."""
        self._replies += answers
