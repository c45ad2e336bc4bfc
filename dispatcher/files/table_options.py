"""What a user may say about a table that the table does not say itself."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, slots=True)
class TableOptions:
    """None means: find it out from the file, and refuse the file where that cannot be done."""

    columns: tuple[tuple[str, str], ...] = ()
    """Pairs of a field and its header. An empty header leaves the field unread."""
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    timezone: str | None = None
    time_unit: str | None = None
    duration_unit: str | None = None
    weight_unit: str | None = None
    speed_unit: str | None = None
    length_unit: str | None = None


DETECT = TableOptions()
