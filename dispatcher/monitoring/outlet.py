"""Writes the log so that a full disk, a closed pipe or a reader that has stalled cannot stop dispatch."""

import os
import select
import stat
from collections import deque
from contextlib import suppress
from typing import TextIO

_PIECE = 1024  # characters; a pipe that has any room takes their 4,096 bytes without blocking
_MOST_WAITING = 20_000


class Outlet:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._waiting: deque[str] = deque()
        self._dropped = 0
        self._room: select.poll | None = None
        with suppress(OSError, ValueError):
            if not stat.S_ISREG(os.fstat(stream.fileno()).st_mode):
                self._room = select.poll()
                self._room.register(stream, select.POLLOUT)

    def write(self, text: str) -> None:
        if len(self._waiting) >= _MOST_WAITING:
            self._dropped += 1
        elif len(text) <= _PIECE or self._room is None:
            self._waiting.append(text)
        else:
            self._waiting.extend(text[start : start + _PIECE] for start in range(0, len(text), _PIECE))
        self.drain()

    def drain(self, patience_ms: int = 0) -> None:
        while self._waiting and (self._room is None or self._room.poll(patience_ms)):
            with suppress(OSError, ValueError):
                self._stream.write(self._waiting.popleft())
                self._stream.flush()

    def take_dropped(self) -> int:
        """The lines lost since the last call, once the reader has caught up."""
        if self._waiting:
            return 0
        dropped, self._dropped = self._dropped, 0
        return dropped
