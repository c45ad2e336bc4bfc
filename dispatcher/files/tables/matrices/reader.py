"""Reads a from-to matrix as a list."""

import re
from collections.abc import Sequence
from itertools import chain
from pathlib import Path

from dispatcher.errors import InputError, quoted
from dispatcher.files.notices import notice
from dispatcher.files.tables.cells import Table
from dispatcher.files.tables.columns import FLOWS
from dispatcher.files.tables.data_rows import rows_under
from dispatcher.files.tables.delimited import HEADER_WITHIN_ROWS, Grid, Row
from dispatcher.files.tables.headers import Heading, candidates
from dispatcher.files.tables.matrices.labels import with_one_label
from dispatcher.files.tables.numerals import numeral
from dispatcher.files.tables.places import Places
from dispatcher.files.tables.reader import (
    DETECT,
    TableOptions,
    choose_grid,
    source_of,
)
from dispatcher.files.tables.schema import Schema
from dispatcher.files.tables.units import Quantity
from dispatcher.files.words import folded, means_total

_TITLE_ROWS = 10
_FROM_AND_TO = re.compile(r"(from|to|von|nach|origin|destination|출발지?|도착지?) *[/\\]")
_TO_BEFORE_FROM = re.compile(r"(to|nach|destination|도착지?)\W+(from|von|origin|출발지?)")
_FROM_WORDS = ("from", "von", "origin", "출발", "출발지")
_SIDE_LABEL = re.compile("|".join((*_FROM_WORDS, "to", "nach", "destination", "도착지?")))
_BOTH_ENDS = re.compile(rf"({_SIDE_LABEL.pattern}) *[/\\] *({_SIDE_LABEL.pattern})")


class _Matrix(Table):
    """Its rows are the cells of a matrix, so an error names their places."""

    def error(self, row: int, field: str, cause: str) -> InputError:
        start, end = (quoted(self._columns[each][row]) for each in ("from", "to"))
        parts = ("the row's name", "a column's name", f"from {start} to {end}")
        return InputError(
            f"{self.source}: line {self.lines[row]}, {parts[self.headings[field].position]}: {cause}"
        )


def _cell(row: Row, at: int) -> str:
    return row.cells[at] if at < len(row.cells) else ""


def _is_margin(name: str, places: Places) -> bool:
    return means_total(name) and not places.has(name)


def _corner(header: Row, rows: Sequence[Row]) -> int:
    """The column of the rows' names: the one headed "from" or "from/to", else the first that is not empty."""
    for heading in candidates(header.cells, FLOWS, DETECT).get("from", ()):
        if any(_cell(row, heading.position) for row in rows):
            return heading.position
    for at, cell in enumerate(header.cells):
        if _BOTH_ENDS.fullmatch(folded(cell)) and any(_cell(row, at) for row in rows):
            return at
    return min(next(at for at, cell in enumerate(row.cells) if cell) for row in rows)


