"""Tells the rows of data from the rules, units, totals and footers among them."""

import re
from collections.abc import Sequence
from dataclasses import replace

from dispatcher.errors import InputError, quoted
from dispatcher.files.notices import notice
from dispatcher.files.tables.delimited import NO_RESULT, Grid, Row
from dispatcher.files.tables.headers import Heading
from dispatcher.files.text import naming
from dispatcher.files.words import means_nothing, means_total

_RULE = re.compile(r"[-=_+:| ]*+")
_FOOTER_WORDS = re.compile(
    r"\b(rows?|records?|page|exported|printed|generated|created|end of|report)\b|©|출력", re.IGNORECASE
)


def rows_under(header: Row, grid: Grid, source: str) -> list[Row]:
    """Without rules, comments and repeats of the header."""
    with naming(source):
        rows = [*(row for row in grid.top if row.line > header.line), *grid.rest]
    return [row for row in rows if row.cells != header.cells and not _is_decoration(row.cells)]


def _first(cells: list[str]) -> str:
    return cells[0] or next(filter(None, cells))


def _is_decoration(cells: list[str]) -> bool:
    first = _first(cells)
    if first[0] in "#`":
        return first.startswith(("# ", "```")) or (len(cells) == 1 and not first[1:2].isdigit())
    return first[0] in "-=_+:" and len(first) > 1 and _RULE.fullmatch("".join(cells)) is not None


def _cell(row: Row, heading: Heading) -> str:
    return row.cells[heading.position] if heading.position < len(row.cells) else ""


def data_rows(
    header: Row, grid: Grid, headings: dict[str, Heading], required: Sequence[str], source: str
) -> tuple[dict[str, Heading], list[Row]]:
    """The headings, with the units from a row under them, and the rows that hold data."""
    rows = rows_under(header, grid, source)
    keys = [headings[field] for field in required if headings[field].column.kind == "text"]
    if rows and _is_units(rows[0], headings, keys):
        units = rows.pop(0)
        headings = {
            field: replace(heading, unit=heading.unit or _unit(_cell(units, heading)))
            for field, heading in headings.items()
        }
    while len(rows) > 1 and _is_footer(rows[-1], rows[0], keys):
        line, cells = rows.pop()
        notice(f"{source}: line {line} is taken for a footer: {quoted(_first(cells))}")
    width = len(header.cells)
    data = []
    for row in rows:
        if means_total(_first(row.cells)) and _is_total(row, headings, keys):
            notice(f"{source}: line {row.line} is taken for a total: {quoted(_first(row.cells))}")
        elif len(row.cells) > width and any(row.cells[width:]):
            raise InputError(
                f"{source}: line {row.line} has {len(row.cells)} cells, but the header has {width}; "
                "a cell that holds the separator needs quotation marks"
            )
        else:
            data.append(row)
    widths = {len(row.cells) for row in data[:-1]}
    if grid.separator and len(data) > 2 and widths == {width} and len(data[-1].cells) < width:
        notice(f"{source}: line {data[-1].line} has fewer cells than all others; was the file cut short?")
    for line, cells in grid.top:
        if line < header.line and sum(map(bool, cells)) >= max(width, 3) and re.search(r"\d", "".join(cells)):
            notice(f"{source}: line {line} is not read, since it is above the header on line {header.line}")
    return headings, data


def _unit(cell: str) -> str | None:
    return None if means_nothing(cell) else cell.strip("()[]")


def _is_units(row: Row, headings: dict[str, Heading], keys: list[Heading]) -> bool:
    if re.search(r"\d", "".join(row.cells)):
        return False
    numeric = [heading for heading in headings.values() if heading.column.kind != "text"]
    if any(each.column.quantity and each.column.quantity.factor(_cell(row, each)) for each in numeric):
        return True
    return any(_cell(row, each) for each in numeric) and all(means_nothing(_cell(row, key)) for key in keys)


def _is_total(row: Row, headings: dict[str, Heading], keys: list[Heading]) -> bool:
    """A place may be called Total too, but then its row names other things as well."""
    empty = ("", "-", NO_RESULT, _first(row.cells))
    others = (_cell(row, heading) for heading in headings.values() if heading.column.kind != "number")
    return all(_cell(row, key) in empty for key in keys) and all(c in empty or c.isdigit() for c in others)


def _is_footer(row: Row, first: Row, keys: list[Heading]) -> bool:
    """A sentence by itself. Where it stands in the place of data, its words must show that it is none."""
    filled = list(filter(None, row.cells))
    if len(filled) > 1 or sum(map(bool, first.cells)) == 1 or " " not in filled[0]:
        return False
    return bool(_FOOTER_WORDS.search(filled[0])) or (filled[0].count(" ") > 1 and not _cell(row, keys[0]))
