"""What the daemon says about itself on `status` and `claim`, and whether it hears that come back.

Under MQTT 3.1.1 a broker may confirm a message that its ACL refuses, so only the echo shows that it passed.
"""

import time
from copy import copy
from dataclasses import dataclass

from aiomqtt import MqttError

from dispatcher.protocols.base import Outgoing
from dispatcher.protocols.native.encoding import presence_message
from dispatcher.service.broker import read_signal
from dispatcher.service.claim import journal_note
from dispatcher.service.components import Components
from dispatcher.service.mqtt.connection import Connection
from dispatcher.service.mqtt.link import Link

_ECHO_WITHIN_TICKS = 8
_BUSY_EVERY_S, _IDLE_EVERY_S = 1.0, 5.0


@dataclass
class _Probe:
    message: Outgoing
    place: int
    finished: int
    """The final statuses of this many jobs were sent before it."""
    has_echoed: bool = False
    ticks: int = 0


class Presence:
    def __init__(self, components: Components, connection: Connection, link: Link) -> None:
        self._components, self._connection, self._link = components, connection, link
        self._online = presence_message(components.topics, components.instance)
        self.is_heard: bool | None = None
        """None until the first status has come back, or has failed to."""
        self.must_repeat = False
        """The daemon is heard again after a gap, in which the broker may have dropped anything."""
        self._has_gap = self._notes_echo = False
        self._probe: _Probe | None = None
        self._published = copy(components.recorder.ledger)
        """The ledger as it was when all that it counts had been written, and given to the link."""
        self._noted_at, self._noted_open_jobs = 0.0, 0

    def say_online(self) -> None:
        """Like `tend`, it is called only when all that the journal holds has been given to the link."""
        self._published, self.must_repeat = copy(self._components.recorder.ledger), False
        self._link.send([self._note()])
        self._send_probe(self._online)

    def say_offline(self, reason: str) -> None:
        self._link.send([self._note()])
        self._send_probe(presence_message(self._components.topics, self._components.instance, reason))

    def hear(self) -> bool:
        """Returns whether another daemon, or an outdated will, calls for an answer."""
        signals, self._connection.signals = self._connection.signals, []
        must_answer = False
        for message in signals:
            if message.retained:
                continue
            signal = read_signal(message.payload)
            is_ours = signal.get("instance") == self._components.instance
            self._notes_echo |= is_ours and "open_jobs" in signal
            if self._probe and message.payload == self._probe.message.payload:
                self._probe.has_echoed = True
                continue
            if not is_ours and signal.get("state") == "online" and isinstance(signal.get("instance"), str):
                raise MqttError("another daemon says that it is online at this site")
            must_answer |= not is_ours or signal.get("state") == "offline"
        return must_answer

    def tend(self, is_tick: bool) -> None:
        ledger = self._components.recorder.ledger
        if ledger.records != self._published.records:
            self._published = copy(ledger)
        if self._connection.signals and self.hear():
            self._link.send([self._online])
        if not self.settle_probe() and self._probe and is_tick and self._link.settled >= self._probe.place:
            self._probe.ticks += 1
            if self._probe.ticks > _ECHO_WITHIN_TICKS:
                self._give_up(self._probe)
        has_news = ledger.finished != ledger.announced or ledger.open_jobs != self._noted_open_jobs
        is_due = time.monotonic() - self._noted_at > (_BUSY_EVERY_S if has_news else _IDLE_EVERY_S)
        if is_tick and is_due and self._probe is None:
            self._send_probe(self._note())
        elif ledger.open_jobs and not self._noted_open_jobs:
            self._link.send([self._note()])

    def settle_probe(self) -> bool:
        """Returns whether no echo is awaited any more."""
        probe, components = self._probe, self._components
        if probe and probe.has_echoed and self._link.settled >= probe.place:
            # What was sent during a gap is sent again, and a later probe confirms that.
            self.must_repeat, self._has_gap = self.must_repeat or self._has_gap, False
            if not (self.must_repeat or components.undelivered.owes_a_status):
                components.recorder.ledger.announced = probe.finished
            self._probe, self.is_heard = None, True
            components.monitor.problems.end("status_unheard")
        return self._probe is None

    def _give_up(self, probe: _Probe) -> None:
        # A missing note shows a gap only where the ACL has let notes come back before.
        self._has_gap |= self._notes_echo or probe.message is self._online
        self._notes_echo = False
        if probe.message is self._online:
            self.is_heard = False
            self._components.monitor.problems.begin(
                "status_unheard",
                f"the daemon does not hear its own message on {self._online.topic}, so others may not hear "
                "it either; check the broker's ACL",
            )
        self._send_probe(self._online)

    def _note(self) -> Outgoing:
        self._noted_at, self._noted_open_jobs = time.monotonic(), self._published.open_jobs
        return journal_note(self._components, self._published)

    def _send_probe(self, message: Outgoing) -> None:
        self._link.send([message])
        self._probe = _Probe(message, self._link.queued, self._published.finished)
        self._link.wake_at = self._link.queued
