"""The kinds of value in native messages, with what each accepts beside its plain form."""

import json
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, JsonValue, WithJsonSchema

from dispatcher.names import topic_level
from dispatcher.times import from_iso

_MOST_PARAMETER_CONTAINERS = 32


def _as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _as_text_or_none(value: Any) -> Any:
    return None if value == "" or value is False else str(value) if type(value) is int else value


def _zero_as_none(value: Any) -> Any:
    return None if value == 0 else value


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) or type(value) is int else value


def _as_seconds(value: Any) -> float:
    return from_iso(value if isinstance(value, str) else "")


def _as_remark(most: int) -> BeforeValidator:
    """Words for people must never cost a message, so anything counts as its text, and is cut short."""

    def convert(value: Any) -> str | None:
        text = value if value is None or isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        return text[:most] if text else None

    return BeforeValidator(convert)


def _list_or_none(value: Any) -> Any:
    return value if value and isinstance(value, list) else None


def _containers(value: JsonValue) -> int:
    if isinstance(value, dict):
        value = list(value.values())
    return 1 + sum(map(_containers, value)) if isinstance(value, list) else 0


def _plain(parameters: dict[str, JsonValue]) -> dict[str, JsonValue]:
    json.dumps(parameters, allow_nan=False)  # raises ValueError for a number that is not finite
    if _containers(parameters) > _MOST_PARAMETER_CONTAINERS:
        raise ValueError(f"must hold at most {_MOST_PARAMETER_CONTAINERS} lists and objects")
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
Ids = Annotated[list[Id], Field(max_length=1000), BeforeValidator(_as_list)]
Edge = tuple[Name, Name]
# Some vehicles have a flag of their own that is called `blocked`.
BlockedEdge = Annotated[Edge | None, BeforeValidator(_list_or_none)]
Diameter = Annotated[
    Annotated[float, Field(strict=True, gt=0, le=1000)] | None, BeforeValidator(_zero_as_none)
]
Parameters = Annotated[dict[str, JsonValue], AfterValidator(_plain)]
Remark = Annotated[str | None, _as_remark(200)]
Description = Annotated[str | None, _as_remark(1000)]
