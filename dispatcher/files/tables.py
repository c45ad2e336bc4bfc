"""The one reader of tables: finds the sheet, the separator, the header and the rows that hold data."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from dispatcher.errors import InputError, did_you_mean, quoted
from dispatcher.files.code_pages import decode_table
from dispatcher.files.columns import Schema
from dispatcher.files.grids import Grid, Row, text_grids
from dispatcher.files.headers import Heading, candidates, settle
from dispatcher.files.notices import notice
from dispatcher.files.places import Places
from dispatcher.files.table import Table
from dispatcher.files.table_options import DETECT, TableOptions
from dispatcher.files.text import naming, read_bytes
from dispatcher.files.words import folded, listed, means_total
from dispatcher.files.workbooks import is_workbook, workbook_grids

__all__ = ["DETECT", "TableOptions", "read_table"]

_RULE = re.compile(r"[-=_+:| ]*(---|===)[-=_+:| ]*")


def read_table(path: Path, schema: Schema, options: TableOptions, places: Places) -> Table:
    grids = read_grids(path, schema, options, places)
    return table_in(path, grids, schema, options) or refuse(path, grids, schema, options)


def read_grids(path: Path, schema: Schema, options: TableOptions, places: Places) -> list[Grid]:
    data = read_bytes(path)

    def is_known(cell: str) -> bool:
        # One foreign letter beside a known name, as in "time°", proves no code page.
        foreign = any(c.isalpha() and not c.isascii() for c in cell.partition("(")[0])
        return places.has(cell) or (foreign and bool(candidates([cell.strip()], schema, options)))

    with naming(path):
        if is_workbook(data):
            return workbook_grids(data)
        return text_grids(decode_table(data, options.encoding, is_known, str(path)), options.separator)


def source_of(path: Path, grid: Grid) -> str:
    return f"{path}, sheet {quoted(grid.sheet)}" if grid.sheet else str(path)


def choose_grid(
    path: Path, grids: Sequence[Grid], options: TableOptions, score: Callable[[Grid, Row], int]
) -> tuple[Grid, Row] | None:
    """The grid with the row that scores best as a header. A score of 0 is no header."""
    sheets = [grid.sheet for grid in grids if grid.sheet]
    if options.sheet and sheets and folded(options.sheet) not in map(folded, sheets):
        raise InputError(f"{path}: --sheet: there is no sheet {quoted(options.sheet)}, only {listed(sheets)}")
    fitting = []
    for grid in grids:
        scores = [score(grid, row) for row in grid.top]
        if any(scores):
            fitting.append((max(scores), grid, grid.top[scores.index(max(scores))]))
    if not fitting:
        return None
    named = [each for each in fitting if folded(each[1].sheet or "") == folded(options.sheet or "")]
    best, grid, header = max(named or fitting, key=lambda each: each[0])
    if sheets and not named:
        rivals = [other.sheet or "" for points, other, _ in fitting if points >= min(best, 2)]
        if len(rivals) > 1:
            raise InputError(f"{path}: the sheets {listed(rivals)} all fit; choose with --sheet")
        if options.sheet:
            notice(f"{path}: the sheet {quoted(options.sheet)} does not fit, so {quoted(grid.sheet)} is read")
    return grid, header


def table_in(path: Path, grids: Sequence[Grid], schema: Schema, options: TableOptions) -> Table | None:
    def score(grid: Grid, row: Row) -> int:
        found = candidates(row.cells, schema, options)
        # Split at spaces, a title such as "Jobs from Monday" would pass for a header.
        if grid.separator == " " and len(found) < max(2, len(row.cells) / 2):
            return 0
        return len(found) if all(field in found for field in schema.required) else 0

    if not (chosen := choose_grid(path, grids, options, score)):
        return None
    grid, header = chosen
    source = source_of(path, grid)
    headings = settle(header.cells, schema, options, source)
    rows = rows_under(header, grid, source)
    if rows and (with_units := _with_units(headings, rows[0])):
        headings, rows = with_units, rows[1:]
    rows = _data_rows(rows, header, headings, source)
    return Table(source, headings, rows, options, grid.separator)


def refuse(path: Path, grids: Sequence[Grid], schema: Schema, options: TableOptions) -> Table:
    """Says why no row is the header."""
    rows = [(grid, row) for grid in grids if grid.separator != " " or len(grids) == 1 for row in grid.top]
    if not rows:
        with naming(path):
            for grid in grids:
                next(grid.rest, None)
        raise InputError(f"{path}: is empty")
    grid, row = max(
        rows, key=lambda each: (len(candidates(each[1].cells, schema, options)), len(each[1].cells))
    )
    found = candidates(row.cells, schema, options)
    field = next((field for field in schema.required if field not in found), schema.required[0])
    wanted = dict(options.columns).get(field) or field
    raise InputError(
        f"{source_of(path, grid)}: a {schema.name} needs a column {quoted(wanted)}, but line {row.line} has "
        f"{listed(filter(None, row.cells))}. Add a header, or name the column with --column {field}=HEADER"
        + did_you_mean(wanted, row.cells)
    )


def rows_under(header: Row, grid: Grid, source: str) -> list[Row]:
    """Without rules, comments and repeats of the header."""
    with naming(source):
        rows = [*(row for row in grid.top if row.line > header.line), *grid.rest]
    return [row for row in rows if row.cells != header.cells and not _is_decoration(row.cells)]


def _is_decoration(cells: list[str]) -> bool:
    first = cells[0] or next(filter(None, cells))
    if first[0] == "#":
        return first.startswith("# ") or (len(cells) == 1 and not first[1:2].isdigit())
    return first[0] in "-=_+:" and len(first) > 1 and _RULE.fullmatch("".join(cells)[:500]) is not None


def _with_units(headings: dict[str, Heading], row: Row) -> dict[str, Heading] | None:
    """The headings with the units that the row gives, if it is a row of units."""
    units = {
        field: replace(heading, unit=row.cells[heading.position])
        for field, heading in headings.items()
        if heading.position < len(row.cells)
        and heading.column.quantity
        and heading.column.quantity.factor(row.cells[heading.position])
    }
    return headings | units if units and not re.search(r"\d", "".join(row.cells)) else None


def _data_rows(rows: list[Row], header: Row, headings: dict[str, Heading], source: str) -> list[Row]:
    width = len(header.cells)
    while len(headings) > 1 and rows and _is_footer(rows[-1], rows[0]):
        notice(f"{source}: line {rows[-1].line} is taken for a footer: {quoted(''.join(rows.pop().cells))}")
    texts = [heading.position for heading in headings.values() if heading.column.kind != "number"]
    data = []
    for row in rows:
        line, cells = row
        label = cells[0] or next(filter(None, cells))
        if means_total(label) and not any(cells[at] not in ("", "-", label) and not cells[at].isdigit()
                                          for at in texts if at < len(cells)):  # fmt: skip
            notice(f"{source}: line {line} is taken for a total: {quoted(label)}")
        elif len(cells) > width and any(cells[width:]):
            raise InputError(
                f"{source}: line {line} has {len(cells)} cells, but the header on line {header.line} has {width}; "
                "a cell that holds the separator needs quotation marks"
            )
        else:
            data.append(row)
    if (
        len(data) > 2
        and len(data[-1].cells) < min(len(row.cells) for row in data[:-1]) == width
        and "sheet" not in source
    ):
        notice(f"{source}: line {data[-1].line} has fewer cells than all others; was the file cut short?")
    return data


def _is_footer(row: Row, first: Row) -> bool:
    """A sentence by itself, under rows that have several cells."""
    filled = list(filter(None, row.cells))
    return (
        len(filled) == 1 < sum(map(bool, first.cells))
        and re.search(r"[^\W\d]{2}\W* | [^\W\d]{2}", filled[0]) is not None
    )
