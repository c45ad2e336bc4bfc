"""Runs a workload through the engine with a simulated fleet, from event to event."""

import heapq
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

from dispatcher.core.engine import Engine
from dispatcher.core.jobs.dependencies import with_ended
from dispatcher.core.model.decisions import Assignment, Clearance, Decision
from dispatcher.core.model.events import (
    CancelRequested,
    Event,
    JobSubmitted,
    JobUpdated,
    SiteCommanded,
    Tick,
    TrafficRound,
    VehicleAction,
    VehicleCommanded,
)
from dispatcher.core.model.profile import profile_of
from dispatcher.core.model.specs import JobSpec
from dispatcher.core.policy import Policy
from dispatcher.core.traffic.placement import placed_apart
from dispatcher.layout.roads import Router
from dispatcher.policies.registry import make_policy
from dispatcher.simulation.worlds.battery import Battery, ChargingCounter
from dispatcher.simulation.worlds.changes import Period, ServiceChange, service_changes
from dispatcher.simulation.worlds.controlled import ControlledVehicle
from dispatcher.simulation.worlds.outcome import Outcome, OutcomeCounter
from dispatcher.simulation.worlds.trace import Tracer
from dispatcher.simulation.worlds.vehicle import SimulatedVehicle
from dispatcher.simulation.worlds.workload import Workload

_TOP_UP_AFTER_S = 1.0  # the engine sends idle vehicles to top up at a tick
_PAIRS_OF_A_LARGE_EPOCH, _LARGE_EPOCH_S = 30_000, 0.9
"""Under traffic control, an epoch with more pairs of job and vehicle is followed by this pause."""

_Vehicle: TypeAlias = SimulatedVehicle | ControlledVehicle
Progress = Callable[[float], None]
"""Is told the share of the work that is done."""


def run_workload(
    workload: Workload,
    policy: str,
    seed: int = 0,
    progress: Progress | None = None,
    tracer: Tracer | None = None,
) -> Outcome:
    return World(workload, make_policy(policy, workload.settings), seed, tracer).run(progress)


