"""Gives events to the engine, and keeps the messages that follow from them until the journal is written."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial

from pydantic_core import to_json

from dispatcher.core.jobs.requests import job_named_by
from dispatcher.core.model import events
from dispatcher.core.model.decisions import Assignment, Clearance, Complaint, Decision, JobStatus, Notice
from dispatcher.core.model.events import JobRequest
from dispatcher.journal.recorder import Recorder
from dispatcher.monitoring.logs import log
from dispatcher.monitoring.monitor import Monitor
from dispatcher.protocols.base import Outgoing, Reaction, VehicleProtocol
from dispatcher.protocols.native import encoding
from dispatcher.protocols.native.outcome import Outcome
from dispatcher.protocols.native.topics import Topics
from dispatcher.service.overload import RateLimit

_MOST_WAITING_WARNINGS = 1000


class Gateway:
    def __init__(
        self, recorder: Recorder, topics: Topics, protocol: VehicleProtocol | None, monitor: Monitor
    ) -> None:
        self._recorder, self._topics, self.protocol, self._monitor = recorder, topics, protocol, monitor
        self.is_connected = False
        self.failure: Exception | None = None
        """A step has failed half-way. Nothing more is journalled, and the daemon must end."""
        self._protocol_memory = dict(recorder.protocol_memory)
        self._fleet = recorder.engine.fleet
        self._error_limit = RateLimit(self._fleet.settings.limits.errors_per_s)
        self._unanswered = 0
        self._warnings: deque[tuple[str, str, str, str | None]] = deque()
        self._assignments: dict[str, Assignment] = {}
        self._orders: list[Outgoing] = []
        self._replies: list[JobStatus | Outgoing] = []
        self._reports: deque[events.VehicleReported] = deque()
        self._to_tell: list[Callable[[], None]] = []
        self.open_outcome: Outcome | None = None
        self._has_caller = False
        self.act_on(recorder.start_decisions)

    @contextmanager
    def outcome(self, outcome: Outcome | None = None, *, has_caller: bool = True) -> Iterator[Outcome]:
        """Collects what happens inside the block. Complaints that go to a caller do not go to `errors`."""
        before = self.open_outcome, self._has_caller
        self.open_outcome, self._has_caller = outcome or Outcome(), has_caller
        try:
            yield self.open_outcome
        finally:
            self.open_outcome, self._has_caller = before

    def send(self, message: Outgoing) -> None:
        """It goes out with the next commit."""
        self._replies.append(message)

    def reply(self, reply_id: str, outcome: Outcome) -> None:
        self.send(Outgoing(self._topics.reply(reply_id), to_json(outcome.answer()), qos=1))

    def complain(self, topic: str, reason: str, job: str | None) -> None:
        if self.open_outcome:
            self.open_outcome.complaints.append(reason)
        self._send_warnings()
        if self._error_limit.allows():
            if not self._has_caller:
                self._replies.append(encoding.error_message(self._topics, topic, reason, job))
            self._monitor.message_refused(topic, reason, job)
        else:
            self._unanswered += 1

    def warn(self, topic: str, field: str, reason: str, job: str | None) -> bool:
        """An ignored field is named only once, so it waits for the limit on errors, ahead of complaints.

        Returns False if too many are waiting.
        """
        if len(self._warnings) >= _MOST_WAITING_WARNINGS:
            return False
        self._warnings.append((topic, field, reason, job))
        self._send_warnings()
        return True

    def _send_warnings(self) -> None:
        while self._warnings and self._error_limit.allows():
            topic, field, reason, job = self._warnings.popleft()
            self.send(encoding.error_message(self._topics, topic, reason, job, ignored_field=field))
            log.warning("field_ignored", topic=topic[:300], field=field, reason=reason, job=job)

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
        if self.protocol and self._fleet.courses:
            with self._contained():
                if reaction := self.protocol.release(self._fleet.now_s):
                    self._note(reaction)
        return bool(self._reports)

    def _collect(self, decisions: list[Decision], topic: str, job: str | None) -> None:
        for decision in decisions:
            if isinstance(decision, Assignment):
                self._assignments.pop(decision.vehicle, None)
                self._assignments[decision.vehicle] = decision
                if self.protocol:
                    with self._contained():
                        self._note(self.protocol.assign(decision, self._fleet.now_s))
            elif isinstance(decision, Clearance):
                if self.protocol:
                    self.protocol.clear(decision)
            elif isinstance(decision, JobStatus):
                self._replies.append(decision)
            elif isinstance(decision, Complaint):
                self.complain(topic, decision.reason, job)
        if self.open_outcome:
            self.open_outcome.statuses += [each for each in decisions if isinstance(each, JobStatus)]
            self.open_outcome.notices += [each for each in decisions if isinstance(each, Notice)]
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
        self.replace_protocol(self.protocol, now_s)

    def replace_protocol(self, protocol: VehicleProtocol | None, now_s: float) -> None:
        """Tells it every vehicle's present assignment."""
        self.protocol = protocol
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
        if self.protocol and (changes := self.protocol.take_changes()):
            self._recorder.remember(changes)
            for key, value in changes.items():
                if value is None:
                    self._protocol_memory.pop(key, None)
                else:
                    self._protocol_memory[key] = value

    def tick(self, now_s: float) -> None:
        self.apply(events.Tick(now_s))
        if self.protocol:
            with self._contained():
                self._note(self.protocol.tick(now_s))
            self._hear_reports("")
        self._send_warnings()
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
