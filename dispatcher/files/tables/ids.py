"""Reads a table's column of ids."""

import re

from dispatcher.errors import quoted
from dispatcher.files.notices import notice
from dispatcher.files.tables.cells import Table
from dispatcher.names import MAX_ID_LENGTH, topic_level

_WITHOUT_IDS = "; --column jobs:id= numbers the jobs instead"


def _checked(table: Table, in_topics: bool, remedy: str) -> list[str]:
    cells = table.cells("id")
    # Data frames write the ids 1, 2, 3 as 1.0, 2.0, 3.0.
    if all(re.fullmatch(r"\d+\.0", cell) for cell in cells):
        cells = [cell.removesuffix(".0") for cell in cells]
    for row, cell in enumerate(cells):
        if not cell:
            raise table.error(row, "id", f"is empty{remedy}")
        try:
            topic_level(cell if in_topics else "id")
        except ValueError as error:
            raise table.error(row, "id", f"{quoted(cell)} {error}{remedy}") from None
    return list(map(str, cells))


def _repeats(ids: list[str]) -> list[int]:
    """The rows whose id an earlier row has."""
    seen: set[str] = set()
    rows = []
    for row, name in enumerate(ids):
        if name in seen:
            rows.append(row)
        seen.add(name)
    return rows


def unique_ids(table: Table, *, in_topics: bool = True, remedy: str = "") -> list[str]:
    ids = _checked(table, in_topics, remedy)
    for row in _repeats(ids):
        first = table.lines[ids.index(ids[row])]
        raise table.error(row, "id", f"{quoted(ids[row])} is also on line {first}{remedy}")
    return ids


def job_ids(table: Table, prefix: str, *, may_repeat: bool) -> list[str]:
    """A history may use a pallet's id for each of its moves. The second is then `P1~2`."""
    if "id" not in table.headings:
        return [f"{prefix}-{number}" for number in table.row_numbers]
    if not may_repeat:
        return unique_ids(table, remedy=_WITHOUT_IDS)
    ids = _checked(table, True, _WITHOUT_IDS)
    if not (repeats := _repeats(ids)):
        return ids
    taken, counts, example = set(ids), dict[str, int](), ids[repeats[0]]
    for row in repeats:
        name = ids[row]
        while ids[row] in taken:
            counts[name] = counts.get(name, 1) + 1
            suffix = f"~{counts[name]}"
            ids[row] = name[: MAX_ID_LENGTH - len(suffix)] + suffix
        taken.add(ids[row])
    notice(
        f"{table.source}: ids repeat in {len(repeats):,} of {table.size:,} rows. Each row counts as a job "
        f"of its own, so {quoted(example)} on line {table.lines[repeats[0]]} becomes "
        f"{quoted(ids[repeats[0]])}. Remove the rows that are copies{_WITHOUT_IDS}"
    )
    return ids
