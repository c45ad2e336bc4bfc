"""Reads the trips between places, from a list or from a from-to matrix."""

import re
from collections.abc import Sequence
from pathlib import Path

from dispatcher.errors import InputError, quoted
from dispatcher.files.columns import FLOWS
from dispatcher.files.grids import Grid, Row
from dispatcher.files.headers import Heading, candidates
from dispatcher.files.numerals import numeral
from dispatcher.files.places import Places
from dispatcher.files.table import Table
from dispatcher.files.tables import (
    DETECT,
    TableOptions,
    choose_grid,
    read_grids,
    refuse,
    rows_under,
    source_of,
    table_in,
)
from dispatcher.files.words import folded, means_nothing, means_total
from dispatcher.layout.model import Layout

_TO_BEFORE_FROM = re.compile(r"(to|nach|destination|도착지?)\W+(from|von|origin|출발지?)")


def read_flows(
    path: Path, layout: Layout | None, options: TableOptions = DETECT
) -> dict[tuple[str, str], float]:
    """A pair that is listed twice is added up, and one without trips is left out."""
    places = Places(layout)
    grids = read_grids(path, FLOWS, options, places)
    table = (
        table_in(path, grids, FLOWS, options)
        or _matrix_in(path, grids, options, places)
        or refuse(path, grids, FLOWS, options)
    )
    flows: dict[tuple[str, str], float] = {}
    pairs = zip(table.required_places("from", places), table.required_places("to", places), strict=True)
    for pair, trips in zip(pairs, table.numbers("trips"), strict=True):
        if trips:
            flows[pair] = flows.get(pair, 0.0) + trips
    if not flows:
        raise InputError(f"{table.source}: holds no trips")
    return flows


def _corner(rows: Sequence[Row]) -> int:
    """The column of the rows' names: the first that is not empty."""
    return min(next(at for at, cell in enumerate(row.cells) if cell) for row in rows)


def _matrix_in(path: Path, grids: Sequence[Grid], options: TableOptions, places: Places) -> Table | None:
    """The matrix as a list, with one row for each of its cells."""

    def score(grid: Grid, header: Row) -> int:
        below = [row for row in grid.top if row.line > header.line]
        if not below or {"from", "to"} <= candidates(header.cells[:5], FLOWS, options).keys():
            return 0
        corner = _corner(below)
        names = [name for name in header.cells[corner + 1 :] if name]
        first = below[0].cells[corner + 1 :]
        if len(set(names)) < len(names) and all(map(numeral, names)):
            return 0
        if not any(first) or (not any(map(numeral, first)) and not all(map(means_nothing, first))):
            return 0
        row_names = {folded(row.cells[corner]) for row in below if len(row.cells) > corner}
        shared = sum(folded(name) in row_names or places.has(name) for name in names)
        # Sources and sinks may be different places, but then their names must not pass for counts.
        return len(names) + 1 if shared == len(names) > 0 else len(names) * (not all(map(numeral, names)))

    chosen = choose_grid(
        path, grids, options, lambda grid, row: score(grid, row) if row in grid.top[:10] else 0
    )
    if not chosen:
        return None
    grid, header = chosen
    source = source_of(path, grid)
    rows = rows_under(header, grid, source)
    if not rows:
        return None
    corner = _corner(rows)
    names = header.cells[corner + 1 :]
    entries = []
    for line, cells in rows:
        start, counts = cells[corner], cells[corner + 1 :]
        if means_total(start) and not places.has(start):
            continue
        for at, count in enumerate(counts):
            end = names[at] if at < len(names) else ""
            if count and not end:
                raise InputError(
                    f"{source}: line {line}: {quoted(count)} has no place above it on line {header.line}"
                )
            if count and count.lower() != "x" and (places.has(end) or not means_total(end)):
                entries.append(Row(line, [start, end, count]))
    swapped = _TO_BEFORE_FROM.fullmatch(folded(header.cells[corner]))
    order = (1, 0, 2) if swapped else (0, 1, 2)
    headings = {c.field: Heading(c, at, c.field) for c, at in zip(FLOWS.columns, order, strict=True)}
    return Table(source, headings, entries, options, grid.separator)
