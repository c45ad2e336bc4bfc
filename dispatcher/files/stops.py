"""Reads the stops of tours: one stop a row."""

import re
from dataclasses import dataclass, field
from itertools import repeat
from pathlib import Path

from dispatcher.errors import InputError, quoted
from dispatcher.files.notices import notice
from dispatcher.files.tables.cells import Table
from dispatcher.files.tables.columns import STOPS
from dispatcher.files.tables.ids import unique_ids
from dispatcher.files.tables.numerals import numeral
from dispatcher.files.tables.places import Places
from dispatcher.files.tables.reader import DETECT, TableOptions, read_table
from dispatcher.files.tables.units import LENGTH, UNCLEAR_UNITS, WEIGHT
from dispatcher.files.words import folded


@dataclass(frozen=True, slots=True)
class Stop:
    """Without coordinates, the id names a place of a layout. The demand keeps the table's own unit."""

    id: str
    x: float | None = None
    y: float | None = None
    demand: float = 0.0
    demand_unit: str | None = field(default=None, compare=False)
    """As the header or a cell names it."""


def read_stops(path: Path, options: TableOptions = DETECT, *, demand_required: bool = False) -> list[Stop]:
    table = read_table(path, STOPS, options, Places(None))
    if not table.size:
        raise InputError(f"{table.source}: has a header but no stops")
    if demand_required and "demand" not in table.headings:
        raise InputError(
            f"{table.source}: has no column 'demand', so --capacity would limit nothing; "
            "name it with --column demand=HEADER"
        )
    table.options.mark_used("skip_unknown_places")  # which the planner applies
    xs, ys = table.numbers("x"), table.numbers("y")
    for row, (x, y) in enumerate(zip(xs, ys, strict=True)):
        if (x is None) != (y is None):
            raise table.error(
                row, "x" if x is None else "y", "is missing, while the other coordinate is given"
            )
    if (
        any(xs)
        and (unit := table.headings["x"].unit or table.options.length_unit)
        and LENGTH.factor(unit) != 1
    ):
        notice(
            f"{table.source}: x and y are converted from {quoted(unit)} to metres, "
            "so give --depot, --max-length and --allowance in metres"
        )
    stated = table.numbers("demand")
    if demand_required and None in stated:
        notice(
            f"{table.source}: rows without a demand take up no capacity: {stated.count(None):,}, "
            f"from line {table.lines[stated.index(None)]}. Write 0 where that is meant"
        )
    demands = [demand or 0.0 for demand in stated]
    return list(map(Stop, unique_ids(table, in_topics=False), xs, ys, demands, repeat(_demand_unit(table))))


def _demand_unit(table: Table) -> str | None:
    heading = table.headings.get("demand")
    if heading is None:
        return None
    in_cells = (number.unit for number in map(numeral, table.cells("demand")) if number and number.unit)
    last = re.split(r"[\W_]+", folded(heading.text))[-1]
    is_unit = WEIGHT.factor(last) or last in (*UNCLEAR_UNITS, "pallets", "volume")
    return next(in_cells, None) or heading.unit or (last if is_unit else None)
