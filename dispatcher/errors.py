"""The errors that a user is meant to read, and help with wording them."""

from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # `dispatcher --help` imports this module
    from pydantic import ValidationError


class InputError(Exception):
    """A file, flag, setting or message cannot be used. The text names the place and the cause."""


class ServiceError(Exception):
    """Something that the command needs (a broker, a port, a disk) is not to be had."""


def quoted(value: object, limit: int = 60) -> str:
    """Users' text for a message: escaped, so that it cannot forge a line, and cut short."""
    text = repr(value[: limit + 1] if isinstance(value, str) else value)
    return text if len(text) <= limit + 2 else text[:limit] + "…"


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A suggestion to append to a message, or nothing."""
    close = get_close_matches(word[:60], list(islice(known, 2000)), n=1)
    return f"; did you mean {quoted(close[0])}?" if close else ""


def describe_invalid(error: "ValidationError", most: int = 3) -> str:
    """One line that names each wrong key and what is wrong with it."""
    problems = []
    for problem in error.errors(include_url=False, include_input=False)[:most]:
        key = "".join(f"[{part}]" if isinstance(part, int) else f".{part[:60]}" for part in problem["loc"])
        cause = problem["msg"].removeprefix("Value error, ")
        problems.append(f"{key.lstrip('.')}: {cause}" if key else cause)
    if error.error_count() > most:
        problems.append(f"and {error.error_count() - most} more")
    return "; ".join(problems)
