"""The daemon's loop, for as long as one connection to the broker lasts.

A turn handles some messages, advances the epoch, writes the journal, and only then publishes.
A round of traffic planning comes after that, so that it delays no answer.
"""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import islice

from dispatcher.core.model.events import ClockStepped, Resumed
from dispatcher.journal.database import JournalUnavailableError
from dispatcher.monitoring.logs import log
from dispatcher.service.components import Components
from dispatcher.service.mqtt.connection import Connection, Incoming
from dispatcher.service.mqtt.grace import GracePeriod
from dispatcher.service.mqtt.link import Link
from dispatcher.service.presence import Presence
from dispatcher.service.rounds import Rounds

TICK_S = 0.25
_STALL_S = 5.0
_PRUNE_EVERY_S = 10.0
_FAREWELL_S = 3.0
_INTAKE_S = 0.1
_BATCH_MESSAGES, _BATCH_BYTES = 2000, 500_000
_SMALLEST_BATCH = 50


class Session:
    def __init__(self, components: Components, connection: Connection) -> None:
        self._components, self._connection = components, connection
        self._grace = GracePeriod()
        unused_topic = components.topics.claim + "/ping"
        self.link = Link(connection, components.undelivered, unused_topic, components.wake.set)
        self._presence = Presence(components, connection, self.link)
        self._rounds = Rounds(components)
        self._pinged_at = self._ticked_at = self._heard_at = self._pruned_at = time.monotonic()
        self._settled = 0
        self._batch_size = _BATCH_MESSAGES

    async def open(self) -> None:
        """Returns when the daemon knows whether the broker lets it be heard. It raises what `run` does."""
        self._resume()
        await self._run_until(lambda: self._presence.is_heard is not None)

    async def run(self) -> None:
        """Until the daemon is stopped; or it raises MqttError or JournalUnavailableError."""
        await self._run_until(lambda: False)

    def _resume(self) -> None:
        gateway = self._components.gateway
        gateway.resume(self._components.clock.now_s())
        self.link.send(gateway.commit())
        self._presence.say_online()
        self._components.wake.set()

    async def _run_until(self, condition: Callable[[], bool]) -> None:
        components = self._components
        while not (components.stopping.is_set() or condition()):
            if components.wake.is_set():
                await asyncio.sleep(0)
            await components.wake.wait()
            components.wake.clear()
            self._connection.check()
            if not components.monitor.journal_is_up:
                raise JournalUnavailableError("a request could not be journalled")
            with components.solver.kept_from_searching():
                self._turn()

    def _turn(self) -> None:
        components, gateway, epochs = self._components, self._components.gateway, self._components.epochs
        is_beat = time.monotonic() - self._pinged_at >= 0.8 * TICK_S
        if is_beat:
            self._check_clock()
            self.link.ping()
        taken = self._take_messages()
        # Time-outs run only right after a round trip, so none can run while the daemon is deaf.
        is_tick = self.link.has_caught_up()
        settled_before, self._settled = self._settled, self.link.settled
        if taken or self._settled != settled_before:  # a daemon with a backlog is late, but it is not deaf
            self._heard_at = time.monotonic()
        if is_tick and self._presence.is_heard is not False:
            before, self._ticked_at = self._ticked_at, time.monotonic()
            if self._grace.lets_time_outs_run(self._ticked_at, self._ticked_at - before):
                gateway.tick(components.clock.now_s())
        epochs.end_if_solved()
        if is_beat or components.recorder.engine.wants_epoch:
            components.recorder.checkpoint_if_due(components.clock.now_s())
        if epochs.can_begin:
            epochs.begin()
        if epochs.can_begin or self._connection.inbox:
            components.wake.set()
        self.link.send(gateway.commit(in_full=is_beat), acknowledge=taken)
        self._plan_traffic()
        self._presence.tend(is_tick)
        gateway.tell_monitor()
        if self._presence.must_repeat:
            self._resume()
        if is_beat and self._pinged_at - self._pruned_at > _PRUNE_EVERY_S and not components.recorder.prune():
            self._pruned_at = self._pinged_at

    def _plan_traffic(self) -> None:
        components = self._components
        if components.recorder.engine.traffic is None:
            return
        if self._rounds.run_if_due(messages_wait=bool(self._connection.inbox)):
            self.link.send(components.gateway.commit())
            if components.epochs.can_begin:
                components.wake.set()
        self._rounds.set_alarm()

    def _take_messages(self) -> list[Incoming]:
        """As many as can be handled in a short time. The others wait for the next turn."""
        batch, size = [], 0
        for message in islice(self._connection.inbox, self._batch_size):
            batch.append(message)
            size += len(message.payload)
            if size > _BATCH_BYTES:
                break
        if not batch:
            return []
        handled = self._components.intake.take(batch, self._components.clock.now_s(), _INTAKE_S)
        # What is left of a batch is decoded again, so the next is only as large as the time has allowed.
        fitting = handled if handled < len(batch) else self._batch_size * 5 // 4
        self._batch_size = min(max(fitting, _SMALLEST_BATCH), _BATCH_MESSAGES)
        return self._connection.take(handled)

    def _check_clock(self) -> None:
        clock, gateway = self._components.clock, self._components.gateway
        self._pinged_at = time.monotonic()
        if step_s := clock.follow_wall_clock():
            log.warning("clock_stepped", step_s=step_s)
            gateway.apply(ClockStepped(clock.now_s(), step_s))
        if (gap_s := self._pinged_at - self._heard_at) > _STALL_S and self._presence.is_heard is not False:
            # The vehicles were not silent; the daemon was deaf.
            self._ticked_at = self._heard_at = self._pinged_at
            log.warning("daemon_stalled", seconds=round(gap_s, 1))
            gateway.apply(Resumed(clock.now_s()))

    async def close(self, reason: str) -> None:
        """Messages that have arrived but are not acknowledged stay with the broker."""
        presence, connection = self._presence, self._connection
        presence.say_offline(reason)
        with suppress(TimeoutError):
            async with asyncio.timeout(_FAREWELL_S):
                while not (self.link.is_drained and (presence.settle_probe() or presence.is_heard is False)):
                    connection.take(len(connection.inbox))
                    await connection.news()
                    presence.hear()
