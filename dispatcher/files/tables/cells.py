"""A table whose columns are known, and its cells as texts and numbers."""

import math
import re
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import compress, islice
from typing import NamedTuple

from dispatcher.errors import InputError, quoted
from dispatcher.files.tables.dates import spelt_out_seconds
from dispatcher.files.tables.delimited import NO_RESULT, Row
from dispatcher.files.tables.headers import Heading
from dispatcher.files.tables.numerals import Exact, Numeral, marks_shown, numeral
from dispatcher.files.tables.options import TableOptions
from dispatcher.files.tables.units import DURATION, UNCLEAR_UNITS, WEIGHT
from dispatcher.files.words import bare, means_nothing

_ROWS_AT_ONCE = 10_000
_SAMPLE_CELLS = 50


def _with_unit(cell: str, unit: str, is_guessed: bool) -> str:
    is_weight = WEIGHT.factor(unit) or bare(unit) in UNCLEAR_UNITS or not (is_guessed or means_nothing(unit))
    return type(cell)(f"{cell} {unit}") if is_weight and cell[-1:].isdigit() else cell


def _column(rows: Sequence[Row], at: int) -> list[str]:
    return [cells[at] if at < len(cells) else "" for _, cells in rows]


class UnreadColumn(NamedTuple):
    position: int
    header: str
    sample: list[str]
    """Some of its cells that are not empty."""


