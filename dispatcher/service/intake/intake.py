"""Turns messages into events for the gateway, and refuses those that cannot be taken."""

import math
import time
from collections.abc import Callable

from dispatcher.core.jobs.requests import job_named_by
from dispatcher.core.model import events
from dispatcher.core.model.decisions import JobStatus
from dispatcher.core.model.events import JobRequest
from dispatcher.errors import InputError, ServiceError
from dispatcher.journal.recorder import Recorder
from dispatcher.monitoring.monitor import Monitor
from dispatcher.protocols.native import decoding, messages
from dispatcher.protocols.native.decoding import Decoded
from dispatcher.protocols.native.lookalikes import Lookalike, Reported
from dispatcher.protocols.native.outcome import Outcome
from dispatcher.protocols.native.topics import Topics
from dispatcher.service.gateway import Gateway
from dispatcher.service.intake.poison import PoisonList
from dispatcher.service.mqtt.connection import Incoming
from dispatcher.service.overload import superseded
from dispatcher.service.queries import Queries
from dispatcher.settings.native import UnknownFields

_LONGEST_TOPIC = 4096
"""MQTT allows 65,535 bytes, but the answer to a message may need a longer topic than its own."""


class Intake:
    def __init__(
        self,
        recorder: Recorder,
        topics: Topics,
        gateway: Gateway,
        monitor: Monitor,
        queries: Queries,
        poison: PoisonList,
        unknown_fields: UnknownFields,
    ) -> None:
        self._recorder, self._topics, self._gateway, self._monitor = recorder, topics, gateway, monitor
        self._queries, self.poison = queries, poison
        self.on_reload: Callable[[events.SiteCommanded, str | None, Outcome | None], None] | None = None
        """Takes the command, its reply id, and the outcome that a caller waits for."""
        filters = [topic for topic, _ in gateway.protocol.subscriptions] if gateway.protocol else []
        self._protocol_roots = tuple(
            each.partition("+")[0] for each in filters if each.startswith(topics.root)
        )
        self._most_bytes = recorder.engine.fleet.settings.limits.message_bytes
        self._unknown_fields, self._reported = unknown_fields, Reported()

    def take(self, batch: list[Incoming], now_s: float, within_s: float = math.inf) -> int:
        """Handles the first message, and as many more as the time allows. Returns how many."""
        decoded = [self._decode(message, now_s) for message in batch]
        contents = [item.content if isinstance(item, Decoded) else item for item in decoded]
        skipped = superseded(contents) if len(batch) > 1 else ()
        deadline = time.monotonic() + within_s
        for place, (message, item) in enumerate(zip(batch, decoded, strict=True)):
            if item is None or (place in skipped and isinstance(item, Decoded) and not item.lookalikes):
                continue
            try:
                self._route(message, item, now_s)
            except (InputError, ServiceError):  # the journal's own troubles are not the message's fault
                raise
            except Exception as error:
                self.poison.add(message)
                self._gateway.failure = error
                raise
            if time.monotonic() > deadline:
                del contents[place + 1 :]
                break
        self._monitor.heard(contents)
        return len(contents)

    def take_report(self, report: events.VehicleReported) -> None:
        """One that came in no message."""
        try:
            self._gateway.apply(report, f"{self._topics.root}vehicles/{report.vehicle}/state")
        except (InputError, ServiceError):
            raise
        except Exception as error:
            self._gateway.failure = error
            raise
        self._monitor.heard([report])

    def _route(self, message: Incoming, item: Decoded | Incoming, now_s: float) -> None:
        if isinstance(item, Incoming):
            self._pass_on(message, now_s)
        elif (
            self.on_reload
            and isinstance(item.content, events.SiteCommanded)
            and item.content.action == "reload"
        ):
            self.on_reload(item.content, item.reply_id, self._gateway.open_outcome)
        elif item.reply_id is None or self._gateway.open_outcome:
            self._handle(message, item, now_s)
        else:
            with self._gateway.outcome(has_caller=False) as outcome:
                self._handle(message, item, now_s)
            self._gateway.reply(item.reply_id, outcome)

    def _handle(self, message: Incoming, decoded: Decoded, now_s: float) -> None:
        content = decoded.content
        for lookalike in decoded.lookalikes:
            self._warn(
                message.topic, lookalike, job_named_by(content) if isinstance(content, JobRequest) else None
            )
        if isinstance(content, InputError):
            self._refuse(message, str(content), now_s)
        elif isinstance(content, messages.Query):
            self._gateway.send(self._queries.reply_to(content, now_s))
        else:
            if (outcome := self._gateway.open_outcome) and isinstance(content, JobRequest):
                outcome.job = job_named_by(content)
            self._gateway.apply(content, message.topic)

    def _warn(self, topic: str, lookalike: Lookalike, job: str | None) -> None:
        if outcome := self._gateway.open_outcome:
            outcome.warnings.append(lookalike.warning)
        if lookalike in self._reported:
            return
        if self._gateway.warn(topic, lookalike.field, lookalike.warning, job):
            self._reported.add(lookalike)

    def _decode(self, message: Incoming, now_s: float) -> Decoded | Incoming | None:
        """Another protocol's message comes back as it is."""
        topics, (topic, payload, retained, _) = self._topics, message
        if len(payload) > self._most_bytes:
            return Decoded(
                InputError(
                    f"the message is too large: over {self._most_bytes:,} bytes (limits.message_bytes)"
                )
            )
        if len(topic) > _LONGEST_TOPIC:
            return Decoded(InputError(f"the topic is too long: over {_LONGEST_TOPIC:,} characters"))
        if message in self.poison:
            return self._set_aside(message, "it has crashed the daemon before")
        if not topic.startswith(topics.root) or topic.startswith(self._protocol_roots):
            return message
        # A retained state is no proof of life, and a retained command would be obeyed at every connection.
        # An empty state only clears a retained one.
        if (retained and topic != topics.new_job) or (not payload and topic.endswith("/state")):
            return None
        try:
            return decoding.decode(topic.removeprefix(topics.root), payload, now_s, self._unknown_fields)
        except Exception as error:
            return self._set_aside(message, f"reading it raised {error!r}")

    def _set_aside(self, message: Incoming, cause: str) -> Decoded:
        reason = f"the message is refused, since {cause}; this is a bug in dispatcher"
        self._monitor.problems.incident("message_set_aside", reason, topic=message.topic[:300])
        return Decoded(InputError(reason))

    def _pass_on(self, message: Incoming, now_s: float) -> None:
        protocol = self._gateway.protocol
        try:
            reaction = protocol and protocol.receive(*message[:3], now_s)
        except InputError as error:
            self._refuse(message, str(error), now_s)
        else:
            if reaction:
                self._gateway.react(reaction, message.topic)

    def _refuse(self, message: Incoming, reason: str, now_s: float) -> None:
        is_job = message.topic == self._topics.new_job
        job = decoding.usable_job_id(message.payload, self._most_bytes) if is_job else None
        if outcome := self._gateway.open_outcome:
            outcome.is_malformed, outcome.job = True, job
        if job is not None and self._recorder.job(job) is None:
            self._gateway.act_on([JobStatus(job, "rejected", "rejected", reason, time_s=now_s)])
        self._gateway.complain(message.topic, reason, job)
