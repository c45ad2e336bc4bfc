"""Plays a simulated world over MQTT, faster than real time."""

import asyncio
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, runtime_checkable

import aiomqtt

from dispatcher.core.model.decisions import FINAL_STATES
from dispatcher.protocols.base import Outgoing
from dispatcher.protocols.native.topics import Topics
from dispatcher.service.broker import read_signal, subscribe

_STEP_S = 0.02


@dataclass(frozen=True)
class Pace:
    """A world's own time counts from 0, when this was made."""

    speed: float
    engine_time_s: Callable[[float], float]
    """What the daemon's clock will read at a time of the world, for a job's `due` and `not_before`."""
    heartbeat_s: float
    """In the world's time, as often as a vehicle must report."""
    started: float = field(default_factory=time.monotonic)

    def now_s(self) -> float:
        return (time.monotonic() - self.started) * self.speed


class LiveWorld(Protocol):
    """Hosts, vehicles and cranes as the daemon meets them. It does no I/O."""

    def assign(self, now_s: float, vehicle: str, assignment: dict[str, Any]) -> None:
        """Takes a message from the vehicle's `assignment` topic."""

    def step(self, now_s: float) -> Sequence[Outgoing]:
        """Moves on to this time, and returns all that it has had to say since the last step."""

    @property
    def is_finished(self) -> bool: ...


@runtime_checkable
class Listener(Protocol):
    """A world whose vehicles have topics of their own."""

    @property
    def subscriptions(self) -> Sequence[str]: ...

    def hear(self, topic: str, message: dict[str, Any]) -> None: ...


class Scoreboard:
    """What a host can tell from the jobs' statuses."""

    def __init__(self) -> None:
        self.ended: Counter[str] = Counter()
        self.started = self.redirects = 0
        self.wait_total_s = self.wait_max_s = 0.0
        self.latest: list[dict[str, Any]] = []
        """The last few statuses that gave a job a vehicle."""
        self._open: dict[str, tuple[float, Any, Any]] = {}

    @property
    def wait_mean_s(self) -> float:
        return self.wait_total_s / max(self.started, 1)

    def hear(self, now_s: float, status: dict[str, Any]) -> None:
        job, state, vehicle = str(status.get("id")), str(status.get("state")), status.get("vehicle")
        since_s, former_state, former_vehicle = self._open.pop(job, (now_s, None, None))
        if state in FINAL_STATES:
            self.ended[state] += 1
            return
        self._open[job] = (since_s, state, vehicle)
        self.redirects += former_state == "assigned" and vehicle != former_vehicle
        if state == "assigned" and vehicle != former_vehicle:
            self.latest = [*self.latest[-4:], status]
        elif state == "started" and former_state != "started":
            self.started += 1
            self.wait_total_s += now_s - since_s
            self.wait_max_s = max(self.wait_max_s, now_s - since_s)


async def play(
    client: aiomqtt.Client, topics: Topics, world: LiveWorld, pace: Pace, board: Scoreboard
) -> None:
    """Returns when the world is finished. Raises MqttError when the broker is lost."""

    listener = world if isinstance(world, Listener) else None

    async def listen() -> None:
        async for message in client.messages:
            match message.topic.value.removeprefix(topics.root).split("/"):
                case ["vehicles", vehicle, "assignment"]:
                    world.assign(pace.now_s(), vehicle, read_signal(message.payload))
                case ["jobs", _, "status"]:
                    board.hear(pace.now_s(), read_signal(message.payload))
                case _ if listener:
                    listener.hear(message.topic.value, read_signal(message.payload))

    # Within one connection QoS 0 loses nothing, and it spares the broker half of its packets.
    filters = (topics.assignment("+"), topics.job_status("+"), *(listener.subscriptions if listener else ()))
    await subscribe(client, [(each, 0) for each in filters])
    listening = asyncio.create_task(listen(), name="listen")
    try:
        while not world.is_finished:
            await publish_all(client, world.step(pace.now_s()))
            if (await asyncio.wait([listening], timeout=_STEP_S))[0]:
                listening.result()
    finally:
        listening.cancel()
        await asyncio.gather(listening, return_exceptions=True)


async def publish_all(client: aiomqtt.Client, messages: Sequence[Outgoing], at_once: int = 20) -> None:
    """In order."""
    for start in range(0, len(messages), at_once):
        await asyncio.gather(*(client.publish(*message) for message in messages[start : start + at_once]))
