"""Warns of each guessed or unread column that changes what a table means, and says how to settle it."""

import re
import shlex

from dispatcher.errors import quoted
from dispatcher.files.notices import notice
from dispatcher.files.tables.cells import Table, UnreadColumn
from dispatcher.files.tables.dates import moment
from dispatcher.files.tables.numerals import numeral
from dispatcher.files.tables.places import Places
from dispatcher.files.tables.schema import Column, Schema
from dispatcher.files.words import bare

_VITAL = ("demand", "capacity_kg")
"""Without one of these a result is of no use, so a column is suspected for its content alone."""
_INACTIVE = re.compile(r"cancel|storn|abort|delet|inactive|retired|out ?of ?(service|order)|defe[ck]t|취소")
_ACTIVE_HEADER = re.compile(r"(is)?(active|enabled|inservice|available|aktiv|사용여부)")
_NO = frozenset({"no", "n", "false", "0", "nein"})
_COUNT_HEADER = re.compile(r"count|quantity|qty|anzahl|수량|대수")


def warn_of_guesses(table: Table, schema: Schema, places: Places) -> None:
    for field, heading in table.headings.items():
        if heading.is_guessed and (field != "weight_unit" or table.has_weight_units):
            notice(
                f"{table.source}: the column {quoted(heading.text)} is taken for {field}. "
                f"{heading.column.if_guessed}. {how_to_settle(field, heading.text)}"
            )
    settled = table.headings.keys() | dict(table.options.columns).keys()
    for column in schema.columns:
        if column.if_unread and column.field not in settled and (suspect := _suspect(table, column, places)):
            notice(
                f"{table.source}: no column is read as {column.field}, so {column.if_unread}. "
                f"Is it {quoted(suspect.header)}? {how_to_settle(column.field, suspect.header)}"
            )
    for position, header, sample in table.unread:
        if not header and position:
            notice(f"{table.source}: column {position + 1} is not read, since it has no header")
        elif schema.key == "fleet" and _COUNT_HEADER.fullmatch(bare(header)) and set(sample) != {"1"}:
            notice(
                f"{table.source}: the column {quoted(header)} is not read, so each row is one vehicle. "
                "Give every vehicle a row of its own"
            )
        elif cell := next((cell for cell in sample if _is_inactive(header, cell)), None):
            notice(
                f"{table.source}: the column {quoted(header)} is not read, so the rows with {quoted(cell)} "
                "count like all others. Remove them if they should not"
            )


def how_to_settle(field: str, header: str) -> str:
    """The flags are quoted for a shell."""
    read = shlex.quote(f"{field}={header[:200]}")
    leave = "" if field == "trips" else f", or leave it out with --column {field}="
    return f"Confirm that with --column {read}{leave}"


def _is_inactive(header: str, cell: str) -> bool:
    if _ACTIVE_HEADER.fullmatch(bare(header)):
        return cell.lower() in _NO
    return "stat" in bare(header) and _INACTIVE.search(cell.lower()) is not None


def _suspect(table: Table, column: Column, places: Places) -> UnreadColumn | None:
    """The unread column that is the likeliest to hold a field."""
    if column.field == "date" and not _lacks_dates(table):
        return None
    named = [each for each in table.unread if each.header]
    alike = [each for each in named if re.search(column.resembles, bare(each.header))]
    if column.kind == "place":
        pickups = set(table.cells("pickup"))
        known = [e for e in named if any(places.has(cell) or cell in pickups for cell in e.sample)]
        texts = [each for each in named if column.field == "dropoff" and not moment(each.sample[0])]
        # Without a layout nothing shows which cells are places, and any text may be one.
        suspects = [each for each in alike if each in known] or known or alike or ([] if places else texts)
    elif column.kind == "number" and column.field not in ("priority", "one_way"):
        numeric = [each for each in named if numeral(each.sample[0]) or ":" in each.sample[0]]
        suspects = [each for each in alike if each in numeric] or (numeric if column.field in _VITAL else [])
    else:
        suspects = alike
    return next(iter(suspects), None)


def _lacks_dates(table: Table) -> bool:
    first = moment(table.cells("time")[0]) if table.size else None
    return first is not None and not first.days
