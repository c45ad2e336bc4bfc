"""Converts between the engine's objects and their stored JSON, as the stored classes' annotations say."""

import dataclasses
from collections.abc import Callable
from functools import cache
from operator import attrgetter
from types import UnionType
from typing import Any, TypeAlias, Union, get_args, get_origin, get_type_hints

from pydantic import TypeAdapter
from pydantic_core import to_json

from dispatcher.journal.schema.mapping import COUNTERPARTS
from dispatcher.journal.schema.records import Sparse

_Convert: TypeAlias = Callable[[Any], Any]


@cache
def adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def encode(stored: type, thing: object) -> Any:
    """The engine's object in the form of the stored class, ready for `pydantic_core.to_json`."""
    return _encoder(stored)(thing)


def decode(stored: type, data: object) -> Any:
    """The engine's object for parsed JSON. Raises ValidationError."""
    return _decoder(stored)(adapter(stored).validate_python(data))


def dump(stored: type, thing: object) -> bytes:
    return to_json(encode(stored, thing))


def load(stored: type, text: bytes) -> Any:
    return _decoder(stored)(adapter(stored).validate_json(text))


def _converter(hint: Any, for_class: Callable[[type], _Convert]) -> _Convert | None:
    """None where a value of this type holds no stored class, and so needs no conversion."""
    if hint in COUNTERPARTS:
        return for_class(hint)
    origin = get_origin(hint)
    inner = next(filter(None, (_converter(part, for_class) for part in get_args(hint))), None)
    if inner is None or origin in (Union, UnionType):
        return inner
    if origin is dict:
        return lambda items: {key: inner(value) for key, value in items.items()}
    return lambda items: origin(map(inner, items))


def _fields(
    stored: type, for_class: Callable[[type], _Convert]
) -> tuple[list[str], list[str], list[tuple[int, _Convert]]]:
    """The stored names, the engine's names, and the place and converter of each field that needs one."""
    hints = get_type_hints(stored)
    converters = [_converter(hint, for_class) for hint in hints.values()]
    nested = [(place, convert) for place, convert in enumerate(converters) if convert]
    return list(hints), [COUNTERPARTS[stored].names.get(key, key) for key in hints], nested


def _values_reader(names: list[str], nested: list[tuple[int, _Convert]]) -> _Convert:
    read = attrgetter(*names)
    if len(names) > 1 and not nested:
        return read

    def values_of(thing: object) -> list[Any]:
        values = list(read(thing)) if len(names) > 1 else [read(thing)]
        for place, convert in nested:
            if values[place] is not None:
                values[place] = convert(values[place])
        return values

    return values_of


@cache
def _encoder(stored: type) -> _Convert:
    keys, names, nested = _fields(stored, _encoder)
    values_of = _values_reader(names, nested)
    if not dataclasses.is_dataclass(stored):
        return values_of
    if not issubclass(stored, Sparse):
        return lambda thing: dict(zip(keys, values_of(thing), strict=False))
    defaults = [field.default for field in dataclasses.fields(stored)]
    return lambda thing: {
        key: value
        for key, value, default in zip(keys, values_of(thing), defaults, strict=False)
        if value is not default and value != default
    }


@cache
def _decoder(stored: type) -> _Convert:
    keys, names, nested = _fields(stored, _decoder)
    values_of, counterpart = _values_reader(keys, nested), COUNTERPARTS[stored]
    make = counterpart.make or counterpart.kind
    return lambda item: make(**dict(zip(names, values_of(item), strict=True)))
