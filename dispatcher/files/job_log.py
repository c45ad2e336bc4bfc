"""Reads a job log: one job a row."""

from itertools import pairwise
from pathlib import Path
from typing import Any

from dispatcher.core.model.specs import JobSpec, LoggedJob, SequenceSlot
from dispatcher.errors import InputError, quoted
from dispatcher.files.documents import Fields, parse_json
from dispatcher.files.notices import notice
from dispatcher.files.tables.cells import Table
from dispatcher.files.tables.columns import JOBS
from dispatcher.files.tables.places import Places
from dispatcher.files.tables.reader import DETECT, TableOptions, read_table
from dispatcher.files.tables.time_columns import DATED_FROM_S, Times
from dispatcher.layout.model import Layout

_PRIORITIES = {
    "low": -1,
    "normal": 0,
    "medium": 0,
    "high": 1,
    "urgent": 2,
    "낮음": -1,
    "보통": 0,
    "높음": 1,
    "긴급": 2,
}


def read_job_log(
    path: Path,
    layout: Layout | None,
    options: TableOptions = DETECT,
    *,
    time_required: bool = True,
    id_prefix: str = "job",
) -> list[LoggedJob]:
    """Sorted by time. Without an id column, the job on the table's nth row is `<id_prefix>-n`."""
    places = Places(layout)
    table = read_table(path, JOBS, options, places)
    if not table.rows:
        raise InputError(f"{table.source}: has a header but no jobs")
    times = Times(table)
    times_s = _request_times_s(table, times, time_required)
    specs = map(
        JobSpec,
        table.ids("id")
        if "id" in table.headings
        else [f"{id_prefix}-{n + 1}" for n in range(len(table.rows))],
        table.required_places("pickup", places),
        table.places("dropoff", places),
        table.place_lists("via", places),
        table.numbers("weight_kg"),
        [priority or 0 for priority in table.whole_numbers("priority", _PRIORITIES)],
        _on_one_scale(table, "due", times.column("due"), times_s),
        _on_one_scale(table, "not_before", times.column("not_before"), times_s),
        table.lists("requires"),
        table.texts("vehicle"),
        _sequences(table),
        [
            _parameters(table, row, text) if text else None
            for row, text in enumerate(table.texts("action_parameters"))
        ],
    )
    jobs = map(LoggedJob, [time_s or 0.0 for time_s in times_s], specs, table.numbers("handling_s"))
    return sorted(jobs, key=lambda job: job.time_s)


def _request_times_s(table: Table, times: Times, required: bool) -> list[float | None]:
    field = "time" if "time" in table.headings else "date"
    if required and field not in table.headings:
        raise InputError(
            f"{table.source}: a job log needs a column 'time'; name it with --column time=HEADER"
        )
    times_s = times.column(field)
    if required and None in times_s:
        raise table.error(times_s.index(None), field, "is empty")
    known = [time_s for time_s in times_s if time_s is not None]
    if known and max(known) < DATED_FROM_S:
        if field == "time" and any(table.cells("date")):
            cause = "must be a time of day such as 08:00:00 beside a date; --column date= leaves the date out"
            raise table.error(0, field, cause)
        steps_s = [later - earlier for earlier, later in pairwise(known) if later < earlier]
        if ":" in table.cells(field)[0] and len(steps_s) == 1 and steps_s[0] < -43200:
            notice(
                f"{table.source}: its times have no dates and seem to pass midnight, but are read as one day"
            )
    return _on_one_scale(table, field, times_s, times_s)


def _on_one_scale(
    table: Table, field: str, values_s: list[float | None], times_s: list[float | None]
) -> list[float | None]:
    first_s = next((time_s for time_s in times_s if time_s is not None), None)
    for row, value_s in enumerate(values_s if first_s is not None else ()):
        if value_s is not None and (value_s < DATED_FROM_S) != ((first_s or 0) < DATED_FROM_S):
            kind = "counts from the start" if value_s < DATED_FROM_S else "is a date"
            raise table.error(
                row, field, f"{quoted(table.cells(field)[row])} {kind}, unlike the first job's time"
            )
    return values_s


def _sequences(table: Table) -> list[SequenceSlot | None]:
    slots: list[SequenceSlot | None] = []
    for row, (name, index) in enumerate(
        zip(table.texts("sequence"), table.whole_numbers("sequence_index"), strict=True)
    ):
        if (name is None) != (index is None):
            field, other = ("sequence", "sequence_index") if name else ("sequence_index", "sequence")
            raise table.error(
                row, field, f"needs a {other} beside it; --column {field}= leaves the column out"
            )
        slots.append(None if name is None or index is None else SequenceSlot(name, index))
    return slots


def _parameters(table: Table, row: int, text: str) -> dict[str, Any]:
    try:
        return Fields({"JSON": parse_json(text)}).free_form("JSON")
    except InputError as error:
        raise table.error(row, "action_parameters", str(error)) from None
