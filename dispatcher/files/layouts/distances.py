"""Reads a layout without coordinates: a list or a matrix of the distances between places."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain, repeat
from pathlib import Path

from dispatcher.errors import InputError, quoted
from dispatcher.files.layouts.layout_file import LayoutFile
from dispatcher.files.notices import notice
from dispatcher.files.tables.cells import Table
from dispatcher.files.tables.columns import DISTANCES
from dispatcher.files.tables.delimited import Grid, Row
from dispatcher.files.tables.headers import candidates
from dispatcher.files.tables.matrices.reader import matrix_in
from dispatcher.files.tables.numerals import numeral
from dispatcher.files.tables.options import TableOptions
from dispatcher.files.tables.places import Places, required_places
from dispatcher.files.tables.reader import source_of, table_in
from dispatcher.files.tables.units import LENGTH
from dispatcher.files.text import naming
from dispatcher.files.words import bare, folded, listed
from dispatcher.layout.model import Edge, Layout, Node
from dispatcher.layout.sketch import sketch

MOST_DISTANCES = 300_000
_TITLE_ROWS = 10
_NO_WAY = ("x", "inf", "infinity", "∞")
_TIMES = re.compile(r"\b(times?|min|minutes|sec|seconds|fahrzeit|시간)\b")
_BEGINNINGS = {"from": ("from", "start", "source", "origin"), "to": ("to", "end", "target", "dest")}
_NO = ("no", "false", "n", "nein")
_YES_OR_NO = dict.fromkeys(("yes", "true", "y", "x", "ja"), 1) | dict.fromkeys(_NO, 0)
_ONE_WAY = _YES_OR_NO | {"oneway": 1, "단방향": 1} | dict.fromkeys(("twoway", "both", "양방향"), 0)

_Pair = tuple[str, str]


def distance_list(path: Path, grids: Sequence[Grid], options: TableOptions) -> LayoutFile | None:
    table = table_in(path, grids, DISTANCES, _with_end_columns(grids, options), Places(None))
    if table is None:
        return None
    heading = table.headings["distance_m"]
    if table.size and not heading.unit and not LENGTH.factor(heading.text):
        unit = LENGTH.unit_in(table.titles)
        table.headings = {**table.headings, "distance_m": replace(heading, unit=unit)}
    return LayoutFile(_layout_of(table, is_matrix=False), "distance list", 0)


def distance_matrix(path: Path, grids: Sequence[Grid], options: TableOptions) -> LayoutFile | None:
    table = matrix_in(
        path, [_with_names(path, grid) for grid in grids], DISTANCES, options, Places(None), is_certain=False
    )
    if table is None:
        return None
    if table.size and not table.headings["distance_m"].unit:
        _refuse_times(table, (row for grid in grids for row in grid.top if row.line < table.lines[0]))
    return LayoutFile(_layout_of(table, is_matrix=True), "distance matrix", 0)


def _refuse_times(table: Table, above: Iterable[Row]) -> None:
    for line, (first, *_) in above:
        if _TIMES.search(folded(first)) and "dist" not in first.lower():
            raise InputError(
                f"{table.source}: line {line}: {quoted(first)} says that these are times, but a layout needs "
                "distances. Multiply them by the vehicles' speed"
            )


def _with_names(path: Path, grid: Grid) -> Grid:
    """Rows of numbers alone get names. Their first row and column would otherwise pass for them."""
    start = next((at for at in range(min(len(grid.top), _TITLE_ROWS)) if _is_square(grid.top[at:])), None)
    if start is None:
        return grid
    with naming(source_of(path, grid)):
        rows = [*grid.top, *grid.rest]
    above, numbers, first = rows[:start], rows[start:], list(filter(None, rows[start].cells))
    names = [str(number) for number in range(1, len(first) + 1)]
    # Places that are numbered from 0 put a zero into the corner too, and make the rows one cell longer.
    if len(numbers) != len(first) if above else len(first) > 2 and first[1:] == names[:-1]:
        return Grid.of(iter(rows), grid.sheet, grid.separator)
    line, corner = numbers[0].line - 1, "from/to"
    if above and _names_each(above[-1], first):
        line, names = above[-1].line, above.pop().cells[: len(first)]
    else:
        notice(f"{path}: the matrix names no places, so they are called 1 to {len(first)}")
        if above and above[-1].line == line:  # the header needs this title's line
            corner = " ".join([corner, *above.pop().cells])
    named = (
        Row(row.line, [name, *row.cells])
        for row, name in zip(numbers, chain(names, repeat("")), strict=False)
    )
    return Grid.of(chain(above, [Row(line, [corner, *names])], named), grid.sheet, grid.separator)


def _is_square(rows: Sequence[Row]) -> bool:
    """Whether the rows begin with numbers, and have zeros down their diagonal."""
    first = list(filter(None, rows[0].cells))
    diagonal = (numeral(row.cells[at]) if at < len(row.cells) else None for at, row in enumerate(rows))
    return (
        min(len(first), len(rows)) > 1
        and all(map(numeral, first))
        and all(each and not any(each.values.values()) for each in diagonal)
    )


def _names_each(header: Row, first: list[str]) -> bool:
    return len(set(filter(None, header.cells))) == len(first) and all(header.cells[: len(first)])


def _with_end_columns(grids: Sequence[Grid], options: TableOptions) -> TableOptions:
    """Sites call their places anything, as in `start_factory_id`, so a header's first word is enough."""
    for row in (row for grid in grids if grid.separator != " " for row in grid.top):
        found = candidates(row.cells, DISTANCES, options)
        if "distance_m" not in found:
            continue
        taken = {heading.text for headings in found.values() for heading in headings}
        for field, words in _BEGINNINGS.items():
            fitting = [cell for cell in row.cells if bare(cell).startswith(words) and cell not in taken]
            fitting = [cell for cell in fitting if not bare(cell).startswith("total")]
            if field not in found and field not in dict(options.columns) and len(fitting) == 1:
                options = replace(options, columns=(*options.columns, (field, fitting[0])))
    return options


