"""What vehicles send, as far as dispatching needs it. One model reads the names of every version."""

from contextlib import suppress
from typing import Annotated, Any, TypeVar

from pydantic import (
    AliasChoices,
    AliasPath,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)
from pydantic.alias_generators import to_camel

from dispatcher.errors import InputError, describe_invalid, quoted
from dispatcher.protocols.base import parse_object
from dispatcher.times import from_iso

_T = TypeVar("_T")

ENDED = frozenset({"FINISHED", "FAILED"})
UNDER_WAY = frozenset({"INITIALIZING", "RUNNING", "PAUSED", "RETRIABLE"})
WAITING = frozenset({"WAITING"})


def _seconds_or_none(value: Any) -> float | None:
    with suppress(ValueError):
        return from_iso(value) if isinstance(value, str) else None
    return None


def either(*names: str | AliasPath, default: Any = None) -> Any:
    return Field(default, validation_alias=AliasChoices(*names))


# Many serialisers write null for what is empty.
Items = Annotated[list[_T], BeforeValidator(lambda value: [] if value is None else value)]
Text = Annotated[str, BeforeValidator(lambda value: "" if value is None else value)]
Count = Annotated[int, BeforeValidator(lambda value: value or 0), Field(ge=-(2**63), lt=2**63)]
Number = Annotated[float, Field(ge=-1e9, le=1e9)] | None


class Part(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, coerce_numbers_to_str=True, allow_inf_nan=False)


class Message(Part):
    version: str | None = None


class Connection(Message):
    connection_state: str

    @property
    def is_online(self) -> bool:
        return self.connection_state == "ONLINE"


class Waypoint(Part):
    sequence_id: Count
    released: bool = True


class ActionState(Part):
    action_id: str
    action_status: str
    action_type: Text = ""


class Reference(Part):
    reference_key: Text = ""
    reference_value: Any = None


class Error(Part):
    error_type: Text = ""
    error_level: Text = ""
    error_description: Text = ""
    error_references: Items[Reference] = Field(default_factory=list)

    def reference(self, key: str) -> str | None:
        return next((str(r.reference_value) for r in self.error_references if r.reference_key == key), None)

    def __str__(self) -> str:
        detail = f" ({quoted(self.error_description, 120)})" if self.error_description else ""
        return quoted(self.error_type) + detail


class Position(Part):
    x: Number = None
    y: Number = None
    theta: Number = None
    map_id: Text = ""
    localized: bool | None = either("localized", "positionInitialized")


class Battery(Part):
    percent: Number = either("stateOfCharge", "batteryCharge")
    charging: bool | None = None


class Safety(Part):
    emergency_stop: Text = either("activeEmergencyStop", "eStop", default="")
    field_violation: bool | None = None


class State(Message):
    """Little is required, but a state without `nodeStates` would look like a lost order."""

    order_id: Text
    operating_mode: str
    node_states: Items[Waypoint]
    action_states: Items[ActionState]
    header_id: Count = 0
    timestamp: Annotated[float | None, BeforeValidator(_seconds_or_none)] = None
    order_update_id: Count = 0
    last_node_id: Text = ""
    last_node_sequence_id: Count = 0
    instant_action_states: Items[ActionState] = Field(default_factory=list)
    errors: Items[Error] = Field(default_factory=list)
    loads: list[Any] | None = None
    """None is unknown; an empty list is empty."""
    driving: bool | None = None
    paused: bool | None = None
    new_base_request: bool | None = None
    position: Position | None = either("mobileRobotPosition", "agvPosition")
    battery: Battery | None = either("powerSupply", "batteryState")
    safety_state: Safety | None = None

    @model_validator(mode="before")
    @classmethod
    def _ignore_startup_data(cls, data: dict[str, Any]) -> dict[str, Any]:
        """In STARTUP (3.0) the standard lets every field be missing or wrong."""
        if data.get("operatingMode") != "STARTUP":
            return data
        kept = {
            key: data[key] for key in ("version", "headerId", "timestamp", "operatingMode") if key in data
        }
        return kept | {"orderId": "", "nodeStates": [], "actionStates": []}

    @property
    def is_starting_up(self) -> bool:
        return self.operating_mode == "STARTUP"

    @property
    def is_localized(self) -> bool:
        return self.position is None or self.position.localized is not False

    @property
    def is_automatic(self) -> bool:
        return self.operating_mode in ("AUTOMATIC", "SEMIAUTOMATIC")

    @property
    def is_in_human_hands(self) -> bool:
        """In these modes it is to be sent nothing."""
        return not self.is_automatic and self.operating_mode != "INTERVENED"

    @property
    def is_charging(self) -> bool:
        return bool(self.battery and self.battery.charging)

    @property
    def has_base(self) -> bool:
        return any(node.released for node in self.node_states)

    def status_of(self, action_id: str) -> str | None:
        listed = (*self.action_states, *self.instant_action_states)
        return next((action.action_status for action in listed if action.action_id == action_id), None)


_M = TypeVar("_M", bound=BaseModel)


def parse(model: type[_M], payload: bytes) -> _M:
    try:
        return model.model_validate(parse_object(payload))
    except ValidationError as error:
        raise InputError(describe_invalid(error)) from None
