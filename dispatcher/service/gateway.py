"""Between the wire and the engine: messages become events, and decisions wait here for the journal."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial

from pydantic_core import to_json

from dispatcher.core.jobs.requests import job_named_by
from dispatcher.core.model import events
from dispatcher.core.model.decisions import Assignment, Clearance, Complaint, Decision, JobStatus, Notice
from dispatcher.core.model.events import JobRequest
from dispatcher.errors import InputError, ServiceError
from dispatcher.journal.recorder import Recorder
from dispatcher.monitoring.logs import log
from dispatcher.monitoring.monitor import Monitor
from dispatcher.protocols.base import Outgoing, Reaction, VehicleProtocol
from dispatcher.protocols.native import decoding, encoding, messages
from dispatcher.protocols.native.decoding import Decoded
from dispatcher.protocols.native.lookalikes import Lookalike, Reported
from dispatcher.protocols.native.outcome import Outcome
from dispatcher.protocols.native.topics import Topics
from dispatcher.service.mqtt.connection import Incoming
from dispatcher.service.overload import RateLimit, superseded
from dispatcher.service.poison import PoisonList
from dispatcher.service.queries import Queries
from dispatcher.settings.native import UnknownFields

_LONGEST_TOPIC = 4096
"""MQTT allows 65,535 bytes, but the answer to a message may need a longer topic than its own."""


class Gateway:
    def __init__(
        self,
        recorder: Recorder,
        topics: Topics,
        protocol: VehicleProtocol | None,
        monitor: Monitor,
        queries: Queries,
        poison: PoisonList,
        unknown_fields: UnknownFields = "accept",
    ) -> None:
        self._recorder, self._topics, self._protocol, self._monitor = recorder, topics, protocol, monitor
        self._queries, self.poison = queries, poison
        self.is_connected = False
        self.failure: Exception | None = None
        """A step has failed half-way. Nothing more is journalled, and the daemon must end."""
        self.on_reload: Callable[[events.SiteCommanded, str | None, Outcome | None], None] | None = None
        """Takes the command, its reply id, and the outcome that a caller waits for."""
        self._protocol_memory = dict(recorder.protocol_memory)
        filters = [topic for topic, _ in protocol.subscriptions] if protocol else []
        self._protocol_roots = tuple(
            each.partition("+")[0] for each in filters if each.startswith(topics.root)
        )
        self._fleet = recorder.engine.fleet
        self._most_bytes = self._fleet.settings.limits.message_bytes
        self._error_limit = RateLimit(self._fleet.settings.limits.errors_per_s)
        self._unanswered = 0
        self._unknown_fields, self._reported = unknown_fields, Reported()
        self._assignments: dict[str, Assignment] = {}
        self._orders: list[Outgoing] = []
        self._replies: list[JobStatus | Outgoing] = []
        self._reports: deque[events.VehicleReported] = deque()
        self._to_tell: list[Callable[[], None]] = []
        self._outcome: Outcome | None = None
        self._has_caller = False
        self.act_on(recorder.start_decisions)

    @contextmanager
    def outcome(self, outcome: Outcome | None = None, *, has_caller: bool = True) -> Iterator[Outcome]:
        """Collects what happens inside the block. Complaints that go to a caller do not go to `errors`."""
        before = self._outcome, self._has_caller
        self._outcome, self._has_caller = outcome or Outcome(), has_caller
        try:
            yield self._outcome
        finally:
            self._outcome, self._has_caller = before

    def reply(self, reply_id: str, outcome: Outcome) -> None:
        self._replies.append(Outgoing(self._topics.reply(reply_id), to_json(outcome.answer()), qos=1))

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
                self.failure = error
                raise
            if time.monotonic() > deadline:
                del contents[place + 1 :]
                break
        self._monitor.heard(contents)
        return len(contents)

    def take_report(self, report: events.VehicleReported) -> None:
        """One that came in no message."""
        try:
            self.apply(report, f"{self._topics.root}vehicles/{report.vehicle}/state")
        except (InputError, ServiceError):
            raise
        except Exception as error:
            self.failure = error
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
            self.on_reload(item.content, item.reply_id, self._outcome)
        elif item.reply_id is None or self._outcome:
            self._handle(message, item, now_s)
        else:
            with self.outcome(has_caller=False) as outcome:
                self._handle(message, item, now_s)
            self.reply(item.reply_id, outcome)

    def _handle(self, message: Incoming, decoded: Decoded, now_s: float) -> None:
        content = decoded.content
        for lookalike in decoded.lookalikes:
            self._warn(
                message.topic, lookalike, job_named_by(content) if isinstance(content, JobRequest) else None
            )
        if isinstance(content, InputError):
            self._refuse(message, str(content), now_s)
        elif isinstance(content, messages.Query):
            self._replies.append(self._queries.reply_to(content, now_s))
        else:
            if self._outcome and isinstance(content, JobRequest):
                self._outcome.job = job_named_by(content)
            self.apply(content, message.topic)

    def _warn(self, topic: str, lookalike: Lookalike, job: str | None) -> None:
        if self._outcome:
            self._outcome.warnings.append(lookalike.warning)
        if lookalike not in self._reported and self._error_limit.allows():
            self._reported.add(lookalike)
            reason, field = lookalike.warning, lookalike.field
            self._replies.append(
                encoding.error_message(self._topics, topic, reason, job, ignored_field=field)
            )
            log.warning("field_ignored", topic=topic[:300], field=field, reason=reason, job=job)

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
        try:
            reaction = self._protocol and self._protocol.receive(*message[:3], now_s)
        except InputError as error:
            self._refuse(message, str(error), now_s)
        else:
            if reaction:
                self.react(reaction, message.topic)

    def _refuse(self, message: Incoming, reason: str, now_s: float) -> None:
        is_job = message.topic == self._topics.new_job
        job = decoding.usable_job_id(message.payload, self._most_bytes) if is_job else None
        if self._outcome:
            self._outcome.is_malformed, self._outcome.job = True, job
        if job is not None and self._recorder.job(job) is None:
            self.act_on([JobStatus(job, "rejected", "rejected", reason, time_s=now_s)])
        self._complain(message.topic, reason, job)

    def _complain(self, topic: str, reason: str, job: str | None) -> None:
        if self._outcome:
            self._outcome.complaints.append(reason)
        if self._error_limit.allows():
            if not self._has_caller:
                self._replies.append(encoding.error_message(self._topics, topic, reason, job))
            self._monitor.message_refused(topic, reason, job)
        else:
            self._unanswered += 1

    def apply(self, event: events.Event, topic: str = "") -> None:
        if decisions := self._recorder.apply(event):
            self.act_on(decisions, topic, job_named_by(event) if isinstance(event, JobRequest) else None)

    def act_on(self, decisions: list[Decision], topic: str = "", job: str | None = None) -> None:
        self._collect(decisions, topic, job)
        self._hear_reports(topic)

    def react(self, reaction: Reaction, topic: str = "") -> None:
        self._note(reaction)
        self._hear_reports(topic)

    def _hear_reports(self, topic: str) -> None:
        """One vehicle's report can extend another's base, and that can be news to report in turn."""
        while self._reports or self._release():
            self._collect(self._recorder.apply(self._reports.popleft()), topic, None)

    def _release(self) -> bool:
        """Returns whether it has led to reports."""
        if self._protocol and self._fleet.courses:
            with self._contained():
                if reaction := self._protocol.release(self._fleet.now_s):
                    self._note(reaction)
        return bool(self._reports)

    def _collect(self, decisions: list[Decision], topic: str, job: str | None) -> None:
        for decision in decisions:
            if isinstance(decision, Assignment):
                self._assignments.pop(decision.vehicle, None)
                self._assignments[decision.vehicle] = decision
                if self._protocol:
                    with self._contained():
                        self._note(self._protocol.assign(decision, self._fleet.now_s))
            elif isinstance(decision, Clearance):
                if self._protocol:
                    self._protocol.clear(decision)
            elif isinstance(decision, JobStatus):
                self._replies.append(decision)
            elif isinstance(decision, Complaint):
                self._complain(topic, decision.reason, job)
        if self._outcome:
            self._outcome.statuses += [each for each in decisions if isinstance(each, JobStatus)]
            self._outcome.notices += [each for each in decisions if isinstance(each, Notice)]
        if decisions:
            self._to_tell.append(partial(self._monitor.decided, self._fleet.site.epoch, decisions))

    def _note(self, reaction: Reaction) -> None:
        self._reports.extend(reaction.reports)
        self._orders += reaction.messages
        if reaction.notices:
            self._to_tell.append(partial(self._monitor.decided, self._fleet.site.epoch, reaction.notices))

    @contextmanager
    def _contained(self) -> Iterator[None]:
        """What is sent follows from the journal, so a bug in sending would crash every start."""
        try:
            yield
        except Exception as error:
            reason = f"a message could not be made: {error!r}"
            self._monitor.problems.incident("dispatch_failed", reason, exc_info=error)

    def resume(self, now_s: float) -> None:
        """On each connection, says again all that is true now. The journal must be written up."""
        self.is_connected = True
        self.apply(events.Resumed(now_s))
        vehicles = self._fleet.vehicles.values()
        self._assignments = {vehicle.id: vehicle.assignment for vehicle in vehicles if vehicle.assignment}
        self._orders, self._replies = [], [*self._recorder.unconfirmed_statuses()]
        self.replace_protocol(self._protocol, now_s)

    def replace_protocol(self, protocol: VehicleProtocol | None, now_s: float) -> None:
        """Tells it every vehicle's present assignment."""
        self._protocol = protocol
        if protocol:
            assignments = [each.assignment for each in self._fleet.vehicles.values() if each.assignment]
            with self._contained():
                self._note(protocol.resume(assignments, now_s))
            self._hear_reports("")

    def protocol_memory(self) -> Mapping[str, str]:
        """What the protocol would find in the journal at a restart."""
        self._remember()
        return self._protocol_memory

    def _remember(self) -> None:
        if self._protocol and (changes := self._protocol.take_changes()):
            self._recorder.remember(changes)
            for key, value in changes.items():
                if value is None:
                    self._protocol_memory.pop(key, None)
                else:
                    self._protocol_memory[key] = value

    def tick(self, now_s: float) -> None:
        self.apply(events.Tick(now_s))
        if self._protocol:
            with self._contained():
                self._note(self._protocol.tick(now_s))
            self._hear_reports("")
        if self._unanswered and self._error_limit.allows():
            log.warning("errors_suppressed", count=self._unanswered)
            self._unanswered = 0

    def write_journal(self, *, in_full: bool = False) -> None:
        if self.failure:
            raise self.failure
        self._remember()
        self._recorder.commit(in_full=in_full)

    def drop_replies(self) -> None:
        """While the broker is away they would pile up, and `resume` says all that is true by then."""
        self._orders, self._replies = [], []

    def commit(self, *, in_full: bool = False) -> list[Outgoing]:
        """Writes the journal, and only then gives out what is to be published."""
        self.write_journal(in_full=in_full)
        if not (self._assignments or self._orders or self._replies):
            return []
        outgoing = []
        for item in (*self._assignments.values(), *self._orders, *self._replies):
            with self._contained():
                if isinstance(item, Assignment):
                    outgoing.append(encoding.assignment_message(self._topics, item))
                elif isinstance(item, JobStatus):
                    outgoing.append(encoding.status_message(self._topics, item))
                else:
                    outgoing.append(item)
        self._assignments, self._orders, self._replies = {}, [], []
        return outgoing

    def tell_later(self, tell: Callable[[], None]) -> None:
        self._to_tell.append(tell)

    def tell_monitor(self) -> None:
        """After publishing, so that logging delays no assignment and reports nothing that a crash undoes."""
        for tell in self._to_tell:
            tell()
        self._to_tell.clear()