def _layout_of(table: Table, *, is_matrix: bool) -> Layout:
    if table.size > MOST_DISTANCES:
        raise InputError(f"{table.source}: has more than the limit of {MOST_DISTANCES:,} distances")
    table.keep([cell.lower() not in _NO_WAY for cell in table.cells("distance_m")])
    _settle_unit(table)
    names, metres, one_way = _stated(table)
    if not is_matrix and None in (lengths_m := table.numbers("distance_m")):
        first = table.lines[lengths_m.index(None)]
        notice(
            f"{table.source}: rows without a distance are left out: "
            f"{lengths_m.count(None):,}, from line {first}"
        )
    if is_matrix:
        _settle_zeros(table.source, names, metres)
    _warn_of_nines(table)
    if not metres:
        raise InputError(f"{table.source}: holds no distance between two places")
    edges = _edges(table, metres, one_way)
    nodes = [Node(name, *point) for name, point in zip(names, sketch(names, edges), strict=True)]
    return Layout(nodes, edges, has_coordinates=False)


def _settle_unit(table: Table) -> None:
    heading = table.headings["distance_m"]
    if not heading.unit and LENGTH.factor(heading.text):
        table.headings = {**table.headings, "distance_m": replace(heading, unit=heading.text)}
    if table.headings["distance_m"].unit or table.options.length_unit:
        return
    if any(number and not number.unit for number in map(numeral, table.cells("distance_m"))):
        notice(
            f"{table.source}: the distances name no unit, and are read as metres. Name it in the header, as "
            f"in 'distance (km)', or with {LENGTH.flag}"
        )


