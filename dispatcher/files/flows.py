"""Reads the trips between places, from a list or from a from-to matrix."""

import re
from collections.abc import Sequence
from pathlib import Path

from dispatcher.errors import InputError, quoted
from dispatcher.files.notices import notice
from dispatcher.files.tables.cells import Table
from dispatcher.files.tables.columns import FLOWS
from dispatcher.files.tables.data_rows import rows_under
from dispatcher.files.tables.delimited import HEADER_WITHIN_ROWS, Grid, Row
from dispatcher.files.tables.headers import Heading, candidates
from dispatcher.files.tables.numerals import numeral
from dispatcher.files.tables.places import Places, required_places, settle_unknown_places
from dispatcher.files.tables.reader import (
    DETECT,
    TableOptions,
    choose_grid,
    read_grids,
    refuse,
    source_of,
    table_in,
)
from dispatcher.files.words import folded, means_total
from dispatcher.layout.model import Layout

_TITLE_ROWS = 10
_TO_BEFORE_FROM = re.compile(r"(to|nach|destination|도착지?)\W+(from|von|origin|출발지?)")


def read_flows(
    path: Path, layout: Layout | None, options: TableOptions = DETECT
) -> dict[tuple[str, str], float]:
    """A pair that is listed twice is added up, and one without trips is left out."""
    places, options = Places(layout), options.for_table(FLOWS)
    grids = read_grids(path, FLOWS, options, places)
    table = (
        table_in(path, grids, FLOWS, options, places)
        or _matrix_in(path, grids, options, places)
        or refuse(path, grids, FLOWS, options)
    )
    settle_unknown_places(table, places)
    flows: dict[tuple[str, str], float] = {}
    pairs = zip(required_places(table, "from", places), required_places(table, "to", places), strict=True)
    for pair, trips in zip(pairs, table.numbers("trips"), strict=True):
        if trips:
            flows[pair] = flows.get(pair, 0.0) + trips
    if not flows:
        raise InputError(f"{table.source}: holds no trips")
    return flows


def _cell(row: Row, at: int) -> str:
    return row.cells[at] if at < len(row.cells) else ""


def _is_margin(name: str, places: Places) -> bool:
    return means_total(name) and not places.has(name)


def _corner(header: Row, rows: Sequence[Row]) -> int:
    """The column of the rows' names: the one headed "from", else the first that is not empty."""
    for heading in candidates(header.cells, FLOWS, DETECT).get("from", ()):
        if any(_cell(row, heading.position) for row in rows):
            return heading.position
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


def _matrix_in(path: Path, grids: Sequence[Grid], options: TableOptions, places: Places) -> Table | None:
    """The matrix as a list, with one row for each of its cells."""

    tops = (row for grid in grids if grid.separator != " " for row in grid.top[:_TITLE_ROWS])
    if any({"from", "to"} <= candidates(row.cells, FLOWS, options).keys() for row in tops):
        return None  # a list that lacks its trips
    chosen = choose_grid(path, grids, options, lambda grid, row: _header_score(grid, row, options, places))
    if not chosen:
        return None
    grid, header = chosen
    source = source_of(path, grid)
    rows = list(rows_under(header, grid, source))
    if not rows:
        return None
    corner = _corner(header, rows)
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
    swapped = _TO_BEFORE_FROM.fullmatch(folded(_cell(header, corner)))
    order = (1, 0, 2) if swapped else (0, 1, 2)
    headings = {c.field: Heading(c, at, c.field) for c, at in zip(FLOWS.columns, order, strict=True)}
    return Table(source, headings, entries, options, grid.separator)
