"""Messages that the broker has not taken. They wait here, across connections, and hold nothing else up.

Every message states what is true now, so only the newest of a topic is kept. One at QoS 0 is never kept,
since its sender repeats it if it still matters.
"""

import time
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

from dispatcher.errors import quoted
from dispatcher.monitoring.problems import Problems
from dispatcher.protocols.base import Outgoing
from dispatcher.protocols.native.topics import Topics

_WAITS_S = (0, 30, 600, 3600)
"""Before the next try, by the number of connections that a message has ended. Then it is given up."""
_REMEMBER_S = 60
_RETRY_REFUSED_S = 2.0
_RETRY_AT_ONCE = 100
_ABOUT_AS_LARGE = 0.8
_LONGEST_TOPIC_BYTES = 65_535
_LARGEST_PACKET_BYTES = 268_435_455
_HEADER_BYTES = 10
"""The most that a PUBLISH without properties adds to its topic and payload."""


@dataclass
class _Suspicion:
    """A connection has ended while a message on this topic was unconfirmed."""

    from_bytes: float = 0
    """Smaller messages are not under suspicion."""
    endings: int = 0
    next_try_at: float = 0.0
    message: Outgoing | None = None


class Undelivered:
    def __init__(self, topics: Topics, problems: Problems) -> None:
        self._problems = problems
        self._replies, self._statuses = topics.reply(""), topics.job_status("+").partition("+")[0]
        self.packet_limit: int | None = None
        """As the broker has announced it."""
        self._suspicions: dict[str, _Suspicion] = {}
        self._refused: dict[str, Outgoing] = {}
        self._retry_refused_at = 0.0
        self._largest_delivered = 0

    def _key(self, message: Outgoing) -> str:
        """Each reply has a topic of its own, so large ones are judged together."""
        is_large = len(message.payload) > self._largest_delivered
        return self._replies if is_large and message.topic.startswith(self._replies) else message.topic

    def _suspicion_of(self, message: Outgoing) -> _Suspicion | None:
        suspicion = self._suspicions.get(self._key(message)) if self._suspicions else None
        return suspicion if suspicion and len(message.payload) >= suspicion.from_bytes else None

    def is_suspect(self, message: Outgoing) -> bool:
        return self._suspicion_of(message) is not None

    def objection(self, message: Outgoing) -> str | None:
        """Why the message cannot be sent now."""
        topic_bytes, most = len(message.topic.encode()), self.packet_limit or _LARGEST_PACKET_BYTES
        if topic_bytes > _LONGEST_TOPIC_BYTES or "+" in message.topic or "#" in message.topic:
            return "MQTT does not allow its topic"
        if topic_bytes + len(message.payload) + _HEADER_BYTES > most:
            return f"it has {len(message.payload):,} bytes, and the broker takes packets of up to {most:,}"
        suspicion = self._suspicion_of(message)
        if suspicion and suspicion.next_try_at > time.monotonic():
            return f"the broker hangs up on such a message ({len(message.payload):,} bytes)"
        return None

    def lets_pass(self, message: Outgoing) -> bool:
        """Called with each new message, in order. A suspect at QoS 1 waits until the others have gone."""
        if earlier := self._suspicions.get(message.topic):
            earlier.message = None
        suspicion, objection = self._suspicion_of(message), self.objection(message)
        if objection:
            self.set_aside(message, objection)
        if suspicion and message.qos:
            self._refused.pop(message.topic, None)
            suspicion.message = message
            return False
        return objection is None

    def due(self) -> list[Outgoing]:
        """What to try again. Called only while nothing else is on its way, so nothing newer is overtaken."""
        if not (self._suspicions or self._refused):
            return []
        now, messages = time.monotonic(), []
        for key, suspicion in list(self._suspicions.items()):
            if suspicion.next_try_at > now:
                continue
            if suspicion.message and not self.objection(suspicion.message):
                messages.append(suspicion.message)
            elif suspicion.message or now > suspicion.next_try_at + _REMEMBER_S * suspicion.endings**3:
                del self._suspicions[key]
        if now >= self._retry_refused_at:
            self._retry_refused_at = now + _RETRY_REFUSED_S
            messages += islice(self._refused.values(), _RETRY_AT_ONCE)
        return messages

    def delivered(self, message: Outgoing) -> None:
        if self._suspicion_of(message):
            del self._suspicions[self._key(message)]
        self._largest_delivered = max(self._largest_delivered, len(message.payload))
        if self._forget_refusal(message):
            self._retry_refused_at = 0.0

    def refused(self, message: Outgoing, reason: str) -> None:
        if self._suspicion_of(message):
            del self._suspicions[self._key(message)]
        self._refused.pop(message.topic, None)
        self._refused[message.topic] = message
        self._problems.begin(
            "publish_refused",
            f"the broker refuses the daemon's messages ({reason}); they are sent again until it allows them",
            topic=message.topic[:300],
        )

    def _forget_refusal(self, message: Outgoing) -> bool:
        was_refused = self._refused.pop(message.topic, None) is not None
        if not self._refused:
            self._problems.end("publish_refused")
        return was_refused

    def set_aside(self, message: Outgoing, reason: str) -> None:
        self._forget_refusal(message)
        self._problems.incident(
            "message_set_aside",
            f"the message to {quoted(message.topic, 300)} is not sent, since {reason}",
            topic=message.topic[:300],
        )

    def connection_ended(self, unconfirmed: Iterable[Outgoing]) -> None:
        """Any of them may be the cause. From now on each travels alone, which shows the guilty one."""
        for key, message in {self._key(each): each for each in unconfirmed}.items():
            suspicion = self._suspicion_of(message) or _Suspicion()
            self._suspicions[key], size = suspicion, len(message.payload)
            suspicion.endings += 1
            suspicion.next_try_at = time.monotonic() + _WAITS_S[min(suspicion.endings, len(_WAITS_S)) - 1]
            suspicion.message = message if message.qos and suspicion.endings <= len(_WAITS_S) else None
            self._forget_refusal(message)
            if suspicion.endings > 1:
                suspicion.from_bytes = _ABOUT_AS_LARGE * size if size > self._largest_delivered else 0
                self.set_aside(message, f"the broker hangs up on it ({size:,} bytes)")

    @property
    def owes_a_status(self) -> bool:
        """One that is set aside does not count, since it might be owed for ever."""
        suspects = (key for key, each in self._suspicions.items() if each.message and each.endings == 1)
        return any(topic.startswith(self._statuses) for topic in (*suspects, *self._refused))
