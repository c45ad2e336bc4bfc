"""What a user may say about a table that the table does not say itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from dispatcher.errors import InputError, did_you_mean, quoted
from dispatcher.files.tables.columns import SCHEMAS
from dispatcher.files.tables.dates import zone_named
from dispatcher.files.tables.units import QUANTITIES, TIME
from dispatcher.files.words import bare

_FIELDS = {bare(column.field): column.field for schema in SCHEMAS for column in schema.columns}
_FIELDS |= {
    bare(field.rpartition("_")[0]): field
    for field in _FIELDS.values()
    if field.endswith(("_kg", "_s", "_mps"))
}
_MARKS = {"point": ".", "dot": ".", "comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}


@dataclass(frozen=True, slots=True)
class TableOptions:
    """None means: find it out from the file, and refuse the file where that cannot be done."""

    columns: tuple[tuple[str, str], ...] = ()
    """Pairs of a field and its header. An empty header leaves the field unread."""
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    timezone: str | None = None
    time_unit: str | None = None
    duration_unit: str | None = None
    weight_unit: str | None = None
    speed_unit: str | None = None
    length_unit: str | None = None

    def __post_init__(self) -> None:
        for field, _ in self.columns:
            if field not in _FIELDS.values():
                raise InputError(
                    f"--column: there is no field {quoted(field)}{did_you_mean(field, _FIELDS.values())}"
                )
        if self.encoding is not None and not _is_encoding(self.encoding):
            raise InputError(
                f"--encoding: {quoted(self.encoding)} is not a known one, such as cp949 or cp1252"
            )
        if self.separator is not None and (len(self.separator) != 1 or self.separator in '"\r\n\0'):
            raise InputError(
                f"--separator: must be one character, tab or space, not {quoted(self.separator)}"
            )
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal: must be point or comma, not {quoted(self.decimal)}")
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise InputError(f"--date-order: must be dmy, mdy or ymd, not {quoted(self.date_order)}")
        if self.timezone is not None and zone_named(self.timezone) is None:
            raise InputError(
                f"--timezone: {quoted(self.timezone)} is not a zone such as Asia/Seoul or +09:00"
            )
        for quantity in QUANTITIES:
            unit = getattr(self, quantity.option)
            if unit is not None and not quantity.factor(unit) and (quantity, unit) != (TIME, "excel"):
                raise InputError(f"{quantity.flag}: must be {quantity.examples}, not {quoted(unit)}")


def _is_encoding(name: str) -> bool:
    try:
        b"text".decode(name, "ignore")
    except (LookupError, ValueError):
        return False
    return True


def options_from_flags(columns: Sequence[str], flags: Mapping[str, str | None]) -> TableOptions:
    """From the flags as typed: `FIELD=HEADER`, marks by name, any letter case."""
    pairs = []
    for column in columns:
        field, equals, header = column.partition("=")
        if not equals:
            raise InputError(f"--column: must be FIELD=HEADER, such as pickup=Source, not {quoted(column)}")
        pairs.append((_FIELDS.get(bare(field), field), header.strip()))
    values: dict[str, Any] = {name: value for name, value in flags.items() if value is not None}
    for name in values.keys() & {"separator", "decimal", "date_order", "time_unit"}:
        values[name] = _MARKS.get(values[name].lower(), values[name].lower())
    return TableOptions(tuple(pairs), **values)


DETECT = TableOptions()
