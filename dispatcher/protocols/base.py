"""What the daemon asks of a protocol."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from pydantic_core import from_json

from dispatcher.core.model.decisions import Assignment, Clearance, Notice
from dispatcher.core.model.events import VehicleReported
from dispatcher.errors import InputError


class Outgoing(NamedTuple):
    topic: str
    payload: bytes
    qos: int = 0
    retain: bool = False


@dataclass(slots=True)
class Reaction:
    reports: list[VehicleReported] = field(default_factory=list)
    """The engine hears these at once, before any other event or epoch."""
    messages: list[Outgoing] = field(default_factory=list)
    """Published after the journal has been written."""
    notices: list[Notice] = field(default_factory=list)


class VehicleProtocol(Protocol):
    """A second way to talk to vehicles, with a memory of its own. It does no I/O.

    `now_s` is the engine's time, which can jump; time-outs belong on a steady clock.
    """

    @property
    def subscriptions(self) -> Sequence[tuple[str, int]]:
        """Topic filters, each with its QoS."""

    def receive(self, topic: str, payload: bytes, retained: bool, now_s: float) -> Reaction:
        """Raises InputError, having changed nothing, for a message that cannot be used."""

    def assign(self, assignment: Assignment, now_s: float) -> Reaction:
        """Called with every assignment the moment it is made, also those of other protocols' vehicles."""

    def clear(self, clearance: Clearance) -> None:
        """Only notes it, since an assignment from the same step may follow."""

    def release(self, now_s: float) -> Reaction | None:
        """Acts on new clearances. Called whenever the engine has heard all reports."""

    def resume(self, assignments: Iterable[Assignment], now_s: float) -> Reaction:
        """Called on each connection to the broker, with every vehicle's present assignment."""

    def tick(self, now_s: float) -> Reaction:
        """Called about four times a second while connected."""

    def take_changes(self) -> Mapping[str, str | None]:
        """What must survive a restart, where it has changed; None deletes a key.

        It is written in the same transaction as the reports, before the messages go out.
        """


def parse_object(payload: bytes) -> dict[str, Any]:
    try:
        data = from_json(payload.removeprefix(b"\xef\xbb\xbf"), allow_inf_nan=False)
    except ValueError as error:
        if "recursion" in str(error):
            raise InputError("the JSON is nested too deeply") from None
        hint = " (numbers must be finite)" if b"NaN" in payload or b"Infinity" in payload else ""
        raise InputError(f"not valid JSON: {error}{hint}") from None
    if not isinstance(data, dict):
        raise InputError("the payload must be a JSON object")
    return data
