"""What all sections of the settings share."""

import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, model_validator

from dispatcher.errors import did_you_mean, quoted

_UNUSABLE = re.compile("[\0\ud800-\udfff]")

Seconds = Annotated[float, Field(gt=0, le=1e9)]
SecondsOrZero = Annotated[float, Field(ge=0, le=1e9)]
Percent = Annotated[float, Field(ge=0, le=100)]
Speed = Annotated[float, Field(ge=0.01, le=1000)]


class Section(BaseModel):
    """A field's docstring becomes its description in the JSON Schema."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key {quoted(key)}{cls._suggest(str(key))}")
            if isinstance(data[key], str | Path) and _UNUSABLE.search(str(data[key])):
                raise ValueError(f"{key}: must be UTF-8, without a NUL character")
            if isinstance(data[key], bool) and cls.model_fields[key].annotation not in (bool, bool | None):
                raise ValueError(f"{key}: cannot be true or false")
        return data

    @classmethod
    def _suggest(cls, key: str) -> str:
        for name, field in cls.model_fields.items():
            if isinstance(field.default, Section) and key in type(field.default).model_fields:
                return f"; it belongs under [{name}]"
        return did_you_mean(key, cls.model_fields)
