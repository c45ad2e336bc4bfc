"""Takes copies of a journal while its daemon runs: an export, or a backup."""

import math
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path

from pydantic_core import from_json, to_json

from dispatcher import __version__
from dispatcher.errors import InputError
from dispatcher.journal import database
from dispatcher.journal.audit import Audit, MismatchError
from dispatcher.journal.entries import Checkpoint
from dispatcher.journal.export import HEADER
from dispatcher.journal.reader import JournalReader
from dispatcher.journal.records import record_json, record_of
from dispatcher.journal.schema import codec
from dispatcher.journal.schema import records as stored

_Lines = Iterator[tuple[int, bytes]]


def export_lines(
    reader: JournalReader, warn: Callable[[str], None], since_s: float = -math.inf, until_s: float = math.inf
) -> Iterator[bytes]:
    """An export of a time range begins with a snapshot at `since_s`, so that it replays by itself."""
    last = reader.last_record()
    snapshots = reader.snapshots()
    yield HEADER
    if not snapshots:
        return
    first, first_s, in_force = snapshots[0]
    for record, time_s, digest in snapshots:
        if time_s > since_s:
            break
        first, first_s, in_force = record, time_s, digest
    yield reader.setup(in_force)
    lines = reader.lines(first, last)
    if first_s < since_s:
        try:
            lines = _from_snapshot_at(since_s, reader.setup(in_force), lines)
        except MismatchError:
            warn("another release made this record, so the export begins at the snapshot before --from")
            lines = reader.lines(first, last)
    setups = {record: digest for record, _, digest in snapshots}
    for number, line in lines:
        if until_s < math.inf and from_json(line)["time_s"] > until_s:
            return
        if setups.get(number, in_force) != in_force:
            in_force = setups[number]
            yield reader.setup(in_force)
        yield line


def _from_snapshot_at(since_s: float, setup: bytes, lines: _Lines) -> _Lines:
    from dispatcher.journal.rerun import Rerun  # slow to import, and only a time range needs the engine

    audit, rerun, release = Audit(), Rerun(decide_again=False), __version__
    rerun.set_up(codec.load(stored.Setup, setup))
    rest: _Lines = iter(())
    for number, line in lines:
        record = record_of(from_json(line))
        is_between_epochs = rerun.view is None or isinstance(record.entry, Checkpoint)
        if record.entry.time_s >= since_s and is_between_epochs:
            rest = chain([(number, line)], lines)
            break
        audit.check(record)
        rerun.run(record)
        if isinstance(record.entry, Checkpoint):
            release = record.entry.release
    assert rerun.engine is not None and audit.number is not None
    snapshot = Checkpoint(since_s, rerun.engine.snapshot(), False, release)
    return chain([(audit.number, to_json(record_json(audit.number, snapshot, [])))], rest)


def back_up(reader: JournalReader, target: Path) -> None:
    """One consistent file, checked before it gets its name."""
    if target.exists():
        raise InputError(f"{target}: it exists already, and a backup overwrites nothing")
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(target.name + ".part")
    draft.unlink(missing_ok=True)
    try:
        with database.explained(reader.path), closing(sqlite3.connect(draft)) as copy:
            reader.connection.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")
            database.check_pages(reader.path, copy)
            JournalReader(reader.path, copy).present()
        database.publish_file(draft, target)
    finally:
        draft.unlink(missing_ok=True)
