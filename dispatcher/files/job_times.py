"""Reads when jobs are asked for, when they are due, and when they may start."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

from dispatcher.errors import quoted
from dispatcher.files.notices import notice
from dispatcher.files.tables.cells import Table
from dispatcher.files.tables.columns import JOBS
from dispatcher.files.tables.delimited import Row
from dispatcher.files.tables.headers import Heading
from dispatcher.files.tables.reader import TableOptions
from dispatcher.files.tables.time_columns import DATED_FROM_S, Times
from dispatcher.files.words import tidy

Seconds = list[float | None]
_LONGEST_GAP_DAYS = 300
_IF_FAR = {
    ("due", "after"): "the job is never urgent",
    ("due", "before"): "the job is late from the start",
    ("not_before", "after"): "the job is held back all that time",
    ("not_before", "before"): "the job is not held back",
}


def read_time_flags(texts: Mapping[str, str], options: TableOptions, now_s: float) -> dict[str, float | None]:
    """Reads --due and --not-before, given by their fields, as a table's cells are read."""
    columns = {column.field: column for column in JOBS.columns}
    headings = {
        field: Heading(columns[field], at, "--" + field.replace("_", "-")) for at, field in enumerate(texts)
    }
    table = Table("", headings, [Row(1, list(map(tidy, texts.values())))], options.for_table(JOBS))
    times = Times(table, now_s)
    values_s = {field: times.column(field) for field in texts}
    for field in texts:
        _warn_of_a_far_time(table, field, values_s[field], [now_s])
    return {field: values_s[field][0] for field in texts}


def job_times_s(table: Table, required: bool, now_s: float | None = None) -> tuple[Seconds, Seconds, Seconds]:
    """The columns time, due and not_before. `now_s` is given for jobs that are sent now."""
    times = Times(table, now_s)
    field = "time" if "time" in table.headings else "date"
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
    elif len(known) > 1 and now_s is None and not times.has_clock(field):
        notice(
            f"{table.source}: the column {quoted(table.headings[field].text)} has no times of day, so all of "
            "a day's jobs come at midnight. If another column has them, name it with --column time=HEADER"
        )
    if now_s is None:
        _warn_of_a_stray_year(table, field, times_s)
    _require_one_scale(table, field, times_s, times_s)
    due_s = times.column("due")
    _require_one_scale(table, "due", due_s, times_s)
    not_before_s = times.column("not_before")
    _require_one_scale(table, "not_before", not_before_s, times_s)
    # A job that is sent now is requested now, whatever its own time says.
    requests_s = times_s if now_s is None else [now_s] * table.size
    _warn_of_a_far_time(table, "due", due_s, requests_s)
    _warn_of_a_far_time(table, "not_before", not_before_s, requests_s)
    return times_s, due_s, not_before_s


def _warn_of_a_stray_year(table: Table, field: str, times_s: Seconds) -> None:
    dated = sorted(time_s for time_s in times_s if time_s is not None and time_s >= DATED_FROM_S)
    for at, (earlier, later) in enumerate(pairwise(dated), 1):
        if later - earlier > _LONGEST_GAP_DAYS * 86400:
            row = times_s.index(earlier if at < len(dated) / 2 else later)
            notice(
                f"{table.source}: line {table.lines[row]}: {quoted(table.cells(field)[row])} lies "
                f"{(later - earlier) / 86400:,.0f} days from the other jobs, and a replay spans all "
                "that time. Correct it if the year is wrong"
            )
            return


def _warn_of_a_far_time(
    table: Table, field: str, values_s: Seconds, requests_s: Sequence[float | None]
) -> None:
    gaps_s = {
        row: value_s - requested_s
        for row, (value_s, requested_s) in enumerate(zip(values_s, requests_s, strict=True))
        if value_s is not None
        and requested_s is not None
        and abs(value_s - requested_s) > _LONGEST_GAP_DAYS * 86400
    }
    if not gaps_s:
        return
    row, gap_s = next(iter(gaps_s.items()))
    side = "after" if gap_s > 0 else "before"
    place = f"{table.source}: line {table.lines[row]}: " if table.source else ""
    count = f" ({len(gaps_s):,} of {table.size:,} rows)" if table.size > 1 else ""
    notice(
        f"{place}{table.headings[field].text} {quoted(table.cells(field)[row])} lies "
        f"{abs(gap_s) / 86400:,.0f} days {side} the request, so {_IF_FAR[field, side]}{count}. "
        "Correct it if the year is wrong"
    )


def _require_one_scale(table: Table, field: str, values_s: Seconds, times_s: Seconds) -> None:
    first_s = next((time_s for time_s in times_s if time_s is not None), None)
    for row, value_s in enumerate(values_s if first_s is not None else ()):
        if value_s is not None and (value_s < DATED_FROM_S) != ((first_s or 0) < DATED_FROM_S):
            kind = "counts from the start" if value_s < DATED_FROM_S else "is a date"
            raise table.error(
                row, field, f"{quoted(table.cells(field)[row])} {kind}, unlike the first job's time"
            )
