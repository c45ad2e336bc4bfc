"""The engine with its journal: every step is recorded, and a restart carries on from the last write."""

import hashlib
import secrets
from collections.abc import Mapping

from pydantic_core import to_json

from dispatcher import __version__
from dispatcher.core.engine import Engine
from dispatcher.core.fleet import status_of
from dispatcher.core.jobs.dependencies import with_ended
from dispatcher.core.jobs.requests import answer_for_known, job_named_by
from dispatcher.core.model import events
from dispatcher.core.model.decisions import FINAL_STATES, Complaint, Decision, JobStatus
from dispatcher.core.model.events import JobRequest
from dispatcher.core.model.specs import VehicleSpec
from dispatcher.core.model.state import Job
from dispatcher.core.policy import Plan
from dispatcher.core.view import FleetView
from dispatcher.errors import InputError, quoted
from dispatcher.files.layouts.native import layout_to_json
from dispatcher.journal.entries import Checkpoint, Entry, EpochBegan, EpochEnded, Setup
from dispatcher.journal.reader import COURSE, JOB, LEARNED, LEDGER, PROTOCOL, SITE, TRAFFIC, VEHICLE, Ledger
from dispatcher.journal.records import record_json
from dispatcher.journal.schema import codec, records, traffic
from dispatcher.journal.schema import state as stored
from dispatcher.journal.store import Batch, Store
from dispatcher.layout.roads import Router
from dispatcher.settings.site import Settings

_SNAPSHOTS_IN_A_FULL_JOURNAL = 10
_ALWAYS_RECORDED = (events.Resumed, events.ClockStepped)
"""They move the times at which vehicles were last seen, which count as mere telemetry."""


