"""The records of the journal and of its export, and their JSON form."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cache
from typing import Any, NamedTuple, TypeAlias

from pydantic import TypeAdapter
from pydantic_core import to_jsonable_python

from dispatcher.core import events
from dispatcher.core.decisions import Assignment, Decision, JobStatus
from dispatcher.core.policy import Pairing, Parking, Plan
from dispatcher.core.specs import JobSpec, VehicleSpec
from dispatcher.core.state import Snapshot

Json: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Setup:
    """All that an engine is built from, so that a record replays by itself."""

    layout: Json
    """In the native form."""
    settings: Json
    """`EngineSettings`, with every default written out."""
    fleet: list[VehicleSpec]


class Checkpoint(NamedTuple):
    time_s: float
    state: Snapshot
    is_start: bool
    """The daemon started here, from this state."""
    release: str


class EpochBegan(NamedTuple):
    time_s: float
    epoch: int
    trigger: str


class EpochEnded(NamedTuple):
    time_s: float
    epoch: int
    policy: str
    """The one that decided, which is the fallback where the site's own failed."""
    pairings: tuple[Pairing, ...] = ()
    deferred: tuple[str, ...] = ()
    parking: tuple[Parking, ...] = ()
    memo: Json | None = None

    @classmethod
    def of(cls, time_s: float, epoch: int, policy: str, plan: Plan) -> "EpochEnded":
        parts = (tuple(plan.pairings), tuple(plan.deferred), tuple(plan.parking))
        return cls(time_s, epoch, policy, *parts, to_jsonable_python(plan.memo) if plan.memo else None)


Entry: TypeAlias = events.Event | Checkpoint | EpochBegan | EpochEnded


class Record(NamedTuple):
    number: int
    """Consecutive, so that a gap shows."""
    entry: Entry
    decisions: list[Json]
    """What the engine decided upon the entry."""


TYPES: Mapping[str, type[Entry]] = {
    "vehicle_state": events.VehicleReported,
    "crane_state": events.CraneReported,
    "job": events.JobSubmitted,
    "cancel": events.CancelRequested,
    "resolve": events.JobResolved,
    "tick": events.Tick,
    "resumed": events.Resumed,
    "clock_step": events.ClockStepped,
    "snapshot": Checkpoint,
    "epoch_begin": EpochBegan,
    "epoch_end": EpochEnded,
}
_NAMES = {kind: name for name, kind in TYPES.items()}
_SPEC_DEFAULTS = [(field.name, field.default) for field in fields(JobSpec)]


@cache
def adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _stated(entry: Entry) -> Json:
    defaults = entry._field_defaults
    return {
        name: value
        for name, value in zip(entry._fields, entry, strict=True)
        if name not in defaults or value != defaults[name]
    }


def record_json(number: int, entry: Entry, decisions: list[Decision]) -> Json:
    """Ready for `pydantic_core.to_json`. Fields at their defaults are left out."""
    body = {"n": number, "type": _NAMES[type(entry)], **_stated(entry)}
    if isinstance(entry, events.JobSubmitted):
        spec = entry.spec
        body["spec"] = {
            name: getattr(spec, name) for name, unset in _SPEC_DEFAULTS if getattr(spec, name) != unset
        }
    if decisions and (decided := decisions_json(decisions)):
        body["decisions"] = decided
    return body


def decisions_json(decisions: list[Decision]) -> list[Json]:
    """What was published, less the routes: they follow from the layout, and would be most of the record."""
    decided: list[Json] = []
    for each in decisions:
        if isinstance(each, Assignment):
            order = {"assignment": each.vehicle, "seq": each.seq, "job": each.job and each.job.id}
            decided.append({**order, "eta_s": each.eta_s, "park": each.park, "reason": each.reason})
        elif isinstance(each, JobStatus):
            decided.append(
                {"status": each.job, "state": each.state, "vehicle": each.vehicle, "reason": each.reason}
            )
    return decided


def record_of(body: Json) -> Record:
    """Raises KeyError or ValueError."""
    kind: Any = TYPES[body["type"]]
    entry = adapter(kind).validate_python({name: body[name] for name in kind._fields if name in body})
    return Record(
        adapter(int).validate_python(body["n"]),
        entry,
        adapter(list[Json]).validate_python(body.get("decisions", [])),
    )