def _stated(table: Table) -> tuple[list[str], dict[_Pair, float], set[_Pair]]:
    """The places as they are first spelt, the distances, and the pairs that are marked as one-way."""
    spellings: dict[str, str] = {}
    ends = [required_places(table, field, Places(None)) for field in ("from", "to")]
    names = dict.fromkeys(chain.from_iterable(zip(*ends, strict=True)))
    spelt = {name: spellings.setdefault(folded(name), name) for name in names}
    spelt = {name: " ".join(first.split()) for name, first in spelt.items()}
    if odd := next((name for name in spelt.values() if re.search(r"[\x00-\x1f\x7f]", name)), None):
        raise InputError(f"{table.source}: the place {quoted(odd)} must not hold a control character")
    metres: dict[_Pair, float] = {}
    one_way: set[_Pair] = set()
    columns = zip(*ends, table.numbers("distance_m"), _one_way_rows(table), strict=True)
    for row, (start, end, length_m, is_one_way) in enumerate(columns):
        pair = spelt[start], spelt[end]
        if length_m is None or pair[0] == pair[1]:
            continue
        if metres.setdefault(pair, length_m) != length_m:
            cause = (
                f"from {quoted(start)} to {quoted(end)} is {length_m:g} m here, but {metres[pair]:g} m above"
            )
            raise table.error(row, "distance_m", cause)
        if is_one_way:
            one_way.add(pair)
    return list(dict.fromkeys(spelt[name] for name in chain(*ends))), metres, one_way


def _one_way_rows(table: Table) -> list[bool]:
    """An empty cell under either header leaves the road two-way."""
    marks = zip(table.numbers("one_way", _ONE_WAY), table.numbers("two_way", _YES_OR_NO), strict=True)
    return [bool(one_way) or two_way == 0 for one_way, two_way in marks]


def _settle_zeros(source: str, names: list[str], metres: dict[_Pair, float]) -> None:
    """People fill the unused half of a matrix with 0, and programs write it where there is no road."""
    zeros = [pair for pair, length_m in metres.items() if not length_m]
    order = {name: at for at, name in enumerate(names)}
    sides = {order[start] < order[end] for (start, end), length_m in metres.items() if length_m}
    if len(sides) == 1:
        for start, end in zeros:
            if (order[start] < order[end]) not in sides:
                del metres[start, end]
        zeros = [pair for pair in zeros if pair in metres]
    pairs = listed((f"{start} to {end}" for start, end in zeros), 3)
    if len(zeros) > max(2, len(metres) / 5):
        raise InputError(
            f"{source}: {len(zeros):,} distances between different places are 0, such as {pairs}. "
            "Where 0 means that there is no direct way, leave the cell empty"
        )
    if zeros:
        notice(f"{source}: 0 is read as 0 m for {pairs}; where there is no direct way, leave the cell empty")


def _warn_of_nines(table: Table) -> None:
    """Programs write a number such as 9999 where there is no road."""
    cells = table.cells("distance_m")
    if nines := next((cell for cell in dict.fromkeys(cells) if re.fullmatch(r"9{4,}(\.0+)?", cell)), None):
        notice(
            f"{table.source}: line {table.lines[cells.index(nines)]}: {nines} is read as a distance that "
            "vehicles drive; where it means that there is no direct way, leave the cell empty"
        )


def _edges(table: Table, metres: dict[_Pair, float], one_way: set[_Pair]) -> list[Edge]:
    """A table that states no pair in both directions means each distance for both."""
    single = [(start, end) for start, end in metres if (end, start) not in metres]
    if table.headings.keys().isdisjoint(("one_way", "two_way")) and 0 < len(single) < len(metres):
        one_way = set(single)
        notice(
            f"{table.source}: some pairs have a distance for each direction, so those with only one are "
            f"one-way: {listed((f'{start} to {end}' for start, end in single), 5)}"
        )
    edges: dict[_Pair, Edge] = {}
    for (start, end), length_m in metres.items():
        back_m = metres.get((end, start), None if (start, end) in one_way else length_m)
        if back_m != length_m or (end, start) not in edges:
            edges[start, end] = Edge(start, end, length_m, one_way=back_m != length_m)
    return list(edges.values())