class Recorder:
    """Nothing that a step returns may be published before `commit`."""

    def __init__(
        self, store: Store, router: Router, settings: Settings, listed: list[VehicleSpec], now_s: float
    ) -> None:
        self._store, self._settings = store, settings.journal
        self.ledger, snapshot, self.protocol_memory = store.reader.present()
        if self.ledger.site not in ("", settings.site):
            sites = f"{quoted(self.ledger.site)}, not {quoted(settings.site)}"
            raise InputError(f"{store.path}: this is the journal of the site {sites}; use another --data-dir")
        self.ledger.id = self.ledger.id or secrets.token_hex(4)
        self.engine = Engine(router, settings.for_engine(), listed, snapshot, live=True)
        self._batch = Batch()
        self._jobs: dict[str, Job] = {}
        self._vehicles: set[str] = set()
        self._courses = {each.name for each in snapshot.traffic.courses} if snapshot.traffic else set()
        self._positions: dict[str, events.VehicleReported] = {}
        self._site_changed = self._has_learned = self._is_in_epoch = False
        self._snapshot_age_s = self.ledger.age_s
        self._announced_on_disk = self.ledger.announced

        self.ledger.site = settings.site
        layout_changed = self._set_up(listed, now_s)
        # Time that passed while the daemon was down adds no age; a clock that went back is a jump.
        if now_s < self.ledger.time_s:
            self.apply(events.ClockStepped(now_s, now_s - self.ledger.time_s))
        self.ledger.time_s = now_s
        self.start_decisions = self.apply(events.Resumed(now_s, layout_changed))

    def _set_up(self, listed: list[VehicleSpec], now_s: float) -> bool:
        """Records what the engine was just built from. Returns whether the layout has changed."""
        fleet = self.engine.fleet
        layout = layout_to_json(fleet.layout)
        setup = codec.encode(records.Setup, Setup(layout, fleet.settings.model_dump(mode="json"), listed))
        text = to_json({"type": "setup", **setup})
        self._setup_digest, layout_digest = (hashlib.sha256(x).hexdigest() for x in (text, to_json(layout)))
        self._batch.setups[self._setup_digest] = text
        self._checkpoint(now_s, is_start=True)
        former_digest, self.ledger.layout_digest = self.ledger.layout_digest, layout_digest
        return former_digest not in ("", layout_digest)

    def reload(
        self, command: events.SiteCommanded, router: Router, listed: list[VehicleSpec]
    ) -> list[Decision]:
        """Carries on with another layout and fleet. No epoch may be under way."""
        assert not self._is_in_epoch and command.action == "reload"
        self._courses.update(self.engine.fleet.courses)
        self.engine.load(router, listed)
        self._set_up(listed, command.time_s)
        return self.apply(command)

    def _final_state(self, name: str) -> str | None:
        job = self.job(name)
        return job.state if job and job.state in FINAL_STATES else None

    def job(self, name: str) -> Job | None:
        """Open, or finished and still remembered."""
        return (
            self.engine.fleet.jobs.get(name) or self._jobs.get(name) or self._store.reader.finished_job(name)
        )

    def apply(self, event: events.Event) -> list[Decision]:
        fleet = self.engine.fleet
        if isinstance(event, JobRequest) and (name := job_named_by(event)) not in fleet.jobs:
            finished = self.job(name)
            if finished is not None:
                return [*answer_for_known(finished, event)]
        elif isinstance(event, events.ClockStepped):
            self.ledger.time_s += event.step_s
        if (isinstance(event, events.JobSubmitted) and event.spec.after) or isinstance(
            event, events.JobUpdated
        ):
            event = with_ended(event, self._final_state)
        decisions = self.engine.apply(event)
        is_rejection = decisions and isinstance(decisions[0], JobStatus) and decisions[0].state == "rejected"
        is_obeyed = isinstance(event, events.Command) and not any(isinstance(d, Complaint) for d in decisions)
        if fleet.changes or is_rejection or is_obeyed or isinstance(event, _ALWAYS_RECORDED):
            self._record(event, decisions)
        elif isinstance(event, events.VehicleReported) and event.vehicle in fleet.vehicles:
            # A mere position matters only to what comes later, so the newest is written just before that.
            self._positions[event.vehicle] = event
        return decisions

    def begin_epoch(self, now_s: float, lookahead: int) -> tuple[FleetView, list[Decision]]:
        view, decisions = self.engine.begin_epoch(now_s, lookahead)
        self._record(EpochBegan(now_s, view.epoch, view.trigger), decisions)
        self._is_in_epoch = True
        return view, decisions

    def end_epoch(self, now_s: float, view: FleetView, policy: str, plan: Plan) -> list[Decision]:
        decisions = self.engine.end_epoch(now_s, view, plan)
        self._record(EpochEnded.of(now_s, view.epoch, policy, plan), decisions)
        self._is_in_epoch = False
        return decisions

    def _record(self, entry: Entry, decisions: list[Decision]) -> None:
        fleet = self.engine.fleet
        self._flush_positions()
        self._append(entry, decisions)
        self._advance(entry.time_s)
        self._jobs.update(fleet.changes.jobs)
        self._vehicles.update(fleet.changes.vehicles)
        self._courses.update(fleet.changes.courses)
        self._site_changed |= not fleet.changes.site <= {"history"}
        self._has_learned |= "history" in fleet.changes.site

    def _flush_positions(self) -> None:
        for report in self._positions.values():
            self._append(report, [])
        self._positions.clear()

    def _append(self, entry: Entry, decisions: list[Decision]) -> None:
        self.ledger.records += 1
        if not self._batch.history or isinstance(entry, Checkpoint):
            self._batch.history.append((self.ledger.records, []))
        self._batch.history[-1][1].append(to_json(record_json(self.ledger.records, entry, decisions)))

    def _advance(self, now_s: float) -> None:
        self.ledger.age_s += max(0.0, now_s - self.ledger.time_s)
        self.ledger.time_s = max(now_s, self.ledger.time_s)

    def _checkpoint(self, now_s: float, *, is_start: bool) -> None:
        self._flush_positions()
        self._append(Checkpoint(now_s, self.engine.snapshot(), is_start, __version__), [])
        self._batch.snapshots.append((self.ledger.records, now_s, self.ledger.age_s, self._setup_digest))
        self._snapshot_age_s = self.ledger.age_s

    def checkpoint_if_due(self, now_s: float) -> None:
        self._advance(now_s)
        most_bytes = self._settings.max_mb * 1e6 / _SNAPSHOTS_IN_A_FULL_JOURNAL
        is_due = self.ledger.age_s - self._snapshot_age_s >= self._settings.snapshot_s
        if (is_due or self._store.bytes_since_snapshot > most_bytes) and not self._is_in_epoch:
            self._checkpoint(now_s, is_start=False)

    def prune(self) -> bool:
        return self._store.prune(self._settings, self.ledger.age_s, self.ledger.announced)

    def remember(self, protocol_changes: Mapping[str, str | None]) -> None:
        for key, value in protocol_changes.items():
            self._batch.present[PROTOCOL + key] = None if value is None else value.encode()

    def commit(self, *, in_full: bool = False) -> None:
        """After a JournalUnavailableError, all is kept for the next call.

        `in_full` adds what no published message rests on: what was learned, and `ledger.announced`.
        """
        batch, ledger, fleet = self._batch, self.ledger, self.engine.fleet
        if in_full and (self._has_learned or ledger.announced != self._announced_on_disk):
            batch.present[LEARNED], self._has_learned = codec.dump(stored.History, fleet.site.history), False
        if not (batch.history or batch.present):
            return
        for name, job in self._jobs.items():
            body = codec.dump(stored.Job, job)
            batch.present[JOB + name] = None if job.state in FINAL_STATES else body
            if job.state in FINAL_STATES:
                ledger.finished += 1
                batch.finished.append((ledger.finished, name, ledger.age_s, body))
        for name in self._vehicles:
            vehicle = fleet.vehicles.get(name)
            batch.present[VEHICLE + name] = None if vehicle is None else codec.dump(stored.Vehicle, vehicle)
        if self._site_changed:
            site = codec.encode(stored.Site, fleet.site)
            del site["history"]  # it is large, and has a row of its own
            batch.present[SITE] = to_json(site)
        self._save_traffic()
        ledger.open_jobs = len(fleet.jobs)
        batch.present[LEDGER] = codec.adapter(Ledger).dump_json(ledger)
        self._jobs, self._vehicles, self._site_changed = {}, set(), False
        self._store.write(batch, ledger.records)
        self._batch, self._announced_on_disk = Batch(), ledger.announced

    def _save_traffic(self) -> None:
        """A course is written when its steps or its base change, and not when only its times do."""
        controller, present = self.engine.traffic, self._batch.present
        for name in self._courses:
            course = controller.save_course(name) if controller else None
            present[COURSE + name] = codec.dump(traffic.Course, course) if course else None
        if controller and self._courses:
            present[TRAFFIC] = codec.dump(traffic.Traffic, controller.save(with_courses=False))
        self._courses = set()

    def unconfirmed_statuses(self) -> list[JobStatus]:
        """Those that may not have reached the broker: of every open job, and of the last to finish."""
        finished = self._store.reader.finished_after(self.ledger.announced)
        return [status_of(job) for job in (*finished, *self.engine.fleet.jobs.values())]
