"""The live state, and the only moves that change who owns a job."""

from collections.abc import Iterable

from dispatcher.core.build import Build, build_of
from dispatcher.core.decisions import Assignment, Decision, JobChange, JobState, JobStatus, Notice, NoticeName
from dispatcher.core.itinerary import Itinerary
from dispatcher.core.specs import VehicleSpec
from dispatcher.core.state import Job, Leaver, Snapshot, StoryLine, Trip, Vehicle
from dispatcher.layout.locator import Locator
from dispatcher.layout.roads import Route, Router
from dispatcher.settings.engine import EngineSettings

_LONGEST_STORY = 24
_SEQ_ORIGIN_S = 1_767_225_600  # 2026-01-01; seconds since then fit a 32-bit controller


def status_of(job: Job, change: JobChange = "repeated") -> JobStatus:
    begun = job.state in ("started", "done")
    wait_s = max(0.0, job.arrival_s - job.ready_s) if begun else None
    return JobStatus(job.spec.id, job.state, change, job.reason, job.vehicle, wait_s)


class Fleet:
    """`job.vehicle` and `vehicle.job` always agree. A finished job leaves `jobs`."""

    def __init__(
        self, router: Router, settings: EngineSettings, listed: Iterable[VehicleSpec], snapshot: Snapshot
    ) -> None:
        self.router, self.layout, self.settings = router, router.layout, settings
        self.listed = {spec.id: spec for spec in listed}
        self.site = snapshot.site
        self.now_s = self.handover_s = 0.0
        self.handovers = {job.spec.id: job for job in snapshot.jobs if job.leaver}
        self.untold: set[str] = set()
        """Vehicles that hear of their job once a handover is over."""
        self.jobs: dict[str, Job] = {}
        self.itineraries: dict[str, Itinerary] = {}
        self.sequences: dict[str, dict[str, Job]] = {}
        self.vehicles = {vehicle.id: vehicle for vehicle in snapshot.vehicles}
        self.builds: dict[str, Build] = {}
        self._locators: dict[str | None, Locator] = {}
        self._map_ids = {node.map_id for node in self.layout.nodes}

        self.trigger: str | None = None
        """Why an epoch is wanted, if one is."""
        self.moved: set[str] = set()
        """Vehicles whose row in the policy's arrays is out of date."""
        self.changed_jobs: dict[str, Job] = {}
        self.changed_vehicles: set[str] = set()
        self.site_changed = False
        self._assignments: dict[str, Assignment] = {}
        self._statuses: dict[str, JobStatus] = {}
        self.remarks: list[Decision] = []

        for job in sorted(snapshot.jobs, key=lambda job: job.number):
            self.open(job, Itinerary(job.spec, self.layout))
        for vehicle in snapshot.vehicles:
            self.rebuild(vehicle)
            if vehicle.job and not (vehicle.is_told or self.jobs[vehicle.job].cancelling):
                self.untold.add(vehicle.id)
            if vehicle.node not in self.layout.node_index:
                vehicle.node = None

    def begin_step(self, time_s: float) -> None:
        self.now_s, self.site_changed = time_s, False
        self.changed_jobs.clear()
        self.changed_vehicles.clear()

    def end_step(self) -> list[Decision]:
        """One message for each vehicle and job, however often the step changed it. Recalls come first."""
        if not (self._assignments or self._statuses or self.remarks):
            return []
        assignments = sorted(self._assignments.values(), key=lambda assignment: assignment.job is not None)
        decisions = [*assignments, *self._statuses.values(), *self.remarks]
        self._assignments, self._statuses, self.remarks = {}, {}, []
        return decisions

    def want_epoch(self, trigger: str) -> None:
        self.trigger = self.trigger or trigger

    def touch(self, vehicle: Vehicle) -> None:
        self.changed_vehicles.add(vehicle.id)
        self.moved.add(vehicle.id)

    def touch_job(self, job: Job) -> None:
        self.changed_jobs[job.spec.id] = job
        if job.vehicle is not None:
            self.moved.add(job.vehicle)

    def notice(
        self, name: NoticeName, reason: str, job: str | None = None, vehicle: str | None = None
    ) -> None:
        self.remarks.append(Notice(name, reason, job, vehicle))

    def rebuild(self, vehicle: Vehicle) -> None:
        listed = self.listed.get(vehicle.id)
        self.builds[vehicle.id] = build_of(vehicle.stated, listed, self.settings.vehicles, self.router)

    def locator(self, map_id: str | None) -> Locator:
        map_id = map_id if map_id in self._map_ids else None
        if map_id not in self._locators:
            self._locators[map_id] = Locator(self.layout, self.settings.vehicles.off_map_m, map_id)
        return self._locators[map_id]

    def job_of(self, vehicle: Vehicle) -> Job | None:
        return None if vehicle.job is None else self.jobs[vehicle.job]

    def routes(self, vehicle: Vehicle, job: Job) -> tuple[Route, Route] | None:
        if vehicle.node is None:
            return None
        build, node = self.builds[vehicle.id], self.layout.node_index[vehicle.node]
        return self.itineraries[job.spec.id].routes(node, build.empty_roads, build.loaded_roads)

    def open(self, job: Job, itinerary: Itinerary) -> None:
        self.jobs[job.spec.id], self.itineraries[job.spec.id] = job, itinerary
        if job.spec.sequence:
            self.sequences.setdefault(job.spec.sequence.name, {})[job.spec.id] = job

    def announce(self, job: Job, change: JobChange, reason: str, state: JobState | None = None) -> None:
        job.state, job.reason = state or job.state, reason
        if len(job.story) >= _LONGEST_STORY:
            del job.story[1]
        job.story.append(StoryLine(self.now_s, job.state, job.vehicle, reason))
        self._statuses[job.spec.id] = status_of(job, change)
        self.touch_job(job)

    def instruct(self, vehicle: Vehicle, assignment: Assignment) -> None:
        """`seq` follows the clock, so that it rises even when the journal was lost."""
        last = vehicle.assignment.seq if vehicle.assignment else 0
        vehicle.assignment = assignment._replace(seq=max(last + 1, int(self.now_s - _SEQ_ORIGIN_S)))
        self._assignments[vehicle.id] = vehicle.assignment
        self.touch(vehicle)

    def recall(self, vehicle: Vehicle, reason: str) -> None:
        self.instruct(vehicle, Assignment(vehicle.id, 0, reason))

    def give(self, job: Job, vehicle: Vehicle, routes: tuple[Route, Route] | None, reason: str) -> None:
        """Makes the vehicle the owner, and tells it unless a handover comes first. The caller announces."""
        if job.vehicle not in (None, vehicle.id):
            self._disown(job, f"{job.spec.id} went to {vehicle.id}")
        if job.state == "started":
            self.end_handover(job)
        if vehicle.job not in (None, job.spec.id):
            self.requeue(self.jobs[vehicle.job or ""], f"{vehicle.id} took {job.spec.id} instead")
        if job.spec.sequence:
            self.site.trips, self.site_changed = self.site.trips + 1, True
            job.trip = Trip(self.site.trips, self.now_s, vehicle.node)
        job.vehicle, vehicle.job = vehicle.id, job.spec.id
        if job.taken_from == vehicle.id:
            job.taken_from = None
        job.arrival_s = self.now_s
        if job.leaver and job.leaver.vehicle == vehicle.id:
            self.end_handover(job)
        if self.handovers and job.state != "started" and self.must_wait(job, vehicle):
            self.untold.add(vehicle.id)
            self.touch(vehicle)
            if vehicle.park is not None:
                self.recall(vehicle, f"{job.spec.id} follows")
        else:
            self.tell(job, vehicle, routes, reason)

    def must_wait(self, job: Job, vehicle: Vehicle) -> bool:
        is_leaving = any(
            each.leaver and each.leaver.vehicle == vehicle.id for each in self.handovers.values()
        )
        return (is_leaving or job.leaver is not None) and not vehicle.is_told

    def tell(self, job: Job, vehicle: Vehicle, routes: tuple[Route, Route] | None, reason: str) -> None:
        self.untold.discard(vehicle.id)
        self.touch_job(job)
        vehicle.offered_s, vehicle.taken_up = self.now_s, False
        job.arrival_s, job.carry_s, job.end_node = self.now_s, None, None
        if routes is None:
            self.instruct(vehicle, Assignment(vehicle.id, 0, reason, job.spec))
            return
        approach, loaded = routes
        build = self.builds[vehicle.id]
        eta_s = round(approach.cost_m / build.speed_mps, 1)
        job.arrival_s, job.end_node = self.now_s + eta_s, loaded.ids[-1]
        if job.spec.dropoff is not None or job.spec.via:
            job.carry_s = loaded.cost_m / build.loaded_speed_mps
        self.instruct(vehicle, Assignment(vehicle.id, 0, reason, job.spec, approach.ids, loaded.ids, eta_s))

    def requeue(self, job: Job, reason: str) -> None:
        self._disown(job, reason)
        self.announce(job, "requeued", reason, "queued")
        self.want_epoch("job_requeued")

    def finish(self, job: Job, state: JobState, reason: str, by: str | None = None) -> None:
        self._disown(job, f"{job.spec.id} is {state}")
        self.end_handover(job)
        job.vehicle = by
        self.announce(job, state, reason, state)
        del self.jobs[job.spec.id], self.itineraries[job.spec.id]
        if job.spec.sequence:
            name, self.site_changed = job.spec.sequence.name, True
            del self.sequences[name][job.spec.id]
            if not self.sequences[name]:
                del self.sequences[name]
                self.site.advanced_s.pop(name, None)
            elif state == "done":
                self.site.advanced_s[name] = self.now_s
        self.want_epoch(f"job_{state}")

    def end_handover(self, job: Job) -> None:
        if self.handovers.pop(job.spec.id, None):
            job.leaver = None
            self.touch_job(job)

    def _disown(self, job: Job, reason: str) -> None:
        if job.vehicle is not None:
            vehicle = self.vehicles[job.vehicle]
            was_told = vehicle.is_told
            may_act_unheard = was_told and vehicle.presence != "lost" and not vehicle.commits
            if self.handover_s and may_act_unheard and job.state == "assigned":
                job.leaver = Leaver(vehicle.id, self.now_s, vehicle.taken_up)
                self.handovers[job.spec.id] = job
            self.untold.discard(vehicle.id)
            job.vehicle = vehicle.job = None
            job.committed = job.cancelling = job.held = vehicle.taken_up = False
            vehicle.free_since_s = self.now_s
            self.touch(vehicle)
            if was_told:
                self.recall(vehicle, reason)
