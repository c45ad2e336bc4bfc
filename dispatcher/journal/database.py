"""The SQLite file: its tables, its version, and how damage is told from a disk that is merely full."""

import os
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from dispatcher.errors import InputError, ServiceError

VERSION = 2
_APPLICATION_ID = 0x44535054
_COMPRESS_FROM_BYTES = 2500
_DAMAGE_CODES = (
    sqlite3.SQLITE_CORRUPT,
    sqlite3.SQLITE_NOTADB,
    sqlite3.SQLITE_ERROR,
    sqlite3.SQLITE_CONSTRAINT,
)

# `age_s` is the daemon's running time over all starts. Retention goes by it, since it cannot jump.
_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {VERSION};
CREATE TABLE setups (digest TEXT PRIMARY KEY, body BLOB NOT NULL);
CREATE TABLE history (first_record INTEGER PRIMARY KEY, body BLOB NOT NULL);
CREATE TABLE snapshots (
    record INTEGER PRIMARY KEY, time_s REAL NOT NULL, age_s REAL NOT NULL, setup TEXT NOT NULL
);
CREATE TABLE present (key TEXT PRIMARY KEY, body BLOB NOT NULL) WITHOUT ROWID;
CREATE TABLE finished (
    number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, age_s REAL NOT NULL, body BLOB NOT NULL
);
"""


class DamagedJournalError(InputError):
    def __init__(self, path: Path, cause: object) -> None:
        super().__init__(
            f"{path}: the journal is damaged ({cause}). It is left as it is. "
            "Put a backup into an empty data folder, or move this folder away to start afresh."
        )


class JournalUnavailableError(ServiceError):
    """The disk is full or failing; the same call may work later."""


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) & 0xFF in _DAMAGE_CODES:
            raise DamagedJournalError(path, error) from None
        raise JournalUnavailableError(f"{path}: {error}") from None
    except (zlib.error, UnicodeDecodeError):
        raise DamagedJournalError(path, "a checksum is wrong") from None


def pack(data: bytes, *, compress: bool = False) -> bytes:
    """Adds a checksum, since SQLite has none for what a row holds."""
    if compress and len(data) >= _COMPRESS_FROM_BYTES:
        return b"z" + zlib.compress(data, 1)
    return b"r" + zlib.crc32(data).to_bytes(4) + data


def unpack(body: object) -> bytes:
    if isinstance(body, bytes) and body[:1] == b"z":
        return zlib.decompress(body[1:])
    if isinstance(body, bytes) and pack(body[5:]) == body:
        return body[5:]
    raise zlib.error


def create(path: Path) -> None:
    """The file gets its name only once it is whole, so an empty one is always damage."""
    draft = path.with_suffix(".new")
    draft.unlink(missing_ok=True)
    with explained(path), closing(sqlite3.connect(draft)) as connection:
        connection.executescript(f"PRAGMA journal_mode = OFF; BEGIN; {_SCHEMA} COMMIT;")
    publish_file(draft, path)


def publish_file(draft: Path, path: Path) -> None:
    draft.replace(path)
    for synced in (path, path.parent):
        descriptor = os.open(synced, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def connect(path: Path) -> sqlite3.Connection:
    """Read-only, which works beside a running daemon and leaves a damaged file untouched."""
    if not path.is_file():
        raise InputError(f"{path.parent}: there is no journal here; name the daemon's folder with --data-dir")
    if path.stat().st_size == 0:
        raise DamagedJournalError(path, "the file is empty")
    # On a read-only medium SQLite cannot make the index of a write-ahead log, and with no log it needs none.
    is_still = not os.access(path.parent, os.W_OK) and not Path(f"{path}-wal").exists()
    address = f"{path.resolve().as_uri()}?mode=ro&immutable={int(is_still)}"
    with explained(path):
        connection = sqlite3.connect(address, uri=True, isolation_level=None)
        try:
            _check_version(path, connection)
        except BaseException:
            connection.close()
            raise
    return connection


def _check_version(path: Path, connection: sqlite3.Connection) -> None:
    if connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise DamagedJournalError(path, "it is not a dispatcher journal")
    version = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > VERSION:
        raise InputError(f"{path}: journal version {version} needs a newer release of dispatcher")


def check_pages(path: Path, connection: sqlite3.Connection, table: str = "1") -> None:
    """Of one table, or by default of all."""
    with explained(path):
        verdict = connection.execute(f"PRAGMA quick_check({table})").fetchone()[0]
    if verdict != "ok":
        raise DamagedJournalError(path, verdict.splitlines()[-1])
