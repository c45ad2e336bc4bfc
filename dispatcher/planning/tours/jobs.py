"""Tours as a table of multi-stop jobs, for `dispatcher submit` and `dispatcher replay`."""

import csv
import io
import re
from collections.abc import Sequence

from dispatcher.errors import InputError, quoted
from dispatcher.files.notices import notice
from dispatcher.files.tables.units import WEIGHT
from dispatcher.files.words import means_nothing, tidy
from dispatcher.names import topic_level
from dispatcher.planning.tours.plan import Task
from dispatcher.planning.tours.problem import DEPOT, Tour

_MOST_VIA = 1000
_WORD_JOINER = "\u2060"


def require_writable(task: Task, prefix: str) -> None:
    try:
        topic_level(f"{prefix}-{len(task.problem.stops)}")
    except ValueError as error:
        raise InputError(f"--job-prefix: {error}") from None
    for place in task.sites.places:
        if re.search("[|;]", place) or tidy(place) != place or (means_nothing(place) and place != "NA"):
            raise InputError(
                f"--out: the place {quoted(place)} cannot stand in a job table's list of stops; "
                "rename it without '|', ';' or padding, and not to a word that means 'nothing'"
            )


def job_table(task: Task, tours: Sequence[Tour], prefix: str) -> str:
    """Each job leaves the depot, calls at its stops and returns. A demand without a unit is in kg."""
    kg_per_unit = WEIGHT.factor(task.demand_unit)
    if task.demand_unit and not kg_per_unit:
        notice(
            f"--out: the demands are in {quoted(task.demand_unit)}, but their sums are written as weight_kg, "
            "so a tour may go to a vehicle that cannot carry it. Correct that column, or give them in kg or t"
        )
    places, text = task.sites.places, io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["id", "time", "pickup", "via", "dropoff", "weight_kg"])
    for number, tour in enumerate(tours, 1):
        if len(tour) > _MOST_VIA:
            raise InputError(
                f"--out: a job has at most {_MOST_VIA:,} stops; shorten the tours with --max-length"
            )
        load = task.problem.load(tour) * (kg_per_unit or 1)
        row = [f"{prefix}-{number}", "0", places[DEPOT], "|".join(places[s] for s in tour), places[DEPOT]]
        writer.writerow([*map(_as_text, row), f"{load:.12g}" if load else ""])
    return text.getvalue()


def _as_text(cell: str) -> str:
    """An invisible mark keeps a spreadsheet from running the cell as a formula. The table reader drops it."""
    return _WORD_JOINER + cell if cell.lstrip().startswith(tuple("=+-@＝＋－＠")) else cell
