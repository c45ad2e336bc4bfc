"""Prints rows that end in a sentence, such as jobs with their reasons, within the terminal's width."""

import os
import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from unicodedata import combining, east_asian_width

from dispatcher.cli.output import printable

_WIDTH_OFF_TERMINAL = 200
_NARROWEST_SENTENCE = 32
_GAP, _INDENT = "  ", "    "


def output_width() -> int:
    """A pipe gets long lines, which are easier to search, unless COLUMNS is set."""
    is_known = sys.stdout.isatty() or "COLUMNS" in os.environ
    return max(20, shutil.get_terminal_size().columns) if is_known else _WIDTH_OFF_TERMINAL


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if combining(c) else 2 if east_asian_width(c) in "WF" else 1 for c in text)


def wrapped(text: str, width: int) -> Iterator[str]:
    """Breaks at spaces, and inside a word only if that is too long for a line."""
    while _width(text) > width:
        end = width
        while _width(text[:end]) > width:
            end -= 1
        space = text.rfind(" ", 1, end + 1)
        end = space if space > 0 else end
        yield text[:end].rstrip()
        text = text[end:].lstrip()
    yield text


def print_wrapped(text: str) -> None:
    print(*wrapped(printable(text), output_width()), sep="\n")


def listing(headers: Sequence[str], rows: Iterable[Sequence[object]], width: int) -> Iterator[str]:
    """Where the last column would be too narrow, each row's sentence goes below it."""
    table = [list(headers), *(["" if cell is None else printable(cell) for cell in row] for row in rows)]
    widths = [max(_width(row[column]) for row in table) for column in range(len(headers) - 1)]
    margin = sum(widths) + len(_GAP) * len(widths)
    is_beside = width - margin >= min(_NARROWEST_SENTENCE, max(_width(row[-1]) for row in table))
    for number, (*cells, sentence) in enumerate(table):
        start = "".join(
            cell + " " * (most - _width(cell)) + _GAP for cell, most in zip(cells, widths, strict=True)
        )
        if is_beside:
            for at, line in enumerate(wrapped(sentence, width - margin)):
                yield ((" " * margin if at else start) + line).rstrip()
        else:
            yield from wrapped(start.rstrip(), width)
            if number and sentence:
                yield from (_INDENT + line for line in wrapped(sentence, width - len(_INDENT)))


def print_listing(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(*listing(headers, rows, output_width()), sep="\n")
