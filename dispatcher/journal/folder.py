"""The data folder: a lock that keeps a second daemon out, and a mark that shows a journal gone backward."""

import fcntl
import os
from pathlib import Path

from dispatcher.errors import InputError

JOURNAL_NAME = "journal.sqlite"
_MARK_WIDTH = 20


class DataFolder:
    def __init__(self, path: Path) -> None:
        self.path, self.journal = path, path / JOURNAL_NAME
        self.lock_file = path / "journal.lock"
        try:
            path.mkdir(parents=True, exist_ok=True)
            self._descriptor = os.open(self.lock_file, os.O_RDWR | os.O_CREAT, 0o644)
        except OSError as error:
            raise InputError(f"data_dir: cannot use {path}: {error.strerror}") from None

    def try_lock(self) -> bool:
        """The system releases the lock however the process ends."""
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    def read_mark(self) -> int:
        text = os.pread(self._descriptor, _MARK_WIDTH, 0)
        return int(text) if text.isdigit() else 0

    def write_mark(self, record: int) -> None:
        """SQLite silently drops the end of a damaged write-ahead log, so its length is noted outside it."""
        os.pwrite(self._descriptor, b"%0*d" % (_MARK_WIDTH, record), 0)

    def close(self) -> None:
        os.close(self._descriptor)
