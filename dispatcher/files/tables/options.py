"""What a user may say about a table that the table does not say itself."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from dispatcher.errors import InputError, did_you_mean, quoted
from dispatcher.files.notices import notice
from dispatcher.files.tables.columns import SCHEMAS
from dispatcher.files.tables.dates import zone_named
from dispatcher.files.tables.numerals import numeral
from dispatcher.files.tables.schema import Schema
from dispatcher.files.tables.units import LENGTH, QUANTITIES, TIME
from dispatcher.files.words import bare

_FIELDS = {bare(column.field): column.field for schema in SCHEMAS for column in schema.columns}
_FIELDS |= {
    bare(name.rpartition("_")[0]): name
    for name in _FIELDS.values()
    if name.endswith(("_kg", "_s", "_mps", "_m"))
}
_TABLES = {schema.key: schema for schema in SCHEMAS}
_READ = "the table itself"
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
    cell_size: str | None = None
    most_urgent: Literal["highest", "lowest"] | None = None
    skip_unknown_places: bool | None = None
    by_table: tuple[tuple[str, "TableOptions"], ...] = ()
    """What holds for one kind of table only, by its key. It beats the rest."""
    table: str = ""
    """The kind of table that `for_table` has made these options for."""
    _used: set[tuple[str, str]] = field(default_factory=set, compare=False, repr=False)
    """Pairs of a kind of table and an option that has acted on it. Copies share the set."""

    def __post_init__(self) -> None:
        for name, _ in self.columns:
            if name not in _FIELDS.values():
                hint = did_you_mean(name, _FIELDS.values()) or "; one table's field is named as in jobs:id"
                raise InputError(f"--column: there is no field {quoted(name)}{hint}")
        if self.most_urgent not in (None, "highest", "lowest"):
            raise InputError(f"--most-urgent: must be highest or lowest, not {quoted(self.most_urgent)}")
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
        if self.cell_size is not None:
            cell_size_m(self.cell_size)
        for quantity in QUANTITIES:
            unit = getattr(self, quantity.option)
            if unit is not None and not quantity.factor(unit) and (quantity, unit) != (TIME, "excel"):
                raise InputError(f"{quantity.flag}: must be {quantity.examples}, not {quoted(unit)}")

    def for_table(self, schema: Schema) -> "TableOptions":
        """Leaving a column out, as in `--column id=`, spares the tables that cannot do without it."""
        own = dict(self.by_table).get(schema.key, DETECT)
        shared = [(name, header) for name, header in self.columns if header or name not in schema.required]
        columns = (*shared, *own.columns)
        return replace(self, **own._values(), columns=columns, table=schema.key)

    def trial(self) -> "TableOptions":
        """A copy whose use is not recorded here."""
        return replace(self, _used=set())

    def is_only_for_table(self, name: str) -> bool:
        """Whether the field's header was given for this kind of table by name."""
        return name in dict(dict(self.by_table).get(self.table, DETECT).columns)

    def mark_used(self, *names: str) -> None:
        """Records that the table was read, and that these options, or headers of these fields, acted."""
        self._used.update((self.table, name) for name in (_READ, *names))

    def refuse_unused(self) -> None:
        """Once a command has read its tables: refuses a flag that would mislead, and warns of an idle one.

        A flag misleads if it seems to scale a layout, or names a table that is not read. Any other leaves
        the result as it is, and must not stop a site that has always been started with it.
        """
        for key, options in (("", self), *self.by_table):
            for name, flag in options._flags(key):
                fitting = [each for each in SCHEMAS if key in ("", each.key) and name in _options_of(each)]
                if not fitting:
                    raise InputError(f"{flag}: does not apply to a {_TABLES[key].name}")
                is_idle = not any((each.key, name) in self._used for each in fitting)
                if name == "length_unit" and is_idle and ("stops", _READ) not in self._used:
                    raise InputError(
                        f"{flag}: applies only to a table's coordinates or diameters that name no unit, and "
                        "none are read here. A layout is in the unit that its format prescribes, "
                        "unless it is a table of distances"
                    )
                if name == "cell_size" and is_idle:
                    raise InputError(
                        f"{flag}: applies only to a floor plan or a MovingAI map, and none is read"
                    )
                if not any((each.key, _READ) in self._used for each in fitting):
                    kinds = "table" if len(fitting) == len(SCHEMAS) else " or ".join(e.name for e in fitting)
                    cause = f"applies only to a {kinds}, and none is read here"
                    if key:
                        raise InputError(f"{flag}: {cause}")
                    notice(f"{flag} has no effect: it {cause}")
                elif is_idle:
                    notice(f"{flag} has no effect: no table has anything that it would settle")

    def given(self) -> set[str]:
        """The names of the options that are set for any table."""
        everywhere = (self, *dict(self.by_table).values())
        names = {name for options in everywhere for name in options._values()}
        return names | {"column" for options in everywhere if options.columns}

    def _values(self) -> dict[str, Any]:
        return {name: value for name in OPTIONS if (value := getattr(self, name)) is not None}

    def _flags(self, key: str) -> Iterator[tuple[str, str]]:
        scope = f"{key}:" if key else ""
        for name, _ in self.columns:
            yield name, f"--column {scope}{name}="
        for name in self._values():
            yield name, f"--{name.replace('_', '-')} {scope}".strip()