def _header_score(grid: Grid, header: Row, options: TableOptions, places: Places) -> int:
    """How well a row fits as the one that names a matrix's columns."""
    below = [row for row in grid.top if row.line > header.line]
    if not below or header.line > grid.top[:_TITLE_ROWS][-1].line:
        return 0
    corner = _corner(header, below)
    others = {at: name for at, name in enumerate(header.cells) if name and at != corner}
    names = [name for name in others.values() if not _is_margin(name, places)]
    row_names = {folded(_cell(row, corner)) for row in below}
    if len(set(names)) < len(names):
        return 0
    shared = sum(folded(name) in row_names or places.has(name) for name in names)
    # Sources and sinks may be different places, but a row of counts must not pass for their names.
    if any(map(numeral, names)) and shared < min(len(names), HEADER_WITHIN_ROWS // 2):
        return 0
    counts = sum(numeral(_cell(row, at)) is not None for row in below for at in others)
    return counts and counts + shared


def _shows_itself(header: Row, rows: Sequence[Row], corner: int) -> bool:
    """Whether the rows and the columns share names, or the corner says that they are from and to."""
    shared = {folded(_cell(row, corner)) for row in rows} & set(map(folded, filter(None, header.cells)))
    return (
        bool(shared) or not _cell(header, corner) or bool(_FROM_AND_TO.match(folded(_cell(header, corner))))
    )


def _unit_above(grid: Grid, header: Row, corner: int, quantity: Quantity | None) -> str | None:
    """The unit that the corner names, or a title."""
    titles = [cell for row in grid.top if row.line < header.line for cell in row.cells]
    return quantity.unit_in((_cell(header, corner), *titles)) if quantity else None


def _without_side_label(grid: Grid) -> Grid:
    """A spreadsheet often has "To" above the columns' names, and "From" in a column before the rows'."""
    firsts = [row for row in grid.top if row.cells[0] and any(map(numeral, row.cells[1:]))]
    if len(firsts) != 1 or not _SIDE_LABEL.fullmatch(label := folded(firsts[0].cells[0])):
        return grid
    above = [row for row in grid.top if row.line < firsts[0].line]
    header = next((row for row in reversed(above) if not any(row.cells[:2]) and all(row.cells[2:4])), None)
    if header is None or len(header.cells) < 4:
        return grid
    corner = "from/to" if label in _FROM_WORDS else "to/from"

    def shifted(row: Row) -> Row:
        if row.line == header.line:
            return Row(row.line, [corner, *row.cells[2:]])
        return row if row.line < header.line else Row(row.line, row.cells[1:])

    return Grid.of(map(shifted, chain(grid.top, grid.rest)), grid.sheet, grid.separator)


def matrix_in(
    path: Path,
    grids: Sequence[Grid],
    schema: Schema,
    options: TableOptions,
    places: Places,
    *,
    is_certain: bool = True,
) -> Table | None:
    """One row for each cell. The schema's first three columns are from, to and the cell's number.

    Unless it `is_certain` that the file is of this kind, any table with numbers must not pass for a matrix.
    """
    tops = (row for grid in grids if grid.separator != " " for row in grid.top[:_TITLE_ROWS])
    if any({"from", "to"} <= candidates(row.cells, schema, options).keys() for row in tops):
        return None  # a list that lacks its numbers
    grids = [with_one_label(_without_side_label(grid), source_of(path, grid)) for grid in grids]
    chosen = choose_grid(path, grids, options, lambda grid, row: _header_score(grid, row, options, places))
    if not chosen:
        return None
    grid, header = chosen
    source = source_of(path, grid)
    rows = list(rows_under(header, grid, source))
    if not rows:
        return None
    corner = _corner(header, rows)
    if not (is_certain or _shows_itself(header, rows, corner)):
        return None
    rows = [row for row in rows if not _is_margin(_cell(row, corner), places)]
    if rows and not _cell(rows[0], corner) and not any(map(numeral, rows[0].cells)):
        del rows[0]  # a row of units
    spelling = {folded(_cell(row, corner)): _cell(row, corner) for row in rows}
    entries = []
    for at in range(max((len(row.cells) for row in rows), default=0)):
        name = _cell(header, at)
        counts = [(row, count) for row in rows if (count := _cell(row, at)) and count.lower() != "x"]
        if at == corner or (at < corner and not name) or not counts or _is_margin(name, places):
            continue
        if not name:
            raise InputError(
                f"{source}: line {counts[0][0].line}: {quoted(counts[0][1])} has no place above it"
            )
        if folded(name) in spelling or places.has(name) or any(numeral(count) for _, count in counts):
            end = spelling.get(folded(name), name)
            entries += [Row(row.line, [_cell(row, corner), end, count]) for row, count in counts]
        else:
            notice(f"{source}: the column {quoted(name)} holds no numbers, and is not read")
    entries.sort(key=lambda entry: entry.line)
    swapped = _TO_BEFORE_FROM.match(folded(_cell(header, corner)))
    order = (1, 0, 2) if swapped else (0, 1, 2)
    headings = {c.field: Heading(c, at, c.field) for c, at in zip(schema.columns, order, strict=False)}
    value = schema.columns[2]
    headings[value.field] = Heading(value, 2, value.field, _unit_above(grid, header, corner, value.quantity))
    return _Matrix(source, headings, entries, options, grid.separator)
