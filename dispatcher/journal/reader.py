"""Reads a journal, also while its daemon runs."""

import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from dispatcher.core.estimates.history import History
from dispatcher.core.model.state import Job, Snapshot
from dispatcher.journal import database
from dispatcher.journal.database import DamagedJournalError, explained, unpack
from dispatcher.journal.schema import codec, traffic
from dispatcher.journal.schema import state as stored

# Keys of the table `present`, which holds what is true now.
LEDGER, SITE, LEARNED = "ledger", "site", "learned"
JOB, VEHICLE, PROTOCOL = "job/", "vehicle/", "protocol/"
TRAFFIC, COURSE = "traffic", "course/"

_ROWS_AT_ONCE = 200


@dataclass(slots=True)
class Ledger:
    """The journal's own counts."""

    id: str = ""
    records: int = 0
    time_s: float = 0.0
    age_s: float = 0.0
    open_jobs: int = 0
    finished: int = 0
    announced: int = 0
    """The broker has confirmed the final status of this many finished jobs."""
    site: str = ""
    layout_digest: str = ""


class JournalReader:
    def __init__(self, path: Path, connection: sqlite3.Connection | None = None) -> None:
        self.path = path
        self.connection = connection or database.connect(path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.connection.close()

    def present(self) -> tuple[Ledger, Snapshot, dict[str, str]]:
        """The state after the last write, and what the vehicle protocol had stored."""
        ledger, snapshot, learned, protocol = Ledger(), Snapshot(), History(), {}
        courses = []
        with explained(self.path):
            for key, body in self.connection.execute("SELECT key, body FROM present").fetchall():
                data = unpack(body)
                if key == LEDGER:
                    ledger = codec.adapter(Ledger).validate_json(data)
                elif key == SITE:
                    snapshot.site = codec.load(stored.Site, data)
                elif key == LEARNED:
                    learned = codec.load(stored.History, data)
                elif key.startswith(JOB):
                    snapshot.jobs.append(codec.load(stored.Job, data))
                elif key.startswith(VEHICLE):
                    snapshot.vehicles.append(codec.load(stored.Vehicle, data))
                elif key == TRAFFIC:
                    snapshot.traffic = codec.load(traffic.Traffic, data)
                elif key.startswith(COURSE):
                    courses.append(codec.load(traffic.Course, data))
                elif key.startswith(PROTOCOL):
                    protocol[key.removeprefix(PROTOCOL)] = data.decode()
        owners = {(job.spec.id, job.vehicle) for job in snapshot.jobs if job.vehicle}
        if len(snapshot.jobs) != ledger.open_jobs or owners != {
            (v.job, v.id) for v in snapshot.vehicles if v.job
        }:
            raise DamagedJournalError(self.path, "jobs or vehicles are missing")
        snapshot.site.history = learned
        if snapshot.traffic is not None:
            snapshot.traffic.courses = courses
        snapshot.jobs.sort(key=lambda job: job.number)
        return ledger, snapshot, protocol

    def _jobs(self, query: str, value: object) -> list[Job]:
        with explained(self.path):
            rows = self.connection.execute(query, (value,)).fetchall()
            return [codec.load(stored.Job, unpack(body)) for (body,) in rows]

    def finished_job(self, job: str) -> Job | None:
        return next(iter(self._jobs("SELECT body FROM finished WHERE id = ?", job)), None)

    def finished_after(self, number: int) -> list[Job]:
        return self._jobs("SELECT body FROM finished WHERE number > ? ORDER BY number", number)

    def snapshots(self) -> list[tuple[int, float, str]]:
        """Each one's record number, time, and the digest of the setup in force from it on."""
        with explained(self.path):
            return self.connection.execute(
                "SELECT record, time_s, setup FROM snapshots ORDER BY record"
            ).fetchall()

    def setup(self, digest: str) -> bytes:
        with explained(self.path):
            row = self.connection.execute("SELECT body FROM setups WHERE digest = ?", (digest,)).fetchone()
            return unpack(row and row[0])

    def last_record(self) -> int:
        with explained(self.path):
            row = self.connection.execute("SELECT body FROM present WHERE key = ?", (LEDGER,)).fetchone()
            return int(codec.adapter(Ledger).validate_json(unpack(row[0])).records) if row else 0

    def lines(self, first: int, last: int) -> Iterator[tuple[int, bytes]]:
        """The records with these numbers, as JSON.

        It reads a little at a time, since a long read keeps the daemon from emptying its write-ahead log.
        """
        query = "SELECT first_record, body FROM history WHERE first_record >= ? ORDER BY first_record LIMIT ?"
        number = first
        while number <= last:
            with explained(self.path):
                rows = self.connection.execute(query, (number, _ROWS_AT_ONCE)).fetchall()
                chunks = [(start, unpack(body)) for start, body in rows] or [(-1, b"")]
            for start, chunk in chunks:
                if start != number:
                    raise DamagedJournalError(
                        self.path, f"record {number} is missing, or was deleted just now"
                    )
                for line in chunk.split(b"\n"):
                    yield number, line
                    if (number := number + 1) > last:
                        return
