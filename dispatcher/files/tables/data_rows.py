"""Tells the rows of data from the rules, units, totals and footers among them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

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


def rows_under(header: Row, grid: Grid, source: str) -> Iterator[Row]:
    """Without rules, comments and repeats of the header."""
    with naming(source):
        for row in chain((row for row in grid.top if row.line > header.line), grid.rest):
            if row.cells != header.cells and not _is_decoration(row.cells):
                yield row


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
) -> tuple[dict[str, Heading], Iterator[Row]]:
    """The headings, with the units from a row under them, and the rows that hold data."""
    for line, cells in grid.top:
        is_full = sum(map(bool, cells)) >= max(len(header.cells), 3)
        if line < header.line and is_full and re.search(r"\d", "".join(cells)):
            notice(f"{source}: line {line} is not read, since it is above the header on line {header.line}")
    rows = rows_under(header, grid, source)
    keys = [headings[field] for field in required if not headings[field].column.is_numeric]
    first = next(rows, None)
    if first and _is_units(first, headings, keys):
        headings = {
            field: replace(heading, unit=heading.unit or _unit(_cell(first, heading)))
            for field, heading in headings.items()
        }
    elif first:
        rows = chain([first], rows)
    rows = _without_totals(_without_footer(rows, keys, source), headings, keys, source)
    return headings, _within_width(rows, len(header.cells), grid, source)


def _without_footer(rows: Iterator[Row], keys: list[Heading], source: str) -> Iterator[Row]:
    if (first := next(rows, None)) is None:
        return
    yield first
    footer: list[Row] = []
    for row in rows:
        footer.append(row)
        if not _is_footer(row, first, keys):
            yield from footer
            footer.clear()
    for line, cells in footer:
        notice(f"{source}: line {line} is taken for a footer: {quoted(_first(cells))}")


def _without_totals(
    rows: Iterator[Row], headings: dict[str, Heading], keys: list[Heading], source: str
) -> Iterator[Row]:
    for row in rows:
        if means_total(_first(row.cells)) and _is_total(row, headings, keys):
            notice(f"{source}: line {row.line} is taken for a total: {quoted(_first(row.cells))}")
        else:
            yield row


def _within_width(rows: Iterator[Row], width: int, grid: Grid, source: str) -> Iterator[Row]:
    count = uneven = 0
    for row in rows:
        if len(row.cells) > width and any(row.cells[width:]):
            raise InputError(
                f"{source}: line {row.line} has {len(row.cells)} cells, but the header has {width}; "
                "a cell that holds the separator needs quotation marks"
            )
        count, uneven = count + 1, uneven + (len(row.cells) != width)
        yield row
    if grid.separator and count > 2 and uneven == 1 and len(row.cells) < width:
        notice(f"{source}: line {row.line} has fewer cells than all others; was the file cut short?")


def _unit(cell: str) -> str | None:
    return None if means_nothing(cell) else cell.strip("()[]")


def _is_units(row: Row, headings: dict[str, Heading], keys: list[Heading]) -> bool:
    if re.search(r"\d", "".join(row.cells)):
        return False
    numeric = [heading for heading in headings.values() if heading.column.is_numeric]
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
