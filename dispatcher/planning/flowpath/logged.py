"""Flows from a log of jobs."""

from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import pairwise
from pathlib import Path

from dispatcher.core.model.specs import JobSpec
from dispatcher.errors import quoted
from dispatcher.files.notices import collected_notices, notice
from dispatcher.files.tables.columns import FLOWS, JOBS
from dispatcher.files.tables.headers import candidates
from dispatcher.files.tables.options import TableOptions
from dispatcher.files.tables.places import Places
from dispatcher.files.tables.reader import read_grids
from dispatcher.layout.model import Layout
from dispatcher.layout.roads import Router

Flows = dict[tuple[str, str], float]


def is_job_log(path: Path, layout: Layout, options: TableOptions) -> bool:
    """Both kinds of table say from where to where. A flow table counts trips; a log has a row for each."""
    # Looking at the header is not reading the table, so no flag counts as used by it.
    as_jobs, as_flows = (options.trial().for_table(schema) for schema in (JOBS, FLOWS))
    with collected_notices():
        grids = read_grids(
            path, FLOWS, as_jobs if "jobs" in dict(options.by_table) else as_flows, Places(layout)
        )
    headers = [(candidates(row.cells, JOBS, as_jobs), row) for grid in grids for row in grid.top]
    fields, header = max(headers, key=lambda each: len(each[0]), default=({}, None))
    if header is None or "pickup" not in fields:
        return False
    counts = candidates(header.cells, FLOWS, as_flows).get("trips")
    if not counts:
        return bool(fields.keys() & {"time", "date", "id", "via"})
    if counts[0].rank <= FLOWS.columns[-1].ranks["flow"] or not fields.keys() & {"time", "date"}:
        return False
    notice(
        f"{path}: is read as a job log, one trip a row; --column trips=HEADER counts {quoted(counts[0].text)}"
    )
    return True


def loaded_trips(jobs: Iterable[JobSpec]) -> Flows:
    """Each leg between two of a job's stops is a trip."""
    return dict(Counter(leg for job in jobs for leg in pairwise(job.stops)))


def with_empty_trips(flows: Flows, empty: Mapping[tuple[str, str], int], layout: Layout) -> Flows:
    """A first drive from a parking place to which no road leads back is left out."""
    labels, index = Router(layout).roads().components, layout.node_index
    both = dict(flows)
    for (start, end), trips in empty.items():
        if labels[index[start]] == labels[index[end]]:
            both[start, end] = both.get((start, end), 0.0) + trips
    return both
