"""Reads the stops of tours: one stop a row."""

from dataclasses import dataclass
from pathlib import Path

from dispatcher.errors import InputError
from dispatcher.files.tables.columns import STOPS
from dispatcher.files.tables.places import Places
from dispatcher.files.tables.reader import DETECT, TableOptions, read_table


@dataclass(frozen=True, slots=True)
class Stop:
    """Without coordinates, the id names a place of a layout. The demand keeps the table's own unit."""

    id: str
    x: float | None = None
    y: float | None = None
    demand: float = 0.0


def read_stops(path: Path, options: TableOptions = DETECT) -> list[Stop]:
    table = read_table(path, STOPS, options, Places(None))
    if not table.rows:
        raise InputError(f"{table.source}: has a header but no stops")
    xs, ys = table.numbers("x"), table.numbers("y")
    for row, (x, y) in enumerate(zip(xs, ys, strict=True)):
        if (x is None) != (y is None):
            raise table.error(
                row, "x" if x is None else "y", "is missing, while the other coordinate is given"
            )
    demands = [demand or 0.0 for demand in table.numbers("demand")]
    return list(map(Stop, table.ids("id", in_topics=False), xs, ys, demands))
