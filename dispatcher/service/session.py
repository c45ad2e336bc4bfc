"""The epoch loop, for as long as one connection to the broker lasts."""

import asyncio
import time
from collections import deque
from dataclasses import dataclass
from functools import partial

import aiomqtt

from dispatcher.core.model.events import ClockStepped, Resumed
from dispatcher.journal.database import JournalUnavailableError
from dispatcher.journal.recorder import Recorder
from dispatcher.monitoring.logs import log
from dispatcher.monitoring.monitor import EpochReport, Monitor
from dispatcher.protocols.base import Outgoing
from dispatcher.protocols.native.encoding import presence_message
from dispatcher.protocols.native.topics import Topics
from dispatcher.service.claim import read_signal
from dispatcher.service.clock import Clock
from dispatcher.service.gateway import Gateway
from dispatcher.service.link import Incoming, Link
from dispatcher.service.requests import Requests
from dispatcher.service.solver import Solver

TICK_S = 0.25
_STALL_S = 5.0
_PRUNE_EVERY_S = 10.0
_FAREWELL_S = 3.0


@dataclass(frozen=True)
class Components:
    """What outlives a connection."""

    instance: str
    topics: Topics
    clock: Clock
    recorder: Recorder
    gateway: Gateway
    solver: Solver
    monitor: Monitor
    requests: Requests
    wake: asyncio.Event
    stopping: asyncio.Event


class Session:
    def __init__(self, components: Components, link: Link) -> None:
        self._components, self._link = components, link
        self._signal_topics = (components.topics.claim, components.topics.status)
        self._ticked_at = self._pruned_at = time.monotonic()
        self._finished = components.recorder.ledger.announced
        self._unconfirmed: deque[tuple[int, int]] = deque()
        """Once the broker has confirmed the first count of messages, it has the second of final statuses."""

    def open(self) -> None:
        self._components.gateway.resume(self._components.clock.now_s())
        self._publish([], self._components.gateway.commit())
        self._say_online()

    async def run(self) -> None:
        """Until the daemon is stopped; or it raises MqttError or JournalUnavailableError."""
        components = self._components
        while not components.stopping.is_set():
            self._link.check()
            if not components.monitor.journal_is_up:
                raise JournalUnavailableError("a request could not be journalled")
            with components.solver.kept_from_searching():
                self._turn()
            if components.wake.is_set():
                await asyncio.sleep(0)
            await components.wake.wait()
            components.wake.clear()

    def _turn(self) -> None:
        components, gateway = self._components, self._components.gateway
        is_tick = time.monotonic() - self._ticked_at >= 0.8 * TICK_S
        if is_tick:
            self._check_clock()
        batch = self._link.take()
        if batch:
            gateway.take(
                [message for message in batch if not self._is_signal(message)], components.clock.now_s()
            )
        if is_tick and not self._link.is_in_doubt:
            gateway.tick(components.clock.now_s())
        self._end_epoch()
        if is_tick or components.recorder.engine.wants_epoch:
            components.recorder.checkpoint_if_due(components.clock.now_s())
        if components.recorder.engine.wants_epoch and not components.solver.is_busy:
            view, decisions = components.recorder.begin_epoch(
                components.clock.now_s(), components.solver.lookahead
            )
            gateway.act_on(decisions)
            components.solver.start(view)
            self._end_epoch()
            if components.recorder.engine.wants_epoch and not components.solver.is_busy:
                components.wake.set()
        self._count_confirmed()
        self._publish(batch, gateway.commit(in_full=is_tick))
        if is_tick and self._ticked_at - self._pruned_at > _PRUNE_EVERY_S and not components.recorder.prune():
            self._pruned_at = self._ticked_at

    def _check_clock(self) -> None:
        clock, gateway = self._components.clock, self._components.gateway
        gap_s, self._ticked_at = time.monotonic() - self._ticked_at, time.monotonic()
        if step_s := clock.follow_wall_clock():
            log.warning("clock_stepped", step_s=step_s)
            gateway.apply(ClockStepped(clock.now_s(), step_s))
        if gap_s > _STALL_S:
            # The vehicles were not silent; the daemon was deaf.
            log.warning("daemon_stalled", seconds=round(gap_s, 1))
            gateway.apply(Resumed(clock.now_s()))

    def _is_signal(self, message: Incoming) -> bool:
        if message.topic not in self._signal_topics:
            return False
        signal = read_signal(message.payload)
        is_ours = signal.get("instance") == self._components.instance
        if message.retained or (is_ours and signal.get("state") != "offline"):
            return True
        if signal.get("state") == "online" and isinstance(signal.get("instance"), str):
            raise aiomqtt.MqttError("another daemon says that it is online at this site")
        self._say_online()
        return True

    def _end_epoch(self) -> None:
        components = self._components
        attempt = components.solver.result()
        if attempt is None or attempt.plan is None:
            return
        view, plan = attempt.view, attempt.plan
        size = (len(view.jobs.ids), len(view.vehicles.ids), len(plan.pairings))
        report = EpochReport(
            view.epoch, view.trigger, attempt.name, *size, round(attempt.solve_s, 6), plan.detail
        )
        components.gateway.tell_later(partial(components.monitor.epoch_ended, report))
        components.gateway.act_on(
            components.recorder.end_epoch(components.clock.now_s(), view, attempt.name, plan)
        )

    def _publish(self, taken: list[Incoming], outgoing: list[Outgoing]) -> None:
        self._link.send(outgoing, acknowledge=taken)
        if (finished := self._components.recorder.ledger.finished) != self._finished:
            self._finished = finished
            self._unconfirmed.append((self._link.queued, finished))
        self._components.gateway.tell_monitor()

    def _count_confirmed(self) -> None:
        while self._unconfirmed and self._unconfirmed[0][0] <= self._link.confirmed:
            self._components.recorder.ledger.announced = self._unconfirmed.popleft()[1]

    def _say_online(self) -> None:
        self._link.send([presence_message(self._components.topics, self._components.instance)])

    async def close(self, reason: str) -> None:
        """Messages that have arrived but are not acknowledged stay with the broker."""
        self._link.send([presence_message(self._components.topics, self._components.instance, reason)])
        deadline = time.monotonic() + _FAREWELL_S
        while not self._link.is_drained and time.monotonic() < deadline:
            self._link.check()
            self._link.take()
            await asyncio.sleep(0.01)
        self._count_confirmed()
