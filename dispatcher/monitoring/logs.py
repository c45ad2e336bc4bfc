"""Sets the logs up: JSON lines, or readable lines on a terminal. Libraries' logs take the same way."""

import logging
import sys
from contextlib import suppress
from typing import Any, TextIO

import structlog
from structlog.typing import EventDict, Processor

from dispatcher.settings.monitoring import LogSettings

log: structlog.typing.FilteringBoundLogger = structlog.get_logger()

_ON_EVERY_LINE = ("job", "vehicle", "epoch")


class _Writer:
    """A full disk or a closed pipe under the log must not stop dispatch."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def msg(self, line: str) -> None:
        with suppress(OSError, ValueError):
            self._stream.write(line + "\n")
            self._stream.flush()

    debug = info = warning = error = critical = exception = msg


class _LibraryHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        level = min(max(record.levelno // 10 * 10, logging.DEBUG), logging.ERROR)
        failure = {"exc_info": record.exc_info} if record.exc_info else {}
        log.log(level, "library", logger=record.name, reason=record.getMessage(), **failure)


def _add_common_fields(_logger: Any, _method: str, event: EventDict) -> EventDict:
    for name in _ON_EVERY_LINE:
        event.setdefault(name, None)
    return event


def _for_reading(_logger: Any, _method: str, event: EventDict) -> EventDict:
    def plain(name: str, value: Any) -> Any:
        return (
            repr(value)
            if isinstance(value, str) and name != "exception" and not value.isprintable()
            else value
        )

    return {name: plain(name, value) for name, value in event.items() if value is not None}


def configure_logs(settings: LogSettings, stream: TextIO | None = None) -> None:
    stream = stream or sys.stderr
    is_text = settings.format == "text" or (settings.format == "auto" and stream.isatty())
    rendering: list[Processor] = (
        [_for_reading, structlog.dev.ConsoleRenderer(colors=stream.isatty(), sort_keys=False)]
        if is_text
        else [_add_common_fields, structlog.processors.JSONRenderer()]
    )
    writer = _Writer(stream)
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso", utc=True),
            structlog.processors.format_exc_info,
            *rendering,
        ],
        wrapper_class=structlog.make_filtering_bound_logger(settings.level.upper()),
        logger_factory=lambda *_: writer,
        cache_logger_on_first_use=True,
    )
    logging.basicConfig(handlers=[_LibraryHandler()], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
