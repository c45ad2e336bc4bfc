"""Reads a fleet: one vehicle a row."""

from pathlib import Path

from dispatcher.core.model.specs import VehicleSpec
from dispatcher.errors import InputError
from dispatcher.files.tables.cells import Table
from dispatcher.files.tables.columns import FLEET
from dispatcher.files.tables.ids import unique_ids
from dispatcher.files.tables.places import Places, optional_places, settle_unknown_places
from dispatcher.files.tables.reader import DETECT, TableOptions, read_table
from dispatcher.layout.model import Layout


def read_fleet(path: Path, layout: Layout | None, options: TableOptions = DETECT) -> list[VehicleSpec]:
    places = Places(layout)
    table = read_table(path, FLEET, options, places)
    if not table.size:
        raise InputError(f"{table.source}: has a header but no vehicles")
    if len(table.headings) == 1 and table.unread:
        raise InputError(f"{table.source}: a fleet needs a column 'node'; name it with --column node=HEADER")
    settle_unknown_places(table, places, can_skip=False)
    return list(
        map(
            VehicleSpec,
            unique_ids(table),
            optional_places(table, "node", places),
            table.numbers("capacity_kg"),
            _above_zero(table, "speed_mps"),
            _above_zero(table, "loaded_speed_mps"),
            [capabilities or None for capabilities in table.lists("capabilities")],
            table.texts("vehicle_type"),
            _above_zero(table, "diameter_m"),
        )
    )


def _above_zero(table: Table, field: str) -> list[float | None]:
    numbers = table.numbers(field)
    if 0 in numbers:
        raise table.error(numbers.index(0), field, "must be above 0; leave it empty for the default")
    return numbers
