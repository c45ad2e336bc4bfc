"""The one reader of tables: finds the sheet, the separator, the header and the rows that hold data."""

from collections.abc import Callable, Sequence
from pathlib import Path

from dispatcher.errors import InputError, did_you_mean, quoted
from dispatcher.files.notices import notice
from dispatcher.files.tables.cells import Table
from dispatcher.files.tables.code_pages import decode_table
from dispatcher.files.tables.data_rows import data_rows
from dispatcher.files.tables.delimited import Grid, Row, text_grids
from dispatcher.files.tables.guesses import warn_of_guesses
from dispatcher.files.tables.headers import candidates, settle
from dispatcher.files.tables.options import DETECT, TableOptions
from dispatcher.files.tables.places import Places
from dispatcher.files.tables.schema import Schema
from dispatcher.files.tables.workbooks import is_workbook, workbook_grids
from dispatcher.files.text import naming, read_bytes
from dispatcher.files.words import folded, listed

__all__ = ["DETECT", "TableOptions", "read_table"]


def read_table(path: Path, schema: Schema, options: TableOptions, places: Places) -> Table:
    options = options.for_table(schema)
    grids = read_grids(path, schema, options, places)
    return table_in(path, grids, schema, options, places) or refuse(path, grids, schema, options)


def read_grids(path: Path, schema: Schema, options: TableOptions, places: Places) -> list[Grid]:
    return grids_of(read_bytes(path), path, schema, options, places)


def grids_of(data: bytes, path: Path, schema: Schema, options: TableOptions, places: Places) -> list[Grid]:
    def is_known(cell: str) -> bool:
        # One foreign letter beside a known name, as in "time°", proves no code page.
        foreign = any(c.isalpha() and not c.isascii() for c in cell.partition("(")[0])
        return places.has(cell) or (foreign and bool(candidates([cell.strip()], schema, options)))

    with naming(path):
        if is_workbook(data):
            options.mark_used("sheet")
            return workbook_grids(data)
        options.mark_used("separator", "encoding")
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
    # An id alone fits nearly any table, so it counts only where nothing fits better.
    least = min(2, max(points for points, _, _ in fitting))
    fitting = [each for each in fitting if each[0] >= least]
    named = [each for each in fitting if folded(each[1].sheet or "") == folded(options.sheet or "")]
    _, grid, header = max(named or fitting, key=lambda each: each[0])
    if sheets and not named:
        rivals = [other.sheet or "" for _, other, _ in fitting]
        if len(rivals) > 1:
            raise InputError(f"{path}: the sheets {listed(rivals)} all fit; choose with --sheet")
        if options.sheet:
            notice(f"{path}: the sheet {quoted(options.sheet)} does not fit, so {quoted(grid.sheet)} is read")
    return grid, header


def table_in(
    path: Path, grids: Sequence[Grid], schema: Schema, options: TableOptions, places: Places
) -> Table | None:
    def score(grid: Grid, row: Row) -> int:
        found = candidates(row.cells, schema, options)
        # Split at spaces, a title such as "Jobs from Monday" would pass for a header.
        if grid.separator == " " and len(found) < max(2, len(row.cells) / 2):
            return 0
        if not all(field in found for field in schema.required):
            return 0
        # A title such as "From, 1 March, To, 9 March" must lose to a header that names as many fields.
        return max(1, len(found) - any(cell[:1].isdigit() for cell in row.cells))

    if not (chosen := choose_grid(path, grids, options, score)):
        return None
    grid, header = chosen
    source = source_of(path, grid)
    headings = settle(header.cells, schema, options, source)
    headings, rows = data_rows(header, grid, headings, schema.required, source)
    table = Table(source, headings, rows, options, grid.separator, header.cells)
    table.titles = [cell for row in grid.top if row.line < header.line for cell in row.cells if cell]
    warn_of_guesses(table, schema, places)
    if hidden := sorted(grid.looks.hidden_lines.intersection(table.lines)):
        notice(
            f"{source}: rows that are hidden or filtered out count like all others: {len(hidden):,}, from "
            f"line {hidden[0]}. Delete them if they should not"
        )
    return table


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
