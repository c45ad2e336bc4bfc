"""Remembers the messages that have crashed the daemon, so that none does it twice."""

import hashlib
from contextlib import suppress
from pathlib import Path

from dispatcher import __version__
from dispatcher.service.mqtt.connection import Incoming

FILE_NAME = "poison-messages.txt"


def _line_for(message: Incoming) -> str:
    """A vehicle's states differ only in details, so its whole topic is meant. A new release tries again."""
    payload = b"" if message.topic.endswith("/state") else message.payload
    return f"{__version__} {hashlib.sha256(payload).hexdigest()} {message.topic!a}"


class PoisonList:
    """It is kept beside the journal, since nothing of a step that has failed half-way may be journalled."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / FILE_NAME
        self._lines: set[str] = set()
        with suppress(OSError):
            lines = self._path.read_text("ascii", errors="replace").splitlines()
            self._lines = {line for line in lines if line.startswith(f"{__version__} ")}

    def __contains__(self, message: Incoming) -> bool:
        return bool(self._lines) and _line_for(message) in self._lines

    def add(self, message: Incoming) -> None:
        with suppress(OSError), self._path.open("a", encoding="ascii") as file:
            file.write(_line_for(message) + "\n")

    def clear(self) -> None:
        self._lines.clear()
        with suppress(OSError):
            self._path.unlink()
