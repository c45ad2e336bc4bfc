"""Sends messages in order, within the broker's limits, and follows each until it is confirmed."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from paho.mqtt.reasoncodes import ReasonCode

from dispatcher.protocols.base import Outgoing
from dispatcher.service.mqtt.connection import Connection, Incoming
from dispatcher.service.mqtt.undelivered import Undelivered

_WINDOW = 200
_UNANNOUNCED_WINDOW = 20
"""An MQTT 5 broker may drop a client that exceeds its limit, and not every one announces that limit."""
_CONFIRM_WITHIN_S = 60
_NEVER_ACCEPTED = (0x90, 0x99)
"""Topic Name invalid, and Payload format invalid."""


class _Flight(NamedTuple):
    """A packet that the broker must answer."""

    place: int
    """How many items had left the outbox before it."""
    message: Outgoing | None
    """None for a ping."""
    before: Sequence[Outgoing]
    """The messages at QoS 0 that went just before it. The answer shows that the broker survived them."""
    sent_at: float


class Link:
    def __init__(
        self, connection: Connection, undelivered: Undelivered, unused_topic: str, wake: Callable[[], None]
    ) -> None:
        self._connection, self._undelivered = connection, undelivered
        self._unused_topic, self._wake = unused_topic, wake
        self._outbox: deque[Outgoing | int | None] = deque()
        """Messages, receipts to acknowledge, and None for a ping."""
        self._retries: deque[Outgoing] = deque()
        self._flights: dict[int, _Flight] = {}
        self._unfollowed: list[Outgoing] = []
        self._travels_alone = False
        self.queued = 0
        """How many items have entered the outbox."""
        self.wake_at: int | None = None
        """The session is woken when this many have settled."""
        self._ping_place: int | None = None
        self._backlog_end: int | None = None

        limits = connection.announced
        unannounced = _UNANNOUNCED_WINDOW if connection.is_version_5 else _WINDOW
        self._window = min(_WINDOW, getattr(limits, "ReceiveMaximum", unannounced))
        undelivered.packet_limit = getattr(limits, "MaximumPacketSize", None)
        connection.on_answer, connection.on_news = self._on_answer, self._on_news

    @property
    def settled(self) -> int:
        """How many items have been confirmed, or handed to `Undelivered`, with all before them."""
        oldest = next(iter(self._flights.values()), None)
        return oldest.place if oldest else self.queued - len(self._outbox)

    @property
    def is_drained(self) -> bool:
        return not (self._outbox or self._flights or self._retries)

    def send(self, messages: Iterable[Outgoing], acknowledge: Iterable[Incoming] = ()) -> None:
        """Acknowledgements go last, even where that delays them against the letter of [MQTT-3.3.4-8].

        A job whose rejection has not gone out must come again, and a broker that is slow to take our
        messages should be slow to give us more.
        """
        before = len(self._outbox)
        self._outbox.extend(messages)
        self._outbox.extend([message.receipt for message in acknowledge if message.receipt is not None])
        self.queued += len(self._outbox) - before
        self._pump()

    def ping(self) -> None:
        """Begins a round trip with the next `send`, unless one is under way."""
        if self._ping_place is None:
            self._outbox.append(None)
            self._ping_place = self.queued = self.queued + 1
        oldest = next(iter(self._flights.values()), None)
        if oldest and time.monotonic() - oldest.sent_at > _CONFIRM_WITHIN_S:
            self._connection.abort(f"the broker has not confirmed a message within {_CONFIRM_WITHIN_S} s")

    def has_caught_up(self) -> bool:
        """True once for each ping: the broker has all that we sent, and we have handled all that it had."""
        if self._backlog_end is None or self._connection.handled < self._backlog_end:
            return False
        self._ping_place = self._backlog_end = None
        return True

    def end(self) -> bool:
        """Call it when the connection is gone. Returns whether a suspect was travelling alone."""
        unconfirmed = [each for flight in self._flights.values() for each in (*flight.before, flight.message)]
        self._undelivered.connection_ended(filter(None, (*unconfirmed, *self._unfollowed)))
        return self._travels_alone and bool(self._flights)

    def _on_answer(self, number: int, codes: Sequence[ReasonCode]) -> None:
        flight = self._flights.pop(number, None)
        if flight is None:
            return
        for message in flight.before:
            self._undelivered.delivered(message)
        if flight.message is None:
            return
        if not codes[0].is_failure:
            self._undelivered.delivered(flight.message)
        elif codes[0].value in _NEVER_ACCEPTED:
            self._undelivered.delivered(flight.message)
            self._undelivered.set_aside(flight.message, f"the broker answers: {codes[0]}")
        else:
            self._undelivered.refused(flight.message, str(codes[0]))

    def _on_news(self) -> None:
        connection = self._connection
        self._pump()
        if self._backlog_end is None and self._ping_place is not None and self.settled >= self._ping_place:
            self._backlog_end = connection.handled + len(connection.inbox)
        if self.wake_at is not None and self.settled >= self.wake_at:
            self.wake_at = None
            self._wake()
        if connection.inbox or connection.signals or self._backlog_end is not None or not connection.is_open:
            self._wake()

    def _pump(self) -> None:
        if not self._connection.is_open:
            return
        while len(self._flights) < (1 if self._travels_alone else self._window):
            self._travels_alone = False
            if self.is_drained and not self._unfollowed:
                self._retries.extend(self._undelivered.due())
            if not self._send_next():
                break
        if self._unfollowed:
            self._send_ping(self.queued - len(self._outbox))
        self._connection.flush()

    def _send_next(self) -> bool:
        """Returns False if there is nothing that can be sent now."""
        queue = self._retries or self._outbox
        if not queue:
            return False
        item, place = queue[0], self.queued - len(self._outbox)
        if item is None:
            self._send_ping(place)
        elif isinstance(item, int):
            self._connection.acknowledge(item)
        elif queue is self._retries or self._undelivered.lets_pass(item):
            is_suspect = self._undelivered.is_suspect(item)
            if is_suspect and (self._flights or self._unfollowed):
                return False
            self._travels_alone, number = is_suspect, self._connection.publish(item)
            if item.qos:
                self._follow(number, place, item)
            else:
                self._unfollowed.append(item)
                if is_suspect:
                    self._send_ping(place)
        queue.popleft()
        return True

    def _send_ping(self, place: int) -> None:
        """A broker must answer an UNSUBSCRIBE even if it changes nothing, and no other client sees it."""
        self._follow(self._connection.unsubscribe([self._unused_topic]), place, None)

    def _follow(self, number: int, place: int, message: Outgoing | None) -> None:
        self._flights[number] = _Flight(place, message, self._unfollowed, time.monotonic())
        self._unfollowed = []
