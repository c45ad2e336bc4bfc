"""Reads a job log: one job a row."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from dispatcher.core.model.specs import JobSpec, LoggedJob, SequenceSlot
from dispatcher.errors import InputError, quoted
from dispatcher.files.documents import Fields, parse_json
from dispatcher.files.job_times import Seconds, job_times_s
from dispatcher.files.notices import notice
from dispatcher.files.tables.cells import Table
from dispatcher.files.tables.columns import JOBS
from dispatcher.files.tables.guesses import how_to_settle
from dispatcher.files.tables.ids import job_ids
from dispatcher.files.tables.places import (
    Places,
    optional_places,
    place_lists,
    required_places,
    settle_unknown_places,
)
from dispatcher.files.tables.reader import DETECT, TableOptions, read_table
from dispatcher.files.words import bare, listed
from dispatcher.layout.model import Layout

_NOT_KNOWN = ("na", "nan")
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
    path: Path, layout: Layout | None, options: TableOptions = DETECT, *, time_required: bool = True
) -> list[LoggedJob]:
    """Sorted by time. Without an id column, the job on the table's nth row is `job-n`."""
    table, places = _read_table(path, layout, options)
    if not table.headings.keys() & {"time", "date"}:
        if time_required:
            raise InputError(
                f"{table.source}: a job log needs a column 'time'; name it with --column time=HEADER"
            )
        notice(f"{table.source}: has no times, so it can be submitted but not replayed")
    times_s, due_s, not_before_s = job_times_s(table, time_required)
    ids = job_ids(table, "job", may_repeat=True)
    _warn_of_missing_predecessors(table, ids)
    specs = _specs(table, places, ids, due_s, not_before_s)
    jobs = map(LoggedJob, (time_s or 0.0 for time_s in times_s), specs, table.numbers("handling_s"))
    return sorted(jobs, key=lambda job: job.time_s)


def read_new_jobs(path: Path, options: TableOptions, now_s: float, id_prefix: str) -> list[JobSpec]:
    """Jobs to be sent now, in the order of their times. A daemon takes an id once, so none may repeat."""
    table, places = _read_table(path, None, options)
    times_s, due_s, not_before_s = job_times_s(table, False, now_s)
    if len(set(times_s)) > 1:
        notice(
            f"{table.source}: its times only put the jobs in order, and all are sent now. "
            "A column not_before holds a job back, and `replay --publish` sends each at its time"
        )
    specs = _specs(table, places, job_ids(table, id_prefix, may_repeat=False), due_s, not_before_s)
    return [spec for _, spec in sorted(zip(times_s, specs, strict=True), key=lambda pair: pair[0] or 0)]


def _read_table(path: Path, layout: Layout | None, options: TableOptions) -> tuple[Table, Places]:
    places = Places(layout)
    table = read_table(path, JOBS, options, places)
    if not table.size:
        raise InputError(f"{table.source}: has a header but no jobs")
    settle_unknown_places(table, places)
    return table, places


def _specs(
    table: Table, places: Places, ids: list[str], due_s: Seconds, not_before_s: Seconds
) -> Iterator[JobSpec]:
    return map(
        JobSpec,
        ids,
        required_places(table, "pickup", places),
        optional_places(table, "dropoff", places),
        place_lists(table, "via", places),
        _weights_kg(table),
        _priorities(table),
        due_s,
        not_before_s,
        table.lists("requires"),
        _pinned_vehicles(table),
        _sequences(table),
        _parameters(table, "action_parameters"),
        table.texts("description"),
        table.texts("requester"),
        table.lists("after"),
        _parameters(table, "pickup_parameters"),
        _parameters(table, "dropoff_parameters"),
    )


def _weights_kg(table: Table) -> list[float | None]:
    """An empty cell or a dash says that there is no weight. `#N/A` says that it was not found."""
    weights_kg = table.numbers("weight_kg")
    cells = table.cells("weight_kg")
    if unknown := [
        row
        for row, kg in enumerate(weights_kg)
        if kg is None and cells[row] and bare(cells[row]) in _NOT_KNOWN
    ]:
        notice(
            f"{table.source}: line {table.lines[unknown[0]]}: the weight {quoted(cells[unknown[0]])} counts "
            f"as none, so any vehicle may take that load ({len(unknown):,} of {table.size:,} rows). "
            "Fill it in, or empty the cell"
        )
    return weights_kg


def _priorities(table: Table) -> list[int]:
    """Words mean the same whichever end of the numbers is the urgent one."""
    most_urgent = table.options.most_urgent
    sign = -1 if most_urgent == "lowest" else 1
    numbers = table.whole_numbers("priority", {word: sign * rank for word, rank in _PRIORITIES.items()})
    given = {number for number in numbers if number is not None}
    if given and any(cell[-1:].isdigit() for cell in table.cells("priority")):
        table.options.mark_used("most_urgent")
        if not most_urgent and len(given) > 1 and min(given) > 0:
            notice(
                f"{table.source}: priority {max(given)} is read as the most urgent, and {min(given)} as the "
                "least. Confirm that with --most-urgent highest, or reverse it with --most-urgent lowest"
            )
    # Where the numbers count down, an empty cell must not become more urgent than all of them.
    blank = -max(0, *given) if given and sign < 0 else 0
    return [blank if number is None else sign * number for number in numbers]


def _pinned_vehicles(table: Table) -> list[str | None]:
    vehicles = table.texts("vehicle")
    heading, pinned = table.headings.get("vehicle"), sum(map(bool, vehicles))
    # A host pins a job now and then. A history names a vehicle for nearly all.
    if heading and heading.rank == 0 and pinned >= table.size / 2:
        notice(
            f"{table.source}: the column {quoted(heading.text)} pins {pinned:,} of {table.size:,} jobs "
            "to one vehicle each, so no policy can choose another. That is wrong if it only says who did "
            f"the job. {how_to_settle('vehicle', heading.text)}"
        )
    return vehicles


def _warn_of_missing_predecessors(table: Table, ids: list[str]) -> None:
    if named := dict.fromkeys(chain.from_iterable(table.lists("after"))):
        known = set(ids)
        if missing := [name for name in named if name not in known]:
            notice(
                f"{table.source}: some jobs are to come after jobs that the table lacks, and a replay cannot "
                f"do them: {listed(missing)}. --column after= leaves the order out"
            )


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


def _parameters(table: Table, field: str) -> list[dict[str, Any] | None]:
    parameters = []
    for row, text in enumerate(table.texts(field)):
        try:
            parameters.append(Fields({"JSON": parse_json(text)}).free_form("JSON") if text else None)
        except InputError as error:
            raise table.error(row, field, str(error)) from None
    return parameters
