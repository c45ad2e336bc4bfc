"""A table whose columns are known, and its cells as texts, places and numbers."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property

from dispatcher.errors import InputError, quoted
from dispatcher.files.tables.dates import spelt_out_seconds
from dispatcher.files.tables.delimited import NO_RESULT, Row
from dispatcher.files.tables.headers import Heading
from dispatcher.files.tables.numerals import Exact, Numeral, marks_shown, numeral
from dispatcher.files.tables.options import TableOptions
from dispatcher.files.tables.places import Places
from dispatcher.files.tables.units import DURATION, UNCLEAR_UNITS, WEIGHT
from dispatcher.files.words import bare, means_nothing
from dispatcher.names import topic_level

_LIST_SEPARATOR = re.compile("[|;]")


def _with_unit(cell: str, unit: str) -> str:
    is_weight = WEIGHT.factor(unit) or bare(unit) in UNCLEAR_UNITS
    return type(cell)(f"{cell} {unit}") if is_weight and cell[-1:].isdigit() else cell


class Table:
    """Each reading gives one value a row; None where the cell is empty or the column absent."""

    def __init__(
        self,
        source: str,
        headings: Mapping[str, Heading],
        rows: Sequence[Row],
        options: TableOptions,
        separator: str | None = None,
    ) -> None:
        self.source = source
        self.headings = headings
        self.rows = rows
        self.options = options
        self._separator = separator

    def cells(self, field: str) -> list[str]:
        if field not in self.headings:
            return [""] * len(self.rows)
        at = self.headings[field].position
        column = [cells[at] if at < len(cells) else "" for _, cells in self.rows]
        if NO_RESULT in column:
            cause = "its formula has no stored result; open and save the workbook once"
            raise self.error(column.index(NO_RESULT), field, cause)
        if field == "weight_kg" and "weight_unit" in self.headings and not self.headings[field].unit:
            return list(map(_with_unit, column, self.cells("weight_unit")))
        return column

    def error(self, row: int, field: str, cause: str) -> InputError:
        header = self.headings[field].text if field in self.headings else field
        return InputError(f"{self.source}: line {self.rows[row].line}, column {quoted(header)}: {cause}")

    @contextmanager
    def blaming(self, field: str, cell: str) -> Iterator[None]:
        """Turns a ValueError about a cell into an error that names the first line with that cell."""
        try:
            yield
        except ValueError as error:
            raise self.error(self.cells(field).index(cell), field, f"{quoted(cell)} {error}") from None

    def filled(self, field: str) -> list[str]:
        cells = self.cells(field)
        if "" in cells:
            raise self.error(cells.index(""), field, "is empty")
        return cells

    def texts(self, field: str) -> list[str | None]:
        return [None if means_nothing(cell) else str(cell) for cell in self.cells(field)]

    def lists(self, field: str) -> list[tuple[str, ...]]:
        """Of words, which may be separated by commas too."""
        return [
            tuple(filter(None, map(str.strip, re.split("[|;,]", text)))) if text else ()
            for text in self.texts(field)
        ]

    def ids(self, field: str, *, in_topics: bool = True) -> list[str]:
        first_row: dict[str, int] = {}
        cells = self.filled(field)
        # Data frames write the ids 1, 2, 3 as 1.0, 2.0, 3.0.
        if all(re.fullmatch(r"\d+\.0", cell) for cell in cells):
            cells = [cell.removesuffix(".0") for cell in cells]
        for row, cell in enumerate(cells):
            try:
                topic_level(cell if in_topics else "id")
            except ValueError as error:
                raise self.error(row, field, f"{quoted(cell)} {error}") from None
            if (first := first_row.setdefault(str(cell), row)) != row:
                raise self.error(row, field, f"{quoted(cell)} is also on line {self.rows[first].line}")
        return list(first_row)

    def places(self, field: str, places: Places) -> list[str | None]:
        cells, found = self.cells(field), {}
        for cell in dict.fromkeys(cells):
            with self.blaming(field, cell):
                found[cell] = places.find(cell)
        return [found[cell] for cell in cells]

    def required_places(self, field: str, places: Places) -> list[str]:
        found = self.places(field, places)
        if None in found:
            raise self.error(found.index(None), field, "is empty")
        return [place for place in found if place]

    def place_lists(self, field: str, places: Places) -> list[tuple[str, ...]]:
        cells, found = self.cells(field), {}
        for cell in dict.fromkeys(cells):
            with self.blaming(field, cell):
                names = [cell] if places.has(cell) else _LIST_SEPARATOR.split(cell)
                found[cell] = tuple(filter(None, (places.find(name.strip(), listed=True) for name in names)))
        return [found[cell] for cell in cells]

    @cached_property
    def _marks(self) -> dict[str, set[str]]:
        """For each column of numbers, the decimal marks that it gives away."""
        marks = {}
        for field, heading in self.headings.items():
            if heading.column.kind != "text":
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
        flagged = quantity.factor(getattr(self.options, quantity.option))
        factor = quantity.factor(named) or flagged or (None if named else quantity.factor(quantity.default))
        if factor is None:
            cause = f"has the unclear unit {quoted(named)}" if named else "has no unit"
            raise ValueError(f"{cause}; name it with {quantity.flag} ({quantity.examples})")
        return factor

    def numbers(self, field: str, words: Mapping[str, float] | None = None) -> list[float | None]:
        """In kg, s, m/s or m. `words` are those that may stand for a number."""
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