_OF_ANY_TABLE = ("encoding", "separator", "sheet", "decimal")
OPTIONS = (
    *_OF_ANY_TABLE, "date_order", "timezone", "most_urgent", "skip_unknown_places", "cell_size",
    *(quantity.option for quantity in QUANTITIES),
)  # fmt: skip


def _options_of(schema: Schema) -> set[str]:
    """The options, and the fields, that can bear on a kind of table."""
    names = {*_OF_ANY_TABLE, *(column.field for column in schema.columns)}
    names |= {column.quantity.option for column in schema.columns if column.quantity}
    if "time" in names:
        names |= {"date_order", "timezone", "most_urgent"}
    if schema.key == "layout":
        return names | {"cell_size"}
    return names if schema.key == "fleet" else names | {"skip_unknown_places"}


def cell_size_m(text: str, called: str = "--cell-size") -> float:
    """The side of a grid's cell, in metres unless the text names a unit."""
    number = numeral(text.strip())
    factor = LENGTH.factor(number.unit or "m") if number else None
    if not (
        number and factor and not number.in_doubt and 0.01 <= max(number.values.values()) * factor <= 1000
    ):
        raise InputError(f"{called}: must be from 0.01 to 1000 m, as in 1.5 or 120cm, not {quoted(text)}")
    return max(number.values.values()) * factor


def _is_encoding(name: str) -> bool:
    try:
        b"text".decode(name, "ignore")
    except (LookupError, ValueError):
        return False
    return True


def options_from_flags(
    columns: Sequence[str], flags: Mapping[str, Sequence[str] | str | bool | None]
) -> TableOptions:
    """From the flags as typed: `FIELD=HEADER`, marks by name, any letter case, `TABLE:` before any."""
    values: dict[str, dict[str, Any]] = {"": {}}
    for column in columns:
        key, text = _scoped(column)
        name, equals, header = text.partition("=")
        if not equals:
            raise InputError(f"--column: must be FIELD=HEADER, such as pickup=Source, not {quoted(column)}")
        own = values.setdefault(key, {})
        own["columns"] = (*own.get("columns", ()), (_FIELDS.get(bare(name), name), header.strip()))
    for name, given in flags.items():
        if isinstance(given, bool):
            values[""][name] = given or None
            continue
        for key, text in map(_scoped, [given] if isinstance(given, str) else given or ()):
            is_word = name in ("separator", "decimal", "date_order", "time_unit", "most_urgent")
            values.setdefault(key, {})[name] = _MARKS.get(text.lower(), text.lower()) if is_word else text
    by_table = tuple((key, TableOptions(**own)) for key, own in values.items() if key)
    return TableOptions(**values[""], by_table=by_table)


def _scoped(text: str) -> tuple[str, str]:
    key, colon, rest = text.partition(":")
    return (key.lower(), rest) if colon and key.lower() in _TABLES else ("", text)


DETECT = TableOptions()
