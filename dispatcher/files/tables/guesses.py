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
from dispatcher.files.tables.units import WEIGHT
from dispatcher.files.words import bare

_VITAL = ("demand", "capacity_kg")
"""Without one of these a result is of no use, so a column is suspected for its content alone."""
_INACTIVE = re.compile(
    r"cancel|storn|abort|delet|inactive|retired|out ?of ?(service|order)|defe[ck]t|repair|maintenance|broken"
    r"|취소|고장"
)
_INACTIVE_HEADER = re.compile(r"(is)?(cancell?ed|deleted|inactive|retired|storniert|취소여부)")
_ACTIVE_HEADER = re.compile(r"(is)?(active|enabled|inservice|available|aktiv|사용여부)")
_NOT_FOUND = "#N/A"
_NO = frozenset({"no", "n", "false", "0", "nein"})
_NOT_READ = {
    "fleet": {
        "count|quantity|qty|anzahl|수량|대수": "each row is one vehicle. Give every vehicle a row of its own",
    },
    "jobs": {
        "(noof|numberof)?(pallets|trips|moves|loads)|palletcount|paletten|fahrten|팔레트수|횟수": (
            "each row is one trip. Give every trip a row of its own"
        ),
    },
    "stops": {
        ".*window.*|readytime|due(date|time)?|earliest|latest|deadline": "a stop may be reached at any time",
        "(service|handling|dwell|stop)(time|duration).*": "every stop adds only --allowance to its tour",
    },
    "layout": {
        "(max)?speed.*": "no road has a speed limit. For that, convert the layout with `check --out`",
        "(is)?(closed|blocked|locked)|gesperrt": "every road is open. Remove the rows of those that are not",
    },
}
"""For each kind of table, patterns for the headers that no field can take, and what follows from that."""


def warn_of_guesses(table: Table, schema: Schema, places: Places) -> None:
    for field, heading in table.headings.items():
        if heading.is_guessed and (field != "weight_unit" or table.has_weight_units):
            notice(
                f"{table.source}: the column {quoted(heading.text)} is taken for {field}. "
                f"{heading.column.if_guessed}. {how_to_settle(field, heading.text)}"
            )
        if heading.column.if_unread and field != "weight_kg":  # the job log tells of more kinds of weight
            _warn_of_failed_lookups(table, field)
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
        elif consequence := _consequence(schema, header, sample):
            notice(f"{table.source}: the column {quoted(header)} is not read, so {consequence}")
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


def _consequence(schema: Schema, header: str, sample: list[str]) -> str | None:
    if schema.key in ("fleet", "jobs") and set(sample) == {"1"}:
        return None
    known = _NOT_READ.get(schema.key, {})
    return next((text for pattern, text in known.items() if re.fullmatch(pattern, bare(header))), None)


def _warn_of_failed_lookups(table: Table, field: str) -> None:
    """An empty cell says that there is no value. A spreadsheet's `#N/A` says that it was not found."""
    cells, heading = table.cells(field), table.headings[field]
    if count := cells.count(_NOT_FOUND):
        notice(
            f"{table.source}: line {table.lines[cells.index(_NOT_FOUND)]}: {_NOT_FOUND} in the column "
            f"{quoted(heading.text)} counts as an empty cell ({count:,} of {table.size:,} rows). For those "
            f"rows, {heading.column.if_unread}. Fill it in, or empty the cell"
        )


def _is_inactive(header: str, cell: str) -> bool:
    if _INACTIVE_HEADER.fullmatch(bare(header)):
        return cell.lower() not in _NO
    if _ACTIVE_HEADER.fullmatch(bare(header)):
        return cell.lower() in _NO
    return "stat" in bare(header) and _INACTIVE.search(cell.lower()) is not None


def _suspect(table: Table, column: Column, places: Places) -> UnreadColumn | None:
    """The unread column that is the likeliest to hold a field."""
    if column.field == "date" and not _lacks_dates(table):
        return None
    named = [each for each in table.unread if each.header]
    alike = [each for each in named if re.search(column.resembles, bare(each.header))]
    if column.quantity is WEIGHT:
        # In any language, "(t)" says that a column holds weights.
        bracketed = ((each, re.search(r"[(\[](.+)[)\]]", each.header[:200])) for each in named)
        alike += [each for each, unit in bracketed if unit and WEIGHT.factor(unit[1])]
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
