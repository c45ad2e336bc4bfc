"""Turns a text file into rows of cells."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from dispatcher.errors import InputError
from dispatcher.files.tables.memory import require_memory
from dispatcher.files.words import tidy

MOST_ROWS = 2_000_000
MOST_COLUMNS = 2000
HEADER_WITHIN_ROWS = 50
NO_RESULT = "=formula"
"""Stands for a formula whose result the workbook has not stored."""
_LONGEST_LINE = 1_000_000
_SEPARATORS = ",;\t| "
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True, slots=True)
class Looks:
    """What a sheet shows besides its texts, once all rows are read. Lines and columns count from 1."""

    merged: list[tuple[range, range]] = field(default_factory=list)
    """The lines and the columns of each merged cell."""
    coloured: set[tuple[int, int]] = field(default_factory=set)
    """The empty cells that have a colour."""
    hidden_lines: set[int] = field(default_factory=set)


@dataclass(frozen=True, slots=True)
class Grid:
    """One sheet of a workbook, or a text split at one separator. Empty rows are left out."""

    top: list[Row]
    rest: Iterator[Row]
    sheet: str | None = None
    separator: str | None = None
    looks: Looks = field(default_factory=Looks)

    @classmethod
    def of(cls, rows: Iterator[Row], sheet: str | None = None, separator: str | None = None) -> "Grid":
        rows = _limited(rows)
        top: list[Row] = []
        try:
            top.extend(islice(rows, HEADER_WITHIN_ROWS))
        except InputError as error:
            # This may be the wrong separator, so the error waits until the grid is chosen.
            rows = _failing(error)
        return cls(top, rows, sheet, separator)


def _failing(error: InputError) -> Iterator[Row]:
    yield from ()
    raise error


def _limited(rows: Iterator[Row]) -> Iterator[Row]:
    for row in rows:
        if row.line > MOST_ROWS + HEADER_WITHIN_ROWS:
            raise InputError(f"has more than the limit of {MOST_ROWS:,} rows")
        if len(row.cells) > MOST_COLUMNS and any(row.cells[MOST_COLUMNS:]):
            raise InputError(f"line {row.line}: has more than the limit of {MOST_COLUMNS:,} columns")
        if any(row.cells):
            yield row


def text_grids(text: str, separator: str | None) -> list[Grid]:
    """The text split in each way that it may be meant."""
    rows = text.count("\n")
    if rows > MOST_ROWS + HEADER_WITHIN_ROWS:
        raise InputError(f"has more than the limit of {MOST_ROWS:,} rows")
    require_memory(rows, len(text))
    if (at := text.find("\x00")) >= 0:
        line = text.count("\n", 0, at) + 1
        raise InputError(f"line {line}: holds a zero byte, so the file is damaged, or is not a table")
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() - 1 :]
    lines = text[:100_000].split("\n")[:3]
    # A spreadsheet that opened the file with the wrong separator saves each line as one quoted cell.
    if len(lines) > 1 and all(re.fullmatch(r'("[^",;\t]*+[,;\t](?:[^"]|"")*+")?', line) for line in lines):
        text = re.sub(r'(?m)^"(.*)"$', lambda line: line[1].replace('""', '"'), text)
    separators = separator or [s for s in _SEPARATORS if s == "," or s in text[:100_000]]
    return [Grid.of(_split(text, s), separator=s) for s in separators]


def _lines(text: str, separator: str) -> Iterator[str]:
    padding = re.compile(f'" +(?={re.escape(separator)}|$)')
    # One line at a time: a StringIO would copy the text, at four bytes a character, for each separator.
    for found in _LINE.finditer(text):
        line = found[0]
        if len(line) > _LONGEST_LINE:
            raise InputError(f"has a line longer than the limit of {_LONGEST_LINE:,} characters")
        if separator == " ":
            yield line.strip() + "\n"
        elif line.startswith("# ") and separator not in line:
            yield line.replace('"', "")
        else:
            yield padding.sub('"', line) if '" ' in line else line


def _split(text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(_lines(text, separator), delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            yield Row(line, [tidy(cell) for cell in cells])
            line = reader.line_num + 1
    except csv.Error as error:
        cause = "a cell is too long, or its" if "limit" in str(error) else "a"
        raise InputError(f"line {line}: {cause} quotation mark is not closed where the cell ends") from None
