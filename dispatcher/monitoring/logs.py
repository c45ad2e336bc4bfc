"""Sets the logs up: JSON lines, or readable lines on a terminal. Libraries' logs take the same way."""

import atexit
import json
import logging
import sys
import threading
import time
from collections.abc import Callable, Iterable
from typing import Any, TextIO

import structlog
from structlog.typing import EventDict

from dispatcher.monitoring.outlet import Outlet
from dispatcher.monitoring.repeats import Line, Repeats
from dispatcher.settings.monitoring import LogSettings

log: structlog.typing.FilteringBoundLogger = structlog.get_logger()

_ON_EVERY_LINE = dict.fromkeys(("timestamp", "level", "event", "job", "vehicle", "epoch"))
_LONGEST_LIBRARY_TEXT = 2000
_PATIENCE_AT_EXIT_MS = 1000
_JSON = json.JSONEncoder(default=repr)


class _Writer:
    def __init__(self, stream: TextIO, render: Callable[[Line], str], holds_repeats: bool) -> None:
        self._outlet, self._render, self._holds_repeats = Outlet(stream), render, holds_repeats
        self._lock = threading.RLock()
        self.repeats = Repeats()

    def msg(self, line: Line) -> None:
        with self._lock:
            self._write(self.repeats.admit(line, time.monotonic()) if self._holds_repeats else [line])

    debug = info = warning = error = critical = exception = msg

    def _write(self, lines: Iterable[Line]) -> None:
        for line in lines:
            self._outlet.write(self._render(line) + "\n")

    def tend(self) -> None:
        with self._lock:
            self._outlet.drain()
            self._write(self.repeats.due(time.monotonic()))
            if dropped := self._outlet.take_dropped():
                log.error("log_overflowed", count=dropped)

    def finish(self) -> None:
        with self._lock:
            self._write(self.repeats.release_all())
            self._outlet.drain(_PATIENCE_AT_EXIT_MS)


_writer: _Writer | None = None


class _LibraryHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        level = min(max(record.levelno // 10 * 10, logging.DEBUG), logging.ERROR)
        try:
            text = record.getMessage()
        except (TypeError, ValueError):
            text = str(record.msg)
        log.log(
            level,
            "library",
            logger=record.name,
            reason=text[:_LONGEST_LIBRARY_TEXT],
            exc_info=record.exc_info,
        )


def _hand_over(_logger: Any, _method: str, event: EventDict) -> tuple[tuple[Any, ...], dict[str, Any]]:
    return (event,), {}


def _as_json(line: Line) -> str:
    return _JSON.encode(_ON_EVERY_LINE | line)


def _as_text(colors: bool) -> Callable[[Line], str]:
    renderer = structlog.dev.ConsoleRenderer(colors=colors, sort_keys=False, pad_event_to=18)

    def escaped(text: str) -> str:
        return text if text.isprintable() else repr(text)[1:-1]

    def plain(name: str, value: Any) -> Any:
        if name == "exception":
            return "\n".join("  " + escaped(part) for part in value.split("\n"))
        return escaped(value) if isinstance(value, str) else value

    return lambda line: renderer(
        None, "", {name: plain(name, value) for name, value in line.items() if value not in (None, {})}
    )


def configure_logs(settings: LogSettings, stream: TextIO | None = None) -> None:
    global _writer
    finish_logs()
    stream = stream or sys.stderr
    is_text = settings.format == "text" or (settings.format == "auto" and stream.isatty())
    render = _as_text(stream.isatty()) if is_text else _as_json
    _writer = writer = _Writer(stream, render, holds_repeats=settings.level != "debug")
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso", utc=True),
            structlog.processors.format_exc_info,
            _hand_over,
        ],
        wrapper_class=structlog.make_filtering_bound_logger(settings.level.upper()),
        logger_factory=lambda *_: writer,
    )
    logging.basicConfig(handlers=[_LibraryHandler()], level=logging.WARNING, force=True)
    logging.captureWarnings(True)


def tend_logs() -> None:
    """Writes what was held back and is now due. To be called about once a second."""
    if _writer:
        _writer.tend()


def is_repeating(job: str) -> bool:
    return _writer is not None and _writer.repeats.holds_job(job)


@atexit.register
def finish_logs() -> None:
    if _writer:
        _writer.finish()
