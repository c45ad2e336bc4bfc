"""Lists the finished jobs, newest first, in steps whose cost does not grow with the journal."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pydantic_core import to_json

from dispatcher.core.model.state import Job
from dispatcher.journal.database import explained, unpack
from dispatcher.journal.reader import JournalReader
from dispatcher.journal.schema import codec
from dispatcher.journal.schema import state as stored

_SEARCHED_AT_ONCE = 500
_LOADED_AT_ONCE = 25
_CLOCK_ERROR_S = 86_400
"""Jobs are numbered in the order of their ends, but the clock may have been set back between two."""


class Search(NamedTuple):
    """Lets most unwanted jobs be skipped unread. Some still get through, so the caller tests each one."""

    values: Sequence[Sequence[str]] = ()
    """A wanted job holds some text of each of these groups as a whole value."""
    part: str = ""
    """It holds this text, in any case."""
    since_s: float = -math.inf
    until_s: float = math.inf
    """It ended between these times."""


def _conditions(search: Search) -> tuple[str, list[bytes | str]]:
    sql = "".join(f" AND ({' OR '.join(['instr(body, ?)'] * len(group))})" for group in search.values)
    texts: list[bytes | str] = [to_json(text) for group in search.values for text in group]
    # SQLite knows the case of ASCII letters only. A row's JSON comes after five bytes of checksum.
    if search.part and all(c.isascii() or c.lower() == c.upper() for c in search.part):
        sql += " AND instr(lower(CAST(substr(body, 6) AS TEXT)), ?)"
        texts.append(to_json(search.part.lower()).decode()[1:-1])
    return sql, texts


def _load(reader: JournalReader, clauses: str, *values: object) -> list[tuple[int, Job]]:
    with explained(reader.path):
        rows = reader.connection.execute(f"SELECT number, body FROM finished WHERE {clauses}", values)
        return [(number, codec.load(stored.Job, unpack(body))) for number, body in rows.fetchall()]


def _numbers(reader: JournalReader, search: Search) -> range:
    def ended_s(number: int) -> float:
        ((_, job),) = _load(reader, "number >= ? ORDER BY number LIMIT 1", number)
        return job.story[-1].time_s

    with explained(reader.path):
        query = "SELECT (SELECT min(number) FROM finished), (SELECT max(number) FROM finished)"
        first, last = reader.connection.execute(query).fetchone()
    numbers = range(0) if first is None else range(first, last + 1)
    if search.since_s > -math.inf:
        numbers = numbers[bisect_left(numbers, search.since_s - _CLOCK_ERROR_S, key=ended_s) :]
    if search.until_s < math.inf:
        numbers = numbers[: bisect_left(numbers, search.until_s + _CLOCK_ERROR_S, key=ended_s)]
    return numbers


def finished_jobs(
    reader: JournalReader, search: Search, before: int | None = None
) -> Iterator[list[tuple[int, Job]]]:
    """Yields a few jobs at a time, or none, each with its number in the order of finishing.

    No transaction stays open between the steps.
    """
    numbers, (conditions, texts) = _numbers(reader, search), _conditions(search)
    clauses = f"number >= ? AND number < ?{conditions} ORDER BY number DESC LIMIT {_LOADED_AT_ONCE}"
    end = numbers.stop if before is None else min(before, numbers.stop)
    while end > numbers.start:
        start = max(numbers.start, end - _SEARCHED_AT_ONCE)
        jobs = _load(reader, clauses, start, end, *texts)
        yield jobs
        end = jobs[-1][0] if len(jobs) == _LOADED_AT_ONCE else start
