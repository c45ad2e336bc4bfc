"""The errors that a user is meant to read, and help with wording them."""

import reprlib
from collections.abc import Iterable
from difflib import get_close_matches
from heapq import nsmallest
from itertools import islice
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # `dispatcher --help` imports this module
    from pydantic import ValidationError

_MOST_NAMES, _FEW_NAMES, _SHORTLIST = 2000, 48, 6
_LONGEST_NAME, _SHORT_NAME = 256, 30
_MOST_PIECES = 12


class InputError(Exception):
    """A file, flag, setting or message cannot be used. The text names the place and the cause."""


class ServiceError(Exception):
    """Something that the command needs (a broker, a port, a disk) is not to be had."""


def quoted(value: object, limit: int = 60) -> str:
    """Users' text for a message: escaped, so that it cannot forge a line, and cut short."""
    if isinstance(value, list | dict):
        text = reprlib.repr(value)  # YAML's aliases can make a small file a vast value
    else:
        text = repr(value[: limit + 1] if isinstance(value, str) else value)
    return text if len(text) <= limit + 2 else text[:limit] + "…"


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A suggestion to append to a message, or nothing. It takes a few milliseconds, whatever the input."""
    word, names = word[:_LONGEST_NAME], list(islice(known, _MOST_NAMES))
    if len(names) > _FEW_NAMES or len(word) > _SHORT_NAME:
        names = _shortlist(word, names)
    by_ends = {_ends(name): name for name in names}
    close = get_close_matches(_ends(word), by_ends, n=1)
    return f"; did you mean {quoted(by_ends[close[0]])}?" if close else ""


def _shortlist(word: str, names: list[str]) -> list[str]:
    """Narrows the names down by each piece of the word that some of them contain, since difflib is slow."""
    size = max(2 if len(word) < 6 else 3, -(-len(word) // _MOST_PIECES))
    for start in range(0, len(word), size // 2):
        if len(names) <= _SHORTLIST:
            return names
        piece = word[start : start + size]
        names = [name for name in names if piece in name] or names
    return nsmallest(_SHORTLIST, names, key=lambda name: abs(len(name) - len(word)))


def _ends(name: str) -> str:
    return name if len(name) <= 2 * _SHORT_NAME else name[:_SHORT_NAME] + name[-_SHORT_NAME:]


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
