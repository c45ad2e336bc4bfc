"""Runs records through a fresh engine, and notices where it decides otherwise."""

from typing import Any

from pydantic import ValidationError
from pydantic_core import from_json, to_json

from dispatcher.core.engine import Engine
from dispatcher.core.model.decisions import Decision
from dispatcher.core.model.state import Job
from dispatcher.core.policy import Plan
from dispatcher.core.view import FleetView
from dispatcher.errors import InputError, describe_invalid
from dispatcher.files.layouts.native import layout_from_json
from dispatcher.journal.audit import MismatchError
from dispatcher.journal.entries import Checkpoint, EpochBegan, EpochEnded, Record, Setup
from dispatcher.journal.records import decisions_json
from dispatcher.layout.roads import Router
from dispatcher.policies.registry import make_policy
from dispatcher.settings.engine import EngineSettings


class Rerun:
    def __init__(self, *, decide_again: bool) -> None:
        """Without `decide_again`, the recorded plans are carried out."""
        self._decide_again = decide_again
        self._setup: Setup | None = None
        self.engine: Engine | None = None
        self.view: FleetView | None = None
        """Of the epoch that has begun and not ended."""

    def set_up(self, setup: Setup) -> None:
        if setup is self._setup:
            return
        try:
            self._settings = EngineSettings.model_validate(setup.settings)
        except ValidationError as error:
            raise InputError(f"the recorded settings: {describe_invalid(error)}") from None
        if self._setup is None or self._setup.layout != setup.layout:
            layout = layout_from_json(setup.layout, "the recorded layout")
            self._router = Router(layout, self._settings.limits.distance_cache_mb)
        self._lookahead = make_policy(self._settings.policy, self._settings).lookahead
        self._setup = setup

    def run(self, record: Record) -> None:
        """For a record that has passed the audit. Raises MismatchError."""
        entry = record.entry
        if isinstance(entry, Checkpoint):
            self._take_checkpoint(entry)
            return
        assert self.engine is not None
        if isinstance(entry, EpochBegan):
            self.engine.fleet.trigger = entry.trigger
            self.view, decisions = self.engine.begin_epoch(entry.time_s, self._lookahead)
        elif isinstance(entry, EpochEnded):
            decisions = self._end_epoch(self.engine, entry)
        else:
            decisions = self.engine.apply(entry)
        _compare(record.decisions, from_json(to_json(decisions_json(decisions))))

    def _take_checkpoint(self, checkpoint: Checkpoint) -> None:
        assert self._setup is not None
        if self.engine is not None:
            _compare(_owners(checkpoint.state.jobs), _owners(self.engine.snapshot().jobs))
        if self.engine is None or checkpoint.is_start:
            self.engine = Engine(self._router, self._settings, self._setup.fleet, checkpoint.state, live=True)
            self.view = None

    def _end_epoch(self, engine: Engine, entry: EpochEnded) -> list[Decision]:
        view, self.view = self.view, None
        assert view is not None
        plan = Plan(entry.pairings, entry.deferred, entry.parking)
        if self._decide_again:
            view.memo = entry.memo or {}
            again = make_policy(entry.policy, self._settings).decide(view)
            _compare(
                [*plan.pairings, *plan.deferred, *plan.parking],
                [*again.pairings, *again.deferred, *again.parking],
            )
        return engine.end_epoch(entry.time_s, view, plan)


def _owners(jobs: list[Job]) -> list[tuple[str, str, str | None]]:
    return [(job.spec.id, job.state, job.vehicle) for job in jobs]


def _compare(recorded: list[Any], replayed: list[Any]) -> None:
    if recorded != replayed:
        pairs = zip([*recorded, "nothing"], [*replayed, "nothing"], strict=False)
        was, now = next((to_json(a).decode(), to_json(b).decode()) for a, b in pairs if a != b)
        raise MismatchError(f"the record has {was}, but the replay gives {now}")