class World:
    def __init__(
        self, workload: Workload, policy: Policy, seed: int = 0, tracer: Tracer | None = None
    ) -> None:
        workload = workload.at_start()
        settings, fleet = workload.settings, workload.placed_fleet()
        # These vehicles report only what is new, and never fail, so their silence means nothing.
        timeouts = settings.timeouts.model_copy(update={"silence_s": math.inf, "long_wait_s": math.inf})
        settings = settings.model_copy(update={"timeouts": timeouts, "seed": settings.seed + seed})
        router = Router(workload.layout, settings.limits.distance_cache_mb)
        self.engine, self._policy = Engine(router, settings, fleet), policy
        self._counter = OutcomeCounter(self.engine)
        times_s = workload.handling_times_s(seed)
        vehicles = self._make_vehicles(workload, lambda job: times_s[job.id])
        self._vehicles = {vehicle.id: vehicle for vehicle in vehicles}
        self._calibration = calibration = workload.calibration
        for vehicle in vehicles:
            vehicle.tracer, vehicle.reaction_s = tracer, calibration.reaction_s
            if (true := calibration.true_profile(vehicle.id, vehicle.profile)) != vehicle.profile:
                vehicle.refit(true, workload.layout)
            if isinstance(vehicle, SimulatedVehicle):
                vehicle.has_positioning = vehicle.id not in calibration.without_positioning
                vehicle.has_driver = vehicle.id in calibration.with_drivers
        requests: list[Event | Period | ServiceChange] = [
            *workload.periods[1:],
            *service_changes(each for each in workload.outages if each.vehicle in self._vehicles),
            *workload.commands,
            *(JobSubmitted(job.time_s, job.spec) for job in workload.jobs),
            *workload.cancels,
        ]
        self._requests = sorted(requests, key=lambda request: request.time_s)[::-1]
        self._alarms_s = sorted({job.spec.not_before for job in workload.jobs if job.spec.not_before})
        """A heap of the times at which the engine needs a tick even though nothing moves."""
        self._next_epoch_s = -math.inf
        self._due: list[tuple[float, str]] = []
        """A heap of the vehicles' `next_s`; those that a redirect has outdated stay in it."""
        self._moving: dict[str, str | None] = {}
        """The node that each vehicle on an empty drive last reported."""
        self._now_s = self._requests[-1].time_s if self._requests else 0.0
        self._charging = ChargingCounter(self.engine.fleet, self._now_s) if workload.has_batteries else None
        self._batteries = Battery.staggered(settings.battery, len(fleet)) if workload.has_batteries else []
        for vehicle, battery in zip(self._vehicles.values(), self._batteries, strict=False):
            vehicle.battery = battery

    def _make_vehicles(
        self, workload: Workload, handling_s: Callable[[JobSpec], float]
    ) -> Sequence[_Vehicle]:
        fleet, counter, traffic = self.engine.fleet, self._counter, self.engine.traffic
        if traffic is None:
            defaults, specs = fleet.settings.vehicles, fleet.listed.values()
            return [
                SimulatedVehicle(spec, defaults, fleet.router, handling_s, counter.drove_empty)
                for spec in specs
            ]
        specs_apart = placed_apart(
            workload.fleet, traffic.plant, [traffic.diameter_m(name) for name in fleet.listed]
        )
        return [
            ControlledVehicle(spec, fleet.settings, fleet.router, handling_s, counter) for spec in specs_apart
        ]

    def run(self, progress: Progress | None = None) -> Outcome:
        """Ends when nothing moves and no request is left, whether or not jobs still wait."""
        engine, requests, due, alarms_s = self.engine, self._requests, self._due, self._alarms_s
        total = len(requests)
        for vehicle in self._vehicles.values():
            self._report(vehicle)
        while requests or due or alarms_s or engine.next_round_s < math.inf or engine.wants_epoch:
            epoch_s = max(engine.next_timer_s if due else engine.next_booking_s, self._next_epoch_s)
            timer_s = min(epoch_s, alarms_s[0] if alarms_s else math.inf)
            next_s = min(requests[-1].time_s if requests else math.inf, due[0][0] if due else math.inf)
            next_s = min(next_s, self._next_epoch_s) if engine.wants_epoch else next_s
            now_s = self._now_s = max(self._now_s, min(next_s, timer_s, engine.next_round_s))
            if self._charging:
                self._charging.pass_time(now_s)
            while due and due[0][0] <= now_s:
                due_s, name = heapq.heappop(due)
                if (vehicle := self._vehicles[name]).next_s == due_s:
                    vehicle.advance()
                    self._report(vehicle)
            while requests and requests[-1].time_s <= now_s:
                self._request(requests.pop())
                if progress and len(requests) % 256 == 0:
                    progress(1 - (len(requests) + len(engine.fleet.jobs)) / total)
            if timer_s <= now_s:
                while alarms_s and alarms_s[0] <= now_s:
                    heapq.heappop(alarms_s)
                self._carry_out(engine.apply(Tick(now_s)))
            self._run_epochs()
            if engine.next_round_s <= now_s:
                self._carry_out(engine.apply(TrafficRound(now_s)))
                self._run_epochs()
        outcome = self._counter.outcome()
        return (
            replace(outcome, charging=self._charging.figures(self._batteries)) if self._charging else outcome
        )

    def _run_epochs(self) -> None:
        engine = self.engine
        while engine.wants_epoch and self._now_s >= self._next_epoch_s:
            self._report_positions()
            self._carry_out(engine.run_epoch(self._now_s, self._policy))
            pairs = len(engine.fleet.jobs) * len(engine.fleet.vehicles) if engine.traffic else 0
            if pairs > _PAIRS_OF_A_LARGE_EPOCH:
                self._next_epoch_s = self._now_s + _LARGE_EPOCH_S

    def _request(self, request: Event | Period | ServiceChange) -> None:
        if isinstance(request, ServiceChange):
            self._change_service(self._vehicles[request.vehicle], request)
            return
        if isinstance(request, JobSubmitted | JobUpdated) and request.spec.after:
            request = with_ended(request, self._counter.final_states.get)
        if not isinstance(request, JobSubmitted | CancelRequested):
            # New routes begin where the vehicles are, loaded ones too.
            for vehicle in self._vehicles.values():
                if vehicle.status != "idle":
                    self._report(vehicle)
        if isinstance(request, Period):
            self._load(request)
            request = SiteCommanded(self._now_s, "reload")
        self._carry_out(self.engine.apply(request))
        if isinstance(request, SiteCommanded) and request.duration_s is not None:
            heapq.heappush(self._alarms_s, self._now_s + request.duration_s)
        elif isinstance(request, JobUpdated) and request.spec.not_before is not None:
            heapq.heappush(self._alarms_s, request.spec.not_before)

    def _load(self, period: Period) -> None:
        settings = self.engine.fleet.settings
        router = Router(period.layout, settings.limits.distance_cache_mb)
        for spec in period.fleet:
            stated = profile_of(spec, None, settings.vehicles, router)
            self._vehicles[spec.id].refit(self._calibration.true_profile(spec.id, stated), period.layout)
        self.engine.load(router, period.fleet)

    def _change_service(self, vehicle: _Vehicle, change: ServiceChange) -> None:
        """It is disabled and not left unavailable, so that under traffic control it still makes way."""
        engine, now_s = self.engine, self._now_s
        action: VehicleAction = "enable" if change.is_in_service else "disable"
        self._carry_out(engine.apply(VehicleCommanded(now_s, vehicle.id, action)))
        if not change.is_in_service and vehicle.status == "moving" and vehicle.job:
            self._carry_out(
                engine.apply(vehicle.report(now_s)._replace(status="unavailable", committed=False))
            )
            self._report(vehicle)
        elif isinstance(vehicle, SimulatedVehicle) and vehicle.status == "idle":
            if change.node in engine.fleet.layout.node_index:
                vehicle.put_at(change.node)
                self._carry_out(engine.apply(vehicle.report(now_s)._replace(node=change.node)))
            self._report(vehicle)

    def _report_positions(self) -> None:
        for name, reported in list(self._moving.items()):
            if (vehicle := self._vehicles[name]).node_at(self._now_s) != reported:
                self._moving[name] = (report := vehicle.report(self._now_s)).node
                self._carry_out(self.engine.apply(report))

    def _report(self, vehicle: _Vehicle) -> None:
        report = vehicle.report(self._now_s)
        if vehicle.status == "moving" and report.node is not None:
            self._moving[vehicle.id] = report.node
        else:
            self._moving.pop(vehicle.id, None)
        if vehicle.next_s < math.inf:
            heapq.heappush(self._due, (vehicle.next_s, vehicle.id))
        elif vehicle.status == "idle":
            if (after_idle_s := self.engine.fleet.settings.parking.after_idle_s) is not None:
                heapq.heappush(self._alarms_s, self._now_s + after_idle_s + 1e-3)
            if vehicle.battery is not None:
                heapq.heappush(self._alarms_s, self._now_s + _TOP_UP_AFTER_S)
        self._carry_out(self.engine.apply(report))

    def _carry_out(self, decisions: list[Decision]) -> None:
        if not decisions:
            return
        self._counter.hear(self._now_s, decisions)
        turned = []
        for decision in decisions:
            if isinstance(decision, Assignment):
                vehicle = self._vehicles[decision.vehicle]
                before = (vehicle.status, vehicle.job, vehicle.next_s)
                vehicle.follow(self._now_s, decision)
                if (vehicle.status, vehicle.job, vehicle.next_s) != before or (
                    decision.job and vehicle.status == "moving"
                ):
                    turned.append(vehicle)
            elif isinstance(decision, Clearance):
                vehicle = self._vehicles[decision.vehicle]
                assert isinstance(vehicle, ControlledVehicle)
                status, next_s = vehicle.status, vehicle.next_s
                vehicle.clear(self._now_s, decision)
                if vehicle.status != status:
                    turned.append(vehicle)
                elif vehicle.next_s != next_s and vehicle.next_s < math.inf:
                    heapq.heappush(self._due, (vehicle.next_s, vehicle.id))
        for vehicle in turned:
            self._report(vehicle)
