"""Reads the trips between places, from a list or from a from-to matrix."""

from pathlib import Path

from dispatcher.errors import InputError
from dispatcher.files.notices import notice
from dispatcher.files.tables.columns import FLOWS
from dispatcher.files.tables.matrices.reader import matrix_in
from dispatcher.files.tables.places import Places, required_places, settle_unknown_places
from dispatcher.files.tables.reader import (
    DETECT,
    TableOptions,
    read_grids,
    refuse,
    table_in,
)
from dispatcher.layout.model import Layout


def read_flows(
    path: Path, layout: Layout | None, options: TableOptions = DETECT
) -> dict[tuple[str, str], float]:
    """A pair that is listed twice is added up, and one without trips is left out."""
    places, options = Places(layout), options.for_table(FLOWS)
    grids = read_grids(path, FLOWS, options, places)
    as_list = table_in(path, grids, FLOWS, options, places)
    table = as_list or matrix_in(path, grids, FLOWS, options, places) or refuse(path, grids, FLOWS, options)
    settle_unknown_places(table, places)
    flows: dict[tuple[str, str], float] = {}
    pairs = zip(required_places(table, "from", places), required_places(table, "to", places), strict=True)
    counts = table.numbers("trips")
    for pair, trips in zip(pairs, counts, strict=True):
        if trips:
            flows[pair] = flows.get(pair, 0.0) + trips
    if not flows:
        raise InputError(f"{table.source}: holds no trips")
    if as_list and None in counts:
        notice(
            f"{table.source}: rows without a number of trips are left out: {counts.count(None):,}, "
            f"from line {table.lines[counts.index(None)]}"
        )
    return flows
