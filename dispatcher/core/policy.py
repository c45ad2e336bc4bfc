"""What a policy is, and what it returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

if TYPE_CHECKING:
    from dispatcher.core.view import FleetView


class Pairing(NamedTuple):
    job: str
    vehicle: str
    reason: str


class Parking(NamedTuple):
    vehicle: str
    place: str
    reason: str


@dataclass(frozen=True, slots=True)
class Plan:
    """The changes that a policy wants. What it does not mention stays as it is."""

    pairings: Sequence[Pairing] = ()
    """Each takes the job from any other vehicle, and puts the vehicle's present job back in the queue."""
    deferred: Sequence[str] = ()
    """Jobs that wait for a vehicle that is still at work; one on its way to such a job is stopped."""
    parking: Sequence[Parking] = ()
    memo: Mapping[str, Any] = field(default_factory=dict)
    """JSON that lets a replay repeat a decision that depended on real time; it comes back as `view.memo`."""
    detail: Mapping[str, Any] = field(default_factory=dict, compare=False)
    """JSON for the epoch's log line."""


class Policy(Protocol):
    """Keeps no state between epochs, reads no clock, and draws only from `view.seed`."""

    lookahead: int
    """How many unassigned jobs of each sequence it wants to choose from."""

    def decide(self, view: "FleetView") -> Plan: ...
