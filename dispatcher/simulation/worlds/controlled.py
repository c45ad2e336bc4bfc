"""A simulated vehicle under traffic control. It drives only as far as its base is released."""

import math
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from random import Random

from dispatcher.core.model.decisions import Assignment, Clearance
from dispatcher.core.model.events import Progress, VehicleReported, VehicleStatus
from dispatcher.core.model.itinerary import Itinerary
from dispatcher.core.model.profile import VehicleProfile, profile_of
from dispatcher.core.model.specs import JobSpec, VehicleSpec
from dispatcher.layout.model import Layout
from dispatcher.layout.roads import Router
from dispatcher.settings.engine import EngineSettings
from dispatcher.settings.traffic import DisturbanceSettings
from dispatcher.simulation.worlds.battery import Battery
from dispatcher.simulation.worlds.outcome import OutcomeCounter
from dispatcher.simulation.worlds.trace import Activity, Tracer


class ControlledVehicle:
    def __init__(
        self,
        spec: VehicleSpec,
        settings: EngineSettings,
        router: Router,
        handling_s: Callable[[JobSpec], float],
        counter: OutcomeCounter,
    ) -> None:
        """`spec.node` is a node's id. The router must have no closures."""
        self.id, self.profile = spec.id, profile_of(spec, None, settings.vehicles, router)
        self._layout, self._handling_s, self._counter = router.layout, handling_s, counter
        self._disturbances = settings.traffic.disturbances if settings.traffic else DisturbanceSettings()
        self._random = Random(f"{settings.seed}/{spec.id}")
        self.job: JobSpec | None = None
        self.done: str | None = None
        self.next_s = math.inf
        """When `advance` is due."""
        self.battery: Battery | None = None
        self.tracer: Tracer | None = None
        self.reaction_s = 0.0
        """How long it takes to set off for a job when it stands."""
        self._ready_s = -math.inf
        self._profiles = [self.profile]
        self.node = self._layout.node_index[spec.node or ""]
        self.activity: Activity | None = None
        self._assignment = Assignment(spec.id, 0, "")
        self._clearance = Clearance(spec.id, (spec.node or "",), 0)
        self._on_their_way: deque[tuple[float, Clearance]] = deque()
        self._load: str | None = None
        self._empty_drive = [self.node]
        self._leg_start, self._leg_m = self.node, 0.0

    @property
    def status(self) -> VehicleStatus:
        if self._load is not None or (self.activity and self.activity.kind == "pick"):
            return "working"
        return "moving" if self.job or self.activity else "idle"

    def refit(self, profile: VehicleProfile, layout: Layout) -> None:
        """From its next edge on. The layout must have the same nodes as the one before."""
        self._profiles.append(profile)
        self._layout = layout

    def _choose_profile(self, end: int) -> None:
        """The newest that has the edge, since a base may lead over one that a reload has removed."""
        for profile in reversed(self._profiles):
            with suppress(KeyError):
                (profile.loaded_roads if self._load else profile.empty_roads).costs_along((self.node, end))
                if profile is not self.profile:
                    self._end_empty_drive()
                    self.profile = profile
                return

    def node_at(self, _now_s: float) -> str:
        """The first at which it could turn."""
        clearance = self._on_their_way[-1][1] if self._on_their_way else self._clearance
        if self.status == "moving" and clearance.nodes:
            return clearance.nodes[clearance.released]
        return self._layout.node_ids[self.activity.end if self.activity else self.node]

    def report(self, now_s: float) -> VehicleReported:
        has_order = self.activity is not None or self._clearance.released > 0 or bool(self._on_their_way)
        battery, job = self.battery, self.job.id if self.job else None
        return VehicleReported(
            now_s, self.id, self.status, self.node_at(now_s), None, None, job, self.done,
            battery_pct=battery.level_pct if battery else None,
            charging=battery is not None and battery.charging_since_s is not None,
            commits=True,
            progress=Progress(self._layout.node_ids[self.node], False, has_order, self._load),
        )  # fmt: skip

    def follow(self, now_s: float, assignment: Assignment) -> None:
        """Once at work it keeps its job."""
        self._assignment, job = assignment, assignment.job
        is_the_same = job is not None and self.job is not None and job.id == self.job.id
        if job is not None and self.status == "idle":
            self._ready_s = now_s + self.reaction_s
        if is_the_same or self.status != "working":
            self.job = job
        if not is_the_same and self.status != "working":
            self._end_empty_drive()
            self._leg_start, self._leg_m = self.activity.end if self.activity else self.node, 0.0
        self._go_on(now_s)

    def clear(self, now_s: float, clearance: Clearance) -> None:
        self._on_their_way.append((now_s + self._disturbances.latency_s, clearance))
        self._go_on(now_s)

    def advance(self) -> None:
        """Call at `next_s`."""
        now_s, activity, self.activity = self.next_s, self.activity, None
        if activity is not None:
            if self.tracer:
                self.tracer(activity._replace(end_s=now_s))
            self.node = activity.end
            if activity.kind == "pick":
                self._load = activity.job
            elif activity.kind == "drop":
                self.done, self.job, self._load = activity.job, None, None
                self._empty_drive = [self.node]
        self._go_on(now_s)

    def _go_on(self, now_s: float) -> None:
        while self._on_their_way and self._on_their_way[0][0] <= now_s:
            self._clearance = self._on_their_way.popleft()[1]
        if self.activity is not None:
            return
        clearance, here = self._clearance, self._layout.node_ids[self.node]
        self.next_s = self._on_their_way[0][0] if self._on_their_way else math.inf
        if self.battery:
            self.battery.stop_charging(now_s)
        if self._assignment.paused or not clearance.nodes:
            return
        if now_s < self._ready_s:
            self.next_s = min(self.next_s, self._ready_s)
            return
        at = clearance.nodes.index(here)
        if at < clearance.released:
            self._drive(now_s, self._layout.node_index[clearance.nodes[at + 1]])
        elif at < len(clearance.nodes) - 1:
            return
        elif (
            self.job
            and clearance.job == self.job.id
            and clearance.action == ("drop" if self._load else "pick")
        ):
            self._handle(now_s, self.job)
        elif self.job is None:
            self._end_empty_drive()
            if self.battery and clearance.action == "charge" and self._assignment.charge:
                self.next_s = min(self.next_s, self.battery.charge(now_s))

    def _drive(self, now_s: float, end: int) -> None:
        if len(self._profiles) > 1:
            self._choose_profile(end)
        profile, upsets, random = self.profile, self._disturbances, self._random
        roads, speed_mps = profile.empty_roads, profile.speed_mps
        if self._load is not None:
            roads, speed_mps = profile.loaded_roads, profile.loaded_speed_mps
        else:
            self._empty_drive.append(end)
        (metres,) = roads.costs_along((self.node, end))
        self._leg_m += metres
        if self.battery:
            self.battery.drain(metres)
        seconds = metres / speed_mps
        if upsets.delay_share:
            seconds *= 1 + upsets.delay_share * random.random()
        if upsets.stalls_per_hour and random.random() < seconds * upsets.stalls_per_hour / 3600:
            seconds += random.expovariate(1 / upsets.stall_s)
        self._begin(
            Activity(
                self.id, "drive", self.job.id if self.job else None, self.node, end, now_s, now_s + seconds
            )
        )

    def _handle(self, now_s: float, job: JobSpec) -> None:
        profile = self.profile
        if self._load is None:
            self._end_empty_drive()
            shortest, speed_mps = profile.empty_roads.route(self._leg_start, (self.node,)), profile.speed_mps
        else:
            shortest = Itinerary(job, self._layout).loaded_route(self._leg_start, profile.loaded_roads, 1)
            speed_mps = profile.loaded_speed_mps
        self._counter.detour_s += max(0.0, self._leg_m - shortest.cost_m) / speed_mps if shortest else 0.0
        self._leg_start, self._leg_m = self.node, 0.0
        end_s = now_s + self._handling_s(job) / 2
        self._begin(
            Activity(self.id, "drop" if self._load else "pick", job.id, self.node, self.node, now_s, end_s)
        )

    def _begin(self, activity: Activity) -> None:
        self.activity, self.next_s = activity, activity.end_s

    def _end_empty_drive(self) -> None:
        self._counter.drove_empty(self.profile.empty_roads, self._empty_drive)
        self._empty_drive = self._empty_drive[-1:]