class Table:
    """Each reading gives one value a row; None where the cell is empty or the column absent."""

    def __init__(
        self,
        source: str,
        headings: Mapping[str, Heading],
        rows: Iterable[Row],
        options: TableOptions,
        separator: str | None = None,
        header: Sequence[str] = (),
    ) -> None:
        """Keeps only the columns that are read, so that a long table fits into memory."""
        self.source = source
        self.headings = headings
        self.options = options
        self.titles: Sequence[str] = ()
        """The texts above the header."""
        self.lines = array("i")
        self._separator = separator
        self._columns: dict[str, list[str]] = {field: [] for field in headings}
        read = {heading.position for heading in headings.values()}
        samples: dict[int, dict[str, None]] = {at: {} for at in range(len(header)) if at not in read}
        rows = iter(rows)
        while batch := list(islice(rows, _ROWS_AT_ONCE)):
            self.lines.extend(row.line for row in batch)
            for field, heading in headings.items():
                # Equal cells share one string, but a workbook's number stays apart from a text like it.
                same: dict[str, str] = {}
                cells = _column(batch, heading.position)
                self._columns[field] += (same.setdefault(c, c) if type(c) is str else c for c in cells)
            for at, sample in samples.items():
                if len(sample) < _SAMPLE_CELLS:
                    sample |= dict.fromkeys(c for c in _column(batch, at) if not means_nothing(c))
        self.unread = [
            UnreadColumn(at, header[at], list(sample)[:_SAMPLE_CELLS])
            for at, sample in samples.items()
            if sample
        ]
        self.row_numbers: Sequence[int] = range(1, self.size + 1)
        """They stay as they are when rows are left out."""
        options.mark_used("decimal")

    @property
    def size(self) -> int:
        """The number of rows."""
        return len(self.lines)

    def keep(self, kept: Sequence[bool]) -> None:
        self.lines = array("i", compress(self.lines, kept))
        self.row_numbers = array("i", compress(self.row_numbers, kept))
        self._columns = {field: list(compress(cells, kept)) for field, cells in self._columns.items()}

    def cells(self, field: str) -> list[str]:
        if field not in self.headings:
            return [""] * self.size
        column = self._columns[field]
        if NO_RESULT in column:
            cause = "its formula has no stored result; open and save the workbook once"
            raise self.error(column.index(NO_RESULT), field, cause)
        if field == "weight_kg" and self.has_weight_units:
            is_guessed = self.headings["weight_unit"].is_guessed
            pairs = zip(column, self.cells("weight_unit"), strict=True)
            return [_with_unit(cell, unit, is_guessed) for cell, unit in pairs]
        return column

    @property
    def has_weight_units(self) -> bool:
        """Whether the weights take their unit from another column."""
        return {"weight_kg", "weight_unit"} <= self.headings.keys() and not self.headings["weight_kg"].unit

    def error(self, row: int, field: str, cause: str) -> InputError:
        """A table without a source holds a command's flags."""
        header = self.headings[field].text if field in self.headings else field
        place = f"{self.source}: line {self.lines[row]}, column {quoted(header)}" if self.source else header
        return InputError(f"{place}: {cause}")

    @contextmanager
    def blaming(self, field: str, cell: str) -> Iterator[None]:
        """Turns a ValueError about a cell into an error that names the first line with that cell."""
        try:
            yield
        except ValueError as error:
            raise self.error(self.cells(field).index(cell), field, f"{quoted(cell)} {error}") from None

    def texts(self, field: str) -> list[str | None]:
        if field not in self.headings:
            return [None] * self.size
        return [None if means_nothing(cell) else str(cell) for cell in self.cells(field)]

    def lists(self, field: str) -> list[tuple[str, ...]]:
        """Of words, which may be separated by commas too."""
        return [
            tuple(filter(None, map(str.strip, re.split("[|;,]", text)))) if text else ()
            for text in self.texts(field)
        ]

    @cached_property
    def _marks(self) -> dict[str, set[str]]:
        """For each column of numbers, the decimal marks that it gives away."""
        marks = {}
        for field, heading in self.headings.items():
            if heading.column.is_numeric:
                cells = {
                    cell for cell in self.cells(field) if not isinstance(cell, Exact) and ":" not in cell
                }
                marks[field] = marks_shown(filter(None, map(numeral, cells)), self._most(heading))
        return marks

    def _most(self, heading: Heading) -> float:
        """The column's upper bound in the unit of its cells."""
        quantity = heading.column.quantity
        if quantity is None or heading.column.kind == "time":
            return math.inf
        factor = quantity.factor(heading.unit) or quantity.factor(getattr(self.options, quantity.option))
        return heading.column.most / factor if factor else math.inf

    def value(self, field: str, number: Numeral, factor: float = 1) -> float:
        """Settles the decimal mark by the flag, else the column, else the other columns, else good sense."""
        if (mark := self.options.decimal) and mark in number.values:
            return number.values[mark] * factor
        if self.options.decimal and len(self._marks[field] | set(number.values)) > 1:
            raise ValueError("is not a number with the decimal mark that --decimal names")
        if not number.in_doubt:
            return next(iter(number.values.values())) * factor
        marks = self._marks[field] or set().union(*self._marks.values())
        if not marks and self._separator == "," and "." in number.digits:
            marks = {"."}
        if len(marks) != 1:
            most = self.headings[field].column.most
            marks = {mark for mark, value in number.values.items() if abs(value * factor) <= most}
        if len(marks) != 1:
            point, comma = number.values["."], number.values[","]
            raise ValueError(
                f"is {point:g} with --decimal point and {comma:g} with --decimal comma; say which"
            )
        return number.values[next(iter(marks))] * factor

    def factor(self, field: str, unit: str) -> float:
        """By the cell's unit, else the header's, else the flag's."""
        heading = self.headings[field]
        quantity = heading.column.quantity
        if quantity is None:
            return 1
        if unit and not quantity.factor(unit) and not bare(unit).startswith("ton"):
            raise ValueError(f"is not a number in a known unit ({quantity.examples})")
        named = unit or heading.unit
        if not quantity.factor(named):
            self.options.mark_used(quantity.option)
        flagged = quantity.factor(getattr(self.options, quantity.option))
        factor = quantity.factor(named) or flagged or (None if named else quantity.factor(quantity.default))
        if factor is None:
            cause = f"has the unclear unit {quoted(named)}" if named else "has no unit"
            raise ValueError(f"{cause}; name it with {quantity.flag} ({quantity.examples})")
        return factor

    def numbers(self, field: str, words: Mapping[str, float] | None = None) -> list[float | None]:
        """In kg, s, m/s or m. `words` are those that may stand for a number."""
        if field not in self.headings:
            return [None] * self.size
        cells = self.cells(field)
        found: dict[tuple[str, type], float | None] = {}
        units: dict[str, str] = {}
        for cell, kind in dict.fromkeys(zip(cells, map(type, cells), strict=True)):
            with self.blaming(field, cell):
                if words and bare(cell) in words:
                    found[cell, kind] = float(words[bare(cell)])
                else:
                    found[cell, kind] = None if means_nothing(cell) else self._number(field, cell, units)
        return [found[cell, type(cell)] for cell in cells]

    def _number(self, field: str, cell: str, units: dict[str, str]) -> float:
        column = self.headings[field].column
        if number := numeral(cell):
            value = self.value(field, number, self.factor(field, number.unit))
            if column.quantity is None and number.unit:
                units.setdefault(bare(number.unit).removesuffix("s"), cell)
                if len(units) > 1 or not number.unit.isalpha() or number.unit.lower() == "k":
                    raise ValueError("is not a plain number, or not in the unit of the column's other cells")
        elif column.quantity is DURATION:
            value = self._duration_s(field, cell)
        else:
            raise ValueError("is not a number")
        if not column.least <= value <= column.most:
            raise ValueError(
                "must not be negative" if column.least == 0 > value else "is too large to be meant"
            )
        return float(f"{value:.15g}")  # so that 1.1 t is 1100 kg, and fits a vehicle of 1100 kg

    def _duration_s(self, field: str, cell: str) -> float:
        if (seconds := spelt_out_seconds(cell)) is not None:
            return seconds
        if not (clock := re.fullmatch(r"(\d{1,6}):([0-5]\d(?:\.\d+)?)", cell)):
            raise ValueError("is not a duration")
        hint = bare(self.headings[field].unit or "")
        unit = {"mmss": "min", "hhmm": "h", "hmm": "h"}.get(hint, hint)
        if not DURATION.factor(unit):
            self.options.mark_used(DURATION.option)
        factor = DURATION.factor(unit) or DURATION.factor(self.options.duration_unit)
        if factor is None:
            raise ValueError(
                "may be minutes:seconds or hours:minutes; say which with --duration-unit min or h"
            )
        return (int(clock[1]) * 60 + float(clock[2])) * (60 if factor == 3600 else 1)

    def whole_numbers(self, field: str, words: Mapping[str, float] | None = None) -> list[int | None]:
        numbers = self.numbers(field, words)
        for row, number in enumerate(numbers):
            if number is not None and not number.is_integer():
                raise self.error(row, field, f"{number:g} is not a whole number")
        return [None if number is None else int(number) for number in numbers]
