"""Finds out which header stands for which field, and what unit it names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from dispatcher.errors import InputError, did_you_mean, quoted
from dispatcher.files.notices import notice
from dispatcher.files.tables.dates import ZONES
from dispatcher.files.tables.options import TableOptions
from dispatcher.files.tables.schema import GUESSED, Column, Schema
from dispatcher.files.tables.units import UNCLEAR_UNITS
from dispatcher.files.words import bare, folded, listed

_BRACKETS = re.compile(r"(.+?)[(\[]([^()\[\]]*)[)\]]\W*")
_MAPPED = -1


@dataclass(frozen=True, slots=True)
class Heading:
    column: Column
    position: int
    text: str
    unit: str | None = None
    """What the header adds to the name: a unit, a time zone or a date format. It may be none that we know."""
    rank: int = 0

    @property
    def is_guessed(self) -> bool:
        return self.rank == GUESSED

    @property
    def is_named_by_flag(self) -> bool:
        return self.rank == _MAPPED


def _readings(text: str, column: Column) -> list[tuple[str, str | None]]:
    """The ways to split a header into a name and a unit."""
    name = bare(text)
    readings: list[tuple[str, str | None]] = []
    if found := _BRACKETS.fullmatch(folded(text[:200])):
        name = bare(found[1])
        readings.append((name, found[2]))
    units = [*column.quantity.factors, *UNCLEAR_UNITS] if column.quantity else []
    for unit in sorted([*units, *(ZONES if column.kind == "time" else ())], key=len, reverse=True):
        if name.endswith(unit):
            stem = name.removesuffix(unit)
            readings += [(stem, unit), (stem.removesuffix("in"), unit)]
    # A name with its unit comes first, so that `weight_kg` is `weight` in kg.
    return [*sorted(readings, key=lambda reading: reading[0] == name), (bare(text), None)]


def _recognise(text: str, position: int, column: Column) -> Heading | None:
    for name, unit in _readings(text, column):
        # The s of "durations" or "times" is a plural.
        plural = unit == "s" and folded(text).endswith(name[-3:] + "s") and bare(text) != bare(column.field)
        if name in column.ranks:
            rank = 0 if bare(text) == bare(column.field) else column.ranks[name]
            return Heading(column, position, text, None if plural else unit, rank)
    return None


def _mapped(text: str, position: int, column: Column) -> Heading:
    """Of a header that we do not know, only a word of its own or a bracket can be the unit."""
    known = _recognise(text, position, column)
    bracket = _BRACKETS.fullmatch(folded(text[:200]))
    last = re.split(r"[\s_]+", folded(text))[-1]
    named = (column.quantity and column.quantity.factor(last)) or (column.kind == "time" and last in ZONES)
    unit = known.unit if known else bracket[2] if bracket else last if named else None
    return Heading(column, position, text, unit, _MAPPED)


def candidates(cells: Sequence[str], schema: Schema, options: TableOptions) -> dict[str, list[Heading]]:
    """For each field that the row names, its best headers: more than one where they are equally good."""
    wanted = dict(options.columns)
    found: dict[str, list[Heading]] = {}
    for column in schema.columns:
        if header := wanted.get(column.field):
            exact = [at for at, text in enumerate(cells) if folded(text) == folded(header)]
            near = [at for at, text in enumerate(cells) if bare(text) == bare(header) != ""]
            if exact or near:
                found[column.field] = [_mapped(cells[at], at, column) for at in exact or near]
    taken = {heading.position for headings in found.values() for heading in headings}
    free = [(at, text, bare(text)) for at, text in enumerate(cells) if text and at not in taken]
    for column in schema.columns:
        if column.field in found or wanted.get(column.field) == "":
            continue
        if column.field == "date":
            # "Created on" is the date beside "Created at", and by itself the time.
            free = [each for each in free if all(each[0] != time.position for time in found.get("time", ()))]
        alike = (_recognise(text, at, column) for at, text, name in free if name.startswith(column.names))
        if headings := list(filter(None, alike)):
            best = min(heading.rank for heading in headings)
            found[column.field] = [heading for heading in headings if heading.rank == best]
    return found


def settle(cells: Sequence[str], schema: Schema, options: TableOptions, source: str) -> dict[str, Heading]:
    """One header a field. Whatever could make a column go unread by mistake is an error or a notice."""
    found = candidates(cells, schema, options)
    for field, (first, *others) in found.items():
        if others and not first.column.is_remark:
            remedy = "rename one" if first.text == others[0].text else f"choose with --column {field}=HEADER"
            both = f"both {quoted(first.text)} and {quoted(others[0].text)}"
            raise InputError(f"{source}: {both} could be {field}; {remedy}")
    headings = {field: rivals[0] for field, rivals in found.items()}
    used = {heading.position for heading in headings.values()}
    unread = {bare(text): text for at, text in enumerate(cells) if text and at not in used}
    wanted = dict(options.columns)
    for column in schema.columns:
        field, header = column.field, wanted.get(column.field)
        if header and (field not in headings or not headings[field].is_named_by_flag):
            hint = did_you_mean(header, cells)
            problem = f"{source}: --column {field}: there is no header {quoted(header)}{hint}"
            # The flags serve all of a command's tables, and each kind of table has an id.
            if field != "id" or options.is_only_for_table(field):
                raise InputError(problem)
            notice(f"{problem} (--column TABLE:id=HEADER is for one table only)")
        elif header is not None:
            options.mark_used(field)
        elif field not in headings and len(field) > 4 and field != "weight_unit" and not column.is_remark:
            for close in get_close_matches(bare(field), unread, n=1, cutoff=0.85):
                raise InputError(
                    f"{source}: is the column {quoted(unread[close])} meant as {field}? Read it with "
                    f"--column {quoted(f'{field}={unread[close]}')}, or leave it out with --column {field}="
                )
    if unread:
        notice(f"{source}: columns not read: {listed(unread.values())}; --column FIELD=HEADER reads one")
    return headings
