"""Lists the finished jobs, newest first, in steps whose cost does not grow with the journal."""

from collections.abc import Iterator, Sequence

from pydantic_core import to_json

from dispatcher.core.model.state import Job
from dispatcher.journal.database import explained, unpack
from dispatcher.journal.reader import JournalReader
from dispatcher.journal.schema import codec
from dispatcher.journal.schema import state as stored

_SEARCHED_AT_ONCE = 500
_LOADED_AT_ONCE = 25


def finished_jobs(
    reader: JournalReader, before: int | None = None, mentions: Sequence[Sequence[str]] = ()
) -> Iterator[list[tuple[int, Job]]]:
    """Yields a few jobs at a time, or none, each with its number in the order of finishing.

    `mentions` lets SQLite skip most jobs that the caller does not want: one is loaded only if it holds some
    text of each group as a whole value. No transaction stays open between the steps.
    """
    groups = "".join(f" AND ({' OR '.join(['instr(body, ?)'] * len(group))})" for group in mentions)
    condition = f"number < ? AND number >= ?{groups}"
    query = f"SELECT number, body FROM finished WHERE {condition} ORDER BY number DESC LIMIT ?"
    texts = [to_json(text) for group in mentions for text in group]
    with explained(reader.path):
        first, last = reader.connection.execute(
            "SELECT (SELECT min(number) FROM finished), (SELECT max(number) FROM finished)"
        ).fetchone()
    if first is None:
        return
    end = last + 1 if before is None else min(before, last + 1)
    while end > first:
        start = end - _SEARCHED_AT_ONCE
        with explained(reader.path):
            rows = reader.connection.execute(query, (end, start, *texts, _LOADED_AT_ONCE)).fetchall()
            jobs = [(number, codec.load(stored.Job, unpack(body))) for number, body in rows]
        yield jobs
        end = rows[-1][0] if len(rows) == _LOADED_AT_ONCE else start
