"""Compares words as people type them, and knows those that mean "nothing" or "sum"."""

import re
import unicodedata
from collections.abc import Iterable

from dispatcher.errors import quoted

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad\u202a\u202c"))
_NOTHING = {
    "",
    "-",
    "--",
    "–",
    "—",
    "n/a",
    "#n/a",
    "na",
    "null",
    "(null)",
    "none",
    "nan",
    "nat",
    "\\n",
    "없음",
}
_TOTAL = re.compile(
    r"((grand |sub-? ?)?totals?|sum|summe|gesamt(summe)?|totale|totaal|σ)([ :(].*)?"
    r"|합 ?계|총 ?계|소 ?계|총합|계|合計|合计|总计"
)


def tidy(cell: str) -> str:
    """Without padding, invisible marks, or the ="001" with which exports protect leading zeros."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).translate(_INVISIBLE)
    if cell.startswith('="') and cell.endswith('"'):
        cell = cell[2:-1]
    return cell.strip()


def folded(text: str) -> str:
    """Equal for texts that differ only in case, spacing or character width."""
    return " ".join(unicodedata.normalize("NFKC", tidy(text)).casefold().split())


def bare(text: str) -> str:
    """Only the letters and digits, so that `Pick-up`, `pick_up` and `PickUp` are equal."""
    return "".join(filter(str.isalnum, folded(text[:200])))


def listed(names: Iterable[str], most: int = 8) -> str:
    """Users' names for a message."""
    names = list(names)
    shown = ", ".join(quoted(name, 40) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def means_nothing(cell: str) -> bool:
    return len(cell) < 7 and cell.lower() in _NOTHING


def means_total(cell: str) -> bool:
    return _TOTAL.fullmatch(cell.lower()) is not None
