"""A host that sends logged jobs when their time comes, and simulated VDA 5050 vehicles that do them."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from pydantic_core import to_json

from dispatcher.core.model.events import CancelRequested
from dispatcher.core.model.specs import LoggedJob, VehicleSpec
from dispatcher.layout.model import Layout
from dispatcher.protocols.base import Outgoing
from dispatcher.protocols.native.topics import Topics
from dispatcher.simulation.live.player import Pace
from dispatcher.simulation.live.site import LiveHost
from dispatcher.simulation.live.vda5050_vehicle import Vda5050Vehicle

_POSITION_EVERY_REAL_S = 0.3
_USUAL_SPEED_MPS = 1.0


class Vda5050Site(LiveHost):
    """Each vehicle of `fleet` names its node. `action_s` is the time for a pick or a drop."""

    subscriptions = ("uagv/v2/+/+/order", "uagv/v2/+/+/instantActions")

    def __init__(
        self,
        layout: Layout,
        fleet: Iterable[VehicleSpec],
        requests: Iterable[LoggedJob | CancelRequested],
        topics: Topics,
        pace: Pace,
        action_s: float = 5.0,
    ) -> None:
        super().__init__(requests, topics, pace)
        self.vehicles = {
            spec.id: Vda5050Vehicle(
                spec.id,
                layout.nodes[layout.node_index[spec.node or ""]],
                spec.speed_mps or _USUAL_SPEED_MPS,
                action_s,
            )
            for spec in fleet
        }
        self._reported_s = dict.fromkeys(self.vehicles, -math.inf)
        self._now_s = 0.0

    @property
    def is_finished(self) -> bool:
        return False

    def hear(self, topic: str, message: dict[str, Any]) -> None:
        *_, serial, name = topic.split("/")
        if vehicle := self.vehicles.get(serial):
            with suppress(LookupError, TypeError, ValueError):  # anyone may publish on the topic
                (vehicle.take_order if name == "order" else vehicle.take_instant_actions)(message)

    def step(self, now_s: float) -> list[Outgoing]:
        pace, states = self._pace, []
        for vehicle in self.vehicles.values():
            vehicle.advance(now_s - self._now_s)
            every_s = _POSITION_EVERY_REAL_S * pace.speed if vehicle.is_driving else pace.heartbeat_s
            if vehicle.has_news or now_s - self._reported_s[vehicle.serial] >= every_s:
                self._reported_s[vehicle.serial] = now_s
                states.append(
                    Outgoing(vehicle.topic + "state", to_json(vehicle.state(pace.engine_time_s(now_s))))
                )
        self._now_s = now_s
        return states + super().step(now_s)
