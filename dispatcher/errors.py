"""The errors that a user is meant to read, and help with wording them."""

import re
import reprlib
from collections.abc import Iterable
from difflib import get_close_matches
from heapq import nsmallest
from itertools import islice
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # `dispatcher --help` imports this module
    from pydantic import ValidationError

_MOST_NAMES, _FEW_NAMES, _SHORTLIST = 2000, 48, 6
_LONGEST_NAME, _SHORT_NAME = 256, 30
_MOST_PIECES = 12
_MOST_PROBLEMS = 100
_UNION_MEMBER = re.compile(r"str|int|float|bool|constrained-\w+|[\w-]*\[.*\]", re.DOTALL)
"""Pydantic names the alternative that it tried as if that were a key."""
_CAUSES = (
    ("value_error|assertion_error", "{error}"),
    ("missing.*", "is missing"),
    ("extra_forbidden|unexpected_.*", "is not known"),
    ("greater_than", "must be above {gt}"),
    ("greater_than_equal", "must be at least {ge}"),
    ("less_than", "must be below {lt}"),
    ("less_than_equal", "must be at most {le}"),
    ("too_short", "must have at least {min_length} items"),
    ("too_long", "must have at most {max_length} items"),
    ("string_too_short", "must have at least {min_length} characters"),
    ("string_too_long", "must have at most {max_length} characters"),
    ("string_unicode", "must be valid Unicode text"),
    ("string_type", "must be text"),
    ("string_pattern_mismatch", "must match the pattern {pattern}"),
    ("literal_error|enum", "must be {expected}"),
    ("union_tag_invalid", "its {discriminator} must be one of {expected_tags}"),
    ("union_tag_not_found", "lacks the key {discriminator}"),
    ("finite_number", "must be a finite number"),
    ("int_parsing_size", "is too large"),
    ("int_.*", "must be a whole number"),
    ("float_.*", "must be a number"),
    ("bool_.*", "must be true or false"),
    ("path_type", "must be the name of a file or folder"),
    ("none_required", "must be null"),
    ("date.*", "must be a time in ISO 8601"),
    ("(list|tuple|set|frozen_set|iterable|named_tuple|arguments)_type", "must be a list"),
    ("(dict|mapping|model|model_attributes|dataclass)_type", "must be an object with keys and values"),
    ("json_invalid", "is not valid JSON"),
    ("recursion_.*", "is nested too deeply"),
)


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
    spelt = {name.lower(): name for name in islice(known, _MOST_NAMES)}
    word, names = word[:_LONGEST_NAME].lower(), list(spelt)
    if len(names) > _FEW_NAMES or len(word) > _SHORT_NAME:
        names = _shortlist(word, names)
    by_ends = {_ends(name): spelt[name] for name in names}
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
    """One line that names each wrong key and what is wrong with it, in our own words."""
    causes: dict[str, dict[str, None]] = {}
    for problem in error.errors(include_url=False, include_input=False)[:_MOST_PROBLEMS]:
        parts = [part for part in problem["loc"] if not _UNION_MEMBER.fullmatch(str(part))]
        key = "".join(f"[{part}]" if isinstance(part, int) else f".{part[:60]}" for part in parts)
        causes.setdefault(key.lstrip("."), {})[_cause(problem["type"], problem.get("ctx", {}))] = None
    problems = [
        f"{key}: " * bool(key) + ", or ".join(each).replace(", or must be ", " or ")
        for key, each in causes.items()
    ]
    if len(problems) > most:
        more = len(problems) - most + max(0, error.error_count() - _MOST_PROBLEMS)
        problems[most:] = [f"and {more} more"]
    return "; ".join(problems)


def _cause(kind: str, context: dict[str, Any]) -> str:
    """A kind of error that is not known here still gets none of pydantic's words."""
    if context.get("min_length") == 1:
        return "must not be empty"
    shown = {name: f"{value:.15g}" if isinstance(value, float) else value for name, value in context.items()}
    return next((text for kinds, text in _CAUSES if re.fullmatch(kinds, kind)), "is not valid").format_map(
        shown
    )
