"""What a policy returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple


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
