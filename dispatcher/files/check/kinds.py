"""Tells a job log and a fleet from a layout, for a file that is given without a flag."""

from pathlib import Path
from typing import Literal

from dispatcher.errors import InputError
from dispatcher.files.notices import collected_notices
from dispatcher.files.tables.columns import DISTANCES, FLEET, JOBS
from dispatcher.files.tables.headers import candidates
from dispatcher.files.tables.options import TableOptions
from dispatcher.files.tables.places import Places
from dispatcher.files.tables.reader import read_grids
from dispatcher.files.words import bare

_TITLE_ROWS = 10


def kind_of(path: Path, options: TableOptions) -> Literal["layout", "fleet", "jobs"]:
    """By a table's header. Whatever else the file is, the reader of layouts can best say so."""
    if not path.is_file():  # a pipe can be read only once
        return "layout"
    options = options.trial()
    try:
        with collected_notices():
            grids = read_grids(path, JOBS, options, Places(None))
    except InputError:
        return "layout"
    for _, cells in (row for grid in grids if grid.separator != " " for row in grid.top[:_TITLE_ROWS]):
        if cells[0].startswith(("{", "[", "<")):
            break
        jobs, fleet, distances = (
            candidates(cells, schema, options.for_table(schema)).keys() for schema in (JOBS, FLEET, DISTANCES)
        )
        if "distance_m" in distances and jobs.isdisjoint(("id", "date", "weight_kg")):
            break
        if "pickup" in jobs and len(jobs) > 1 and len(jobs) >= len(fleet):
            return "jobs"
        if "id" in fleet and (len(fleet) > 1 or list(map(bare, cells)) in (["id"], ["vehicle"])):
            return "fleet"
    return "layout"
