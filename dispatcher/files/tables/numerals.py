"""Reads numbers with either decimal mark, grouped digits and a unit behind them."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

_NUMBER = re.compile(r"'?([+-]?(?:\d|[.,]\d)(?:[\d.,']| (?=\d{3}(?!\d)))*+(?:[eE][+-]?\d{1,3})?) ?(\D*)")
_ACCOUNTANTS_MINUS = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")
_SPELLING = {
    mark: re.compile(
        rf"[+-]?(?:\d*|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+|[1-9]\d?(?:,\d\d)+{group}\d{{3}})"
        rf"(?:\{mark}\d*)?(?:[eE][+-]?\d+)?"
    )
    for mark, group in ((".", ","), (",", r"\."))
}


class Exact(str):
    """A number that a workbook stored as one, so that its decimal mark is in no doubt."""

    __slots__ = ()


class Numeral(NamedTuple):
    digits: str
    unit: str
    values: dict[str, float]
    """By each decimal mark with which the digits make sense."""

    @property
    def in_doubt(self) -> bool:
        return len(set(self.values.values())) > 1


def numeral(cell: str) -> Numeral | None:
    if len(cell) > 60:
        return None
    if isinstance(cell, Exact) or (cell.isascii() and cell.isdigit()):
        digits, _, unit = cell.partition(" ")
        return Numeral(digits, unit, dict.fromkeys(".,", float(digits)))
    if negative := _ACCOUNTANTS_MINUS.fullmatch(cell):
        cell = f"-{negative[1] or negative[2]}"
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("’", "'")
    if not (found := _NUMBER.fullmatch(cell)):
        return None
    values = {
        mark: float(re.sub(f"[^\\d{mark}eE+-]", "", found[1]).replace(mark, "."))
        for mark, spelling in _SPELLING.items()
        if spelling.fullmatch(found[1])
    }
    return Numeral(found[1], found[2], values) if values else None


def marks_shown(numerals: Iterable[Numeral], most: float) -> set[str]:
    """The decimal marks that a column's numbers give away, by their spelling or by exceeding `most`."""
    marks: set[str] = set()
    doubtful, whole = [], []
    for number in numerals:
        if len(number.values) == 1:
            marks.update(number.values)
        elif number.in_doubt and not number.unit and max(number.values.values()) > most:
            marks.add(min(number.values, key=number.values.__getitem__))
        elif number.in_doubt:
            doubtful.append(number.digits)
        elif number.digits.isdigit() and float(number.digits):
            whole.append(float(number.digits))
    if marks or not whole or not doubtful or len({digits[-4] for digits in doubtful}) > 1:
        return marks
    # What writes 800 without decimals would write 5, not 5,000, for five: so that mark groups thousands.
    if max(whole) < 1000 and any(digits.endswith("0") for digits in doubtful):
        return {".", ","} - {doubtful[0][-4]}
    return marks
