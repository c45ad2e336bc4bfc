"""What a reader guessed or left out: not an error, but never silent."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from dispatcher.errors import quoted

_collected: ContextVar[list[str] | None] = ContextVar("notices", default=None)


def notice(message: str) -> None:
    collected = _collected.get()
    log = logging.getLogger("dispatcher.files")
    if collected is not None:
        collected.append(message)
    else:
        # Where no log is set up, Python prints the bare text on standard error.
        log.warning(
            "%s" if log.hasHandlers() else "warning: %s",
            message if message.isprintable() else quoted(message, 10_000),
        )


@contextmanager
def collected_notices() -> Iterator[list[str]]:
    """Gathers notices in a list, in place of logging them."""
    token = _collected.set(collected := list[str]())
    try:
        yield collected
    finally:
        _collected.reset(token)
