"""What every simulated vehicle did, edge by edge."""

import csv
import io
import re
from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple, TypeAlias

from dispatcher.layout.model import Layout

_FORMULA = re.compile(r"[=@]|[-+].*[(|!]")
"""What a spreadsheet would run. An id such as `-3_4` stays as it is, so that it still matches the layout."""


class Activity(NamedTuple):
    vehicle: str
    kind: Literal["drive", "pick", "drop"]
    job: str | None
    start: int
    end: int
    start_s: float
    end_s: float


Tracer: TypeAlias = Callable[[Activity], None]


def trace_csv(layout: Layout, activities: Iterable[Activity]) -> str:
    text, ids = io.StringIO(), layout.node_ids
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["vehicle", "activity", "job", "from", "to", "start_s", "end_s"])
    for each in sorted(activities, key=lambda each: (each.start_s, each.vehicle)):
        times = (f"{each.start_s:.3f}", f"{each.end_s:.3f}")
        names = (each.vehicle, each.kind, each.job or "", ids[each.start], ids[each.end])
        writer.writerow([*("'" + name if _FORMULA.match(name) else name for name in names), *times])
    return text.getvalue()
