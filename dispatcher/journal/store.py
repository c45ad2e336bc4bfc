"""Writes the journal. What a call to `write` was given is on the disk when it returns."""

import sqlite3
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from dispatcher.journal import database
from dispatcher.journal.database import DamagedJournalError, explained, pack
from dispatcher.journal.folder import DataFolder
from dispatcher.journal.reader import JournalReader
from dispatcher.settings.site import JournalSettings

_CHECK_WHOLE_BELOW_BYTES = 20_000_000  # above this only the present state is checked, to keep a restart short
_DELETE_AT_ONCE = 2000
_DAY_S = 86_400


@dataclass(slots=True)
class Batch:
    """One transaction."""

    history: list[tuple[int, list[bytes]]] = field(default_factory=list)
    """Runs of records, each with its first number. A snapshot begins a new run."""
    present: dict[str, bytes | None] = field(default_factory=dict)
    finished: list[tuple[int, str, float, bytes]] = field(default_factory=list)
    snapshots: list[tuple[int, float, float, str]] = field(default_factory=list)
    setups: dict[str, bytes] = field(default_factory=dict)


class Store:
    """The caller holds the folder's lock."""

    def __init__(self, folder: DataFolder) -> None:
        self._folder, self.path = folder, folder.journal
        if not self.path.exists():
            if folder.read_mark() or Path(f"{self.path}-wal").exists():
                raise DamagedJournalError(self.path, "the file is gone, though this folder had one")
            database.create(self.path)
        self._check()
        with explained(self.path):
            self._connection = sqlite3.connect(self.path, isolation_level=None, timeout=1)
            for pragma in ("journal_mode = WAL", "synchronous = FULL", "journal_size_limit = 16000000"):
                self._connection.execute(f"PRAGMA {pragma}")
            # Version 2 only adds to version 1. The mark keeps out a release that would drop the additions.
            if self._connection.execute("PRAGMA user_version").fetchone()[0] < database.VERSION:
                self._connection.execute(f"PRAGMA user_version = {database.VERSION}")
        self.reader = JournalReader(self.path, self._connection)
        self.bytes_since_snapshot = 0

    def _check(self) -> None:
        with JournalReader(self.path) as reader:
            is_small = self.path.stat().st_size < _CHECK_WHOLE_BELOW_BYTES
            database.check_pages(self.path, reader.connection, "1" if is_small else "present")
            records, written = reader.last_record(), self._folder.read_mark()
        if records < written:
            raise DamagedJournalError(self.path, f"it ends at record {records}, but {written} were written")

    def write(self, batch: Batch, last_record: int) -> None:
        """After a JournalUnavailableError nothing is written, and the same batch may be given again."""
        run = self._connection.executemany
        history = [(first, pack(b"\n".join(lines), compress=True)) for first, lines in batch.history]
        kept = [(key, pack(body)) for key, body in batch.present.items() if body is not None]
        with explained(self.path), self._connection:
            self._connection.execute("BEGIN IMMEDIATE")
            run("INSERT OR REPLACE INTO history VALUES (?, ?)", history)
            run(
                "INSERT INTO present VALUES (?, ?) ON CONFLICT (key) DO UPDATE SET body = excluded.body", kept
            )
            if gone := [(key,) for key, body in batch.present.items() if body is None]:
                run("DELETE FROM present WHERE key = ?", gone)
            if batch.finished:
                rows = [(*row[:3], pack(row[3])) for row in batch.finished]
                run("INSERT OR REPLACE INTO finished VALUES (?, ?, ?, ?)", rows)
            if batch.snapshots:
                run("INSERT OR REPLACE INTO snapshots VALUES (?, ?, ?, ?)", batch.snapshots)
                setups = [(digest, pack(body, compress=True)) for digest, body in batch.setups.items()]
                run("INSERT OR IGNORE INTO setups VALUES (?, ?)", setups)
        written = sum(len(body) for _, body in history)
        self.bytes_since_snapshot = 0 if batch.snapshots else self.bytes_since_snapshot + written
        with suppress(OSError):
            self._folder.write_mark(last_record)

    def prune(self, settings: JournalSettings, age_s: float, announced: int) -> bool:
        """Deletes a little of what is too old or too much, and returns whether there is more."""
        run = self._connection.execute
        with explained(self.path), self._connection:
            run("BEGIN IMMEDIATE")
            deleted = run(
                "DELETE FROM finished WHERE number IN (SELECT number FROM finished ORDER BY number LIMIT ?)"
                " AND age_s < ? AND number <= ?",
                (_DELETE_AT_ONCE, age_s - settings.remember_days * _DAY_S, announced),
            ).rowcount
            # History is cut only at a snapshot, so that what is left replays.
            oldest = run("SELECT record, age_s FROM snapshots ORDER BY record LIMIT 2").fetchall()
            if not oldest:
                return False
            cut = run(
                "DELETE FROM history WHERE first_record IN"
                " (SELECT first_record FROM history WHERE first_record < ? LIMIT ?)",
                (oldest[0][0], _DELETE_AT_ONCE),
            ).rowcount
            is_too_old = oldest[-1][1] < age_s - settings.keep_days * _DAY_S
            if not cut and len(oldest) == 2 and (is_too_old or self.used_bytes() > settings.max_mb * 1e6):
                cut = run("DELETE FROM snapshots WHERE record = ?", (oldest[0][0],)).rowcount
                run("DELETE FROM setups WHERE digest NOT IN (SELECT setup FROM snapshots)")
        return deleted == _DELETE_AT_ONCE or cut > 0

    def used_bytes(self) -> int:
        pages, free, size = (
            self._connection.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("page_count", "freelist_count", "page_size")
        )
        return int((pages - free) * size)

    def make_room(self) -> None:
        """Lets the write-ahead log start over, where the disk has room for that."""
        with suppress(sqlite3.Error):
            self._connection.execute("PRAGMA wal_checkpoint(PASSIVE)")

    def close(self) -> None:
        self._connection.close()
