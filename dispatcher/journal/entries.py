"""What the journal records: the engine's events, its epochs, and snapshots of its state."""

from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from pydantic_core import to_jsonable_python

from dispatcher.core.model import events
from dispatcher.core.model.specs import VehicleSpec
from dispatcher.core.model.state import Snapshot
from dispatcher.core.policy import Pairing, Parking, Plan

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
