"""Reduces a matrix that gives each place both an id and a name to one label a place."""

import re
from collections.abc import Sequence
from itertools import chain, product

from dispatcher.errors import quoted
from dispatcher.files.notices import notice
from dispatcher.files.tables.delimited import Grid, Row
from dispatcher.files.words import bare, folded

_TITLE_ROWS = 10
_THING = "(from|place|location|loc|station|node|site|stop)"
_LABEL = re.compile(
    f"{_THING}?(id|no|nr|number|code|index|name|description|label|bezeichnung|번호|코드|이름|명칭)|{_THING}"
)


def with_one_label(grid: Grid, source: str) -> Grid:
    """Of the first two columns, the one that the header repeats names the places."""
    headers = [
        (row, kept)
        for row, kept in product(grid.top[:_TITLE_ROWS], (0, 1))
        if _has_two_labels(row) and _repeats(row, kept, grid.top)
    ]
    if not headers:
        return grid
    header, kept = headers[-1]
    below = [row for row in grid.top if row.line > header.line and len(row.cells) > 2]
    example = next((row for row in below if all(row.cells[:2])), None)
    if example is None or 2 * sum(all(row.cells[:2]) for row in below) <= len(below):
        return grid
    notice(
        f"{source}: the rows have two labels, and places go by the one that line {header.line} repeats, "
        f"such as {quoted(example.cells[kept])} and not {quoted(example.cells[1 - kept])}"
    )
    corner = "from/to" if _is_label(header.cells[0]) else header.cells[0]
    other_headers = {row.line for row, _ in headers} - {header.line}

    def narrowed(row: Row) -> Row:
        if row.line == header.line:
            return Row(row.line, [corner, *row.cells[2:]])
        if row.line < header.line or not any(row.cells[2:]):
            return row
        return Row(row.line, [row.cells[kept] or row.cells[1 - kept], *row.cells[2:]])

    rows = (row for row in chain(grid.top, grid.rest) if row.line not in other_headers)
    return Grid.of(map(narrowed, rows), grid.sheet, grid.separator)


def _is_label(cell: str) -> bool:
    return _LABEL.fullmatch(bare(cell)) is not None or cell in ("", "#")


def _has_two_labels(header: Row) -> bool:
    if len(header.cells) < 4:
        return False
    first, second = header.cells[:2]
    return _is_label(second) and bool(second or _is_label(first))


def _repeats(header: Row, at: int, rows: Sequence[Row]) -> bool:
    """Whether most of the labels in a column, as far as `rows` show them, also head a column."""
    names = {folded(cell) for cell in header.cells[2:] if cell}
    labels = {folded(row.cells[at]) for row in rows if row.line > header.line and len(row.cells) > 2}
    return len(names & labels) > max(1, min(len(names), len(labels)) / 2)
