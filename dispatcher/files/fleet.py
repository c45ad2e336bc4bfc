"""Reads a fleet: one vehicle a row."""

from pathlib import Path

from dispatcher.core.model.specs import VehicleSpec
from dispatcher.errors import InputError
from dispatcher.files.tables.cells import Table
from dispatcher.files.tables.columns import FLEET
from dispatcher.files.tables.places import Places
from dispatcher.files.tables.reader import DETECT, TableOptions, read_table
from dispatcher.layout.model import Layout


def read_fleet(path: Path, layout: Layout | None, options: TableOptions = DETECT) -> list[VehicleSpec]:
    places = Places(layout)
    table = read_table(path, FLEET, options, places)
    if not table.rows:
        raise InputError(f"{table.source}: has a header but no vehicles")
    if len(table.headings) == 1 and any(any(row.cells[1:]) for row in table.rows):
        raise InputError(f"{table.source}: a fleet needs a column 'node'; name it with --column node=HEADER")
    return list(
        map(
            VehicleSpec,
            table.ids("id"),
            table.places("node", places),
            table.numbers("capacity_kg"),
            _speeds_mps(table, "speed_mps"),
            _speeds_mps(table, "loaded_speed_mps"),
            [capabilities or None for capabilities in table.lists("capabilities")],
            table.texts("vehicle_type"),
        )
    )


def _speeds_mps(table: Table, field: str) -> list[float | None]:
    speeds = table.numbers(field)
    if 0 in speeds:
        raise table.error(speeds.index(0), field, "must be above 0; leave it empty for the default")
    return speeds
