"""The messages of the native protocol. The JSON Schemas are generated from these models."""

import json
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    JsonValue,
    WithJsonSchema,
    model_validator,
)

from dispatcher.core.model.decisions import JobState
from dispatcher.core.model.events import Resolution, VehicleStatus
from dispatcher.names import topic_level
from dispatcher.times import from_iso

_MOST_PARAMETER_BRACKETS = 32


def _as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _as_text_or_none(value: Any) -> Any:
    return None if value == "" or value is False else str(value) if type(value) is int else value


def _zero_as_none(value: Any) -> Any:
    return None if value == 0 else value


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _as_seconds(value: Any) -> float:
    return from_iso(value if isinstance(value, str) else "")


def _plain(parameters: dict[str, JsonValue]) -> dict[str, JsonValue]:
    text = json.dumps(parameters, allow_nan=False)
    if text.count("[") + text.count("{") > _MOST_PARAMETER_BRACKETS:
        raise ValueError(f"must hold at most {_MOST_PARAMETER_BRACKETS} lists and objects")
    return parameters


Text = Annotated[str, Field(max_length=256)]
Name = Annotated[str, Field(min_length=1, max_length=256), BeforeValidator(_as_text)]
OptionalName = Annotated[Text | None, BeforeValidator(_as_text_or_none)]
Names = Annotated[list[Name], Field(max_length=1000), BeforeValidator(_as_list)]
Id = Annotated[str, BeforeValidator(_as_text), AfterValidator(topic_level)]
Time = Annotated[
    float, BeforeValidator(_as_seconds), WithJsonSchema({"type": "string", "format": "date-time"})
]
Amount = Annotated[float, Field(strict=True, ge=0, le=1e9)]
# A reading a little out of range must not cost a vehicle its whole state.
Speed = Annotated[
    Annotated[float, Field(strict=True, ge=0.01, le=1000)] | None, BeforeValidator(_zero_as_none)
]
TimeLeft = Annotated[float, Field(strict=True, le=1e9), AfterValidator(lambda seconds: max(seconds, 0.0))]
Charge = Annotated[
    float, Field(strict=True, ge=-10, le=110), AfterValidator(lambda pct: min(max(pct, 0.0), 100.0))
]
Coordinate = Annotated[float, Field(strict=True, ge=-1e9, le=1e9)]
WholeNumber = Annotated[int, Field(ge=-(10**15), le=10**15)]


class Message(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, use_attribute_docstrings=True)


class VehicleState(Message):
    """vehicles/<id>/state"""

    status: VehicleStatus
    node: OptionalName = None
    """Where it stands or, between nodes, the next one at which it can turn."""
    x: Coordinate | None = None
    y: Coordinate | None = None
    map_id: OptionalName = None
    job: OptionalName = None
    """The job that it is on."""
    done: OptionalName = None
    """The job that it last finished, repeated until the next."""
    declined: OptionalName | bool = None
    """The job that it will not take; true stands for `job`, or else its assignment."""
    failed: OptionalName | bool = None
    """The job that it could not finish; true stands for `job`, or else its assignment."""
    reason: Annotated[str, AfterValidator(lambda text: text[:200])] | None = None
    """Why it is unavailable, declined or failed."""
    phase: OptionalName = None
    remaining_s: TimeLeft | None = None
    battery_pct: Charge | None = None
    charging: bool | None = None
    capacity_kg: Amount | None = None
    speed_mps: Speed = None
    loaded_speed_mps: Speed = None
    capabilities: Names | None = None
    vehicle_type: OptionalName = None
    time: Time | None = None

    @model_validator(mode="after")
    def _whole_position(self) -> Self:
        if (self.x is None) != (self.y is None):
            raise ValueError("x and y must come together")
        return self


class CraneState(Message):
    """cranes/<id>/state"""

    job: OptionalName = None
    """The job that it is on."""
    phase: OptionalName = None
    """The stage of its cycle."""
    remaining_s: TimeLeft | None = None
    """Of that stage."""


class SequencePlace(Message):
    name: Name
    index: WholeNumber


class NewJob(Message):
    """jobs/new, and the `job` of an assignment"""

    id: Id
    pickup: Name
    dropoff: OptionalName = None
    """None: load or unload on the spot."""
    via: Names | None = None
    weight_kg: Amount | None = None
    priority: WholeNumber | None = None
    """Higher is more urgent; the default is 0."""
    due: Time | None = None
    not_before: Time | None = None
    requires: Names | None = None
    vehicle: OptionalName = None
    """Only this vehicle may take it."""
    sequence: SequencePlace | None = None
    action_parameters: Annotated[dict[str, JsonValue], AfterValidator(_plain)] | None = None
    """For a VDA 5050 vehicle's pick and drop."""


class CancelJob(Message):
    """jobs/cancel"""

    id: Id


class ResolveJob(Message):
    """jobs/resolve"""

    id: Id
    action: Resolution
    vehicle: OptionalName = None
    """Needed to requeue a started job that is not held."""


class Query(Message):
    """query; the answer comes on replies/<id>"""

    id: Id
    job: Id | None = None
    """The job to explain; without it the answer is the fleet's status."""


class AssignmentMessage(Message):
    """vehicles/<id>/assignment"""

    seq: int
    job: NewJob | None
    route: list[str]
    """From the vehicle to the pickup, or to `park`."""
    eta_s: float | None
    """Seconds of driving to the end of `route`."""
    reason: str
    loaded_route: list[str] | None = None
    """From the pickup, by the via stops, to the dropoff."""
    park: str | None = None
    charge: bool = False


class JobStatusMessage(Message):
    """jobs/<id>/status"""

    id: str
    state: JobState
    vehicle: str | None
    reason: str


class ErrorMessage(Message):
    """errors"""

    topic: str
    reason: str
    job: str | None = None


class DaemonStatus(Message):
    """status"""

    state: Literal["online", "offline"]
    instance: str | None = None
    """Differs for each start of a daemon."""
    reason: str | None = None
