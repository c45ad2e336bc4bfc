"""Reads the stops of tours."""

from dataclasses import dataclass
from pathlib import Path

from dispatcher.files.tables import DETECT, TableOptions, read_rows


@dataclass(frozen=True, slots=True)
class Stop:
    """Without coordinates, the id names a place of a layout."""

    id: str
    x: float | None = None
    y: float | None = None
    demand: float = 0.0


def read_stops(path: Path, options: TableOptions = DETECT) -> list[Stop]:
    return [
        Stop(
            r["id"],
            float(r["x"]) if r.get("x") else None,
            float(r["y"]) if r.get("y") else None,
            float(r.get("demand") or 0),
        )
        for r in read_rows(path)
    ]
