"""A host that sends logged jobs when their time comes, and simulated vehicles that do them."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from pydantic_core import to_json

from dispatcher.core.estimates.handling import ConfiguredHandling
from dispatcher.core.model.decisions import Assignment
from dispatcher.core.model.events import CancelRequested
from dispatcher.core.model.specs import JobSpec, LoggedJob
from dispatcher.layout.roads import Router
from dispatcher.protocols.base import Outgoing
from dispatcher.protocols.native.decoding import spec_of
from dispatcher.protocols.native.encoding import job_object
from dispatcher.protocols.native.outgoing import AssignmentMessage
from dispatcher.protocols.native.topics import Topics
from dispatcher.simulation.live.player import Pace
from dispatcher.simulation.worlds.vehicle import SimulatedVehicle
from dispatcher.simulation.worlds.workload import Workload, is_on_spot

_POSITION_EVERY_REAL_S = 0.2


class LiveHost:
    """The times of `requests` are those of the world."""

    def __init__(self, requests: Iterable[LoggedJob | CancelRequested], topics: Topics, pace: Pace) -> None:
        self._requests, self._topics, self._pace = iter(requests), topics, pace
        self._next = next(self._requests, None)
        self.sent = 0

    @property
    def is_finished(self) -> bool:
        return self._next is None

    def assign(self, now_s: float, vehicle: str, assignment: dict[str, Any]) -> None:
        pass

    def step(self, now_s: float) -> list[Outgoing]:
        messages = []
        while (request := self._next) is not None and request.time_s <= now_s:
            self._next = next(self._requests, None)
            if isinstance(request, CancelRequested):
                messages.append(Outgoing(self._topics.cancel, to_json({"id": request.job}), qos=1))
            else:
                messages.append(self._announce(request))
        return messages

    def _announce(self, job: LoggedJob) -> Outgoing:
        self.sent += 1
        moments = (job.spec.due, job.spec.not_before)
        due, not_before = (None if each is None else self._pace.engine_time_s(each) for each in moments)
        body = job_object(replace(job.spec, due=due, not_before=not_before))
        return Outgoing(self._topics.new_job, to_json(body), qos=1)


class LiveSite(LiveHost):
    """`site` gives the layout and the fleet; its jobs only say where a vehicle without a place starts."""

    def __init__(
        self, site: Workload, requests: Iterable[LoggedJob | CancelRequested], topics: Topics, pace: Pace
    ) -> None:
        super().__init__(requests, topics, pace)
        router, self._usual = Router(site.layout), ConfiguredHandling(site.settings.handling)
        self._vehicles = {
            spec.id: SimulatedVehicle(spec, site.settings.vehicles, router, self._take_load)
            for spec in site.placed_fleet()
        }
        self._handling_s: dict[str, float | None] = {}
        self._taken: set[str] = set()
        self._orders: dict[str, Assignment] = {}
        self._reported: dict[str, tuple[float, str | None]] = {}
        self._said: list[Outgoing] = []

    @property
    def is_still(self) -> bool:
        return all(vehicle.status == "idle" for vehicle in self._vehicles.values())

    def _announce(self, job: LoggedJob) -> Outgoing:
        self._handling_s[job.spec.id] = job.handling_s
        return super()._announce(job)

    def _take_load(self, job: JobSpec) -> float:
        """Another host's job takes the mean time."""
        self._taken.add(job.id)
        usual = self._usual.on_spot if is_on_spot(job) else self._usual.transfer
        handling_s = self._handling_s.pop(job.id, None)
        return usual.mean_s if handling_s is None else handling_s

    def assign(self, now_s: float, vehicle: str, assignment: dict[str, Any]) -> None:
        try:
            order, assigned = AssignmentMessage.model_validate(assignment), self._vehicles[vehicle]
        except (ValueError, KeyError):
            return
        self._advance(assigned, now_s)
        self._orders[vehicle] = Assignment(
            vehicle, order.seq, order.reason, spec_of(order.job) if order.job else None, tuple(order.route),
            tuple(order.loaded_route or ()), park=order.park, paused=order.paused, loaded=order.loaded,
        )  # fmt: skip
        self._obey(assigned, now_s)

    def _obey(self, vehicle: SimulatedVehicle, now_s: float) -> None:
        """An order can be late: the job's load may be gone already, with this vehicle or another."""
        order = self._orders.get(vehicle.id) or Assignment(vehicle.id, 0, "")
        if order.job is not None and order.job.id in self._taken and not order.loaded:
            order = order._replace(job=None)
        before = (vehicle.status, vehicle.job)
        vehicle.follow(now_s, order)
        if (vehicle.status, vehicle.job) != before:
            self._report(vehicle, now_s)

    def _advance(self, vehicle: SimulatedVehicle, now_s: float) -> None:
        while (due_s := vehicle.next_s) <= now_s:
            if vehicle.status == "working" or vehicle.job is None or vehicle.job.id not in self._taken:
                vehicle.advance()
                self._report(vehicle, due_s)
            self._obey(vehicle, due_s)

    def step(self, now_s: float) -> list[Outgoing]:
        for vehicle in self._vehicles.values():
            self._advance(vehicle, now_s)
            reported_s, node = self._reported.get(vehicle.id, (-math.inf, None))
            if now_s - reported_s >= self._pace.heartbeat_s or (
                now_s - reported_s >= _POSITION_EVERY_REAL_S * self._pace.speed
                and vehicle.node_at(now_s) != node
            ):
                self._report(vehicle, now_s)
        said, self._said = self._said, []
        return said + super().step(now_s)

    def _report(self, vehicle: SimulatedVehicle, now_s: float) -> None:
        report, profile = vehicle.report(now_s), vehicle.profile
        self._reported[vehicle.id] = (now_s, report.node)
        state = {
            "status": report.status, "node": report.node, "job": report.job, "done": report.done,
            "capacity_kg": profile.capacity_kg, "speed_mps": profile.speed_mps,
            "loaded_speed_mps": profile.loaded_speed_mps, "capabilities": sorted(profile.capabilities),
            "vehicle_type": profile.vehicle_type,
        }  # fmt: skip
        given = {name: value for name, value in state.items() if value is not None}
        self._said.append(Outgoing(self._topics.state(vehicle.id), to_json(given)))

    def farewells(self) -> Iterator[Outgoing]:
        state = to_json({"status": "unavailable", "reason": "the rehearsal has ended"})
        return (Outgoing(self._topics.state(name), state, qos=1) for name in self._vehicles)
