"""Matches the places in a table with those of a layout."""

import re
from collections.abc import Mapping
from functools import cached_property

from dispatcher.errors import did_you_mean, quoted
from dispatcher.files.notices import notice
from dispatcher.files.tables.cells import Table
from dispatcher.files.words import folded, means_nothing
from dispatcher.layout.model import Layout

_LIST_SEPARATOR = re.compile("[|;]")
_MOST_LISTED = 1000


def _loosely(name: str) -> str:
    """Spreadsheets turn the place 007 into 7, and data frames turn 7 into 7.0."""
    number = re.fullmatch(r"'?0*(\d+?)(?:[.,]0)?", name[:40])
    return number[1] if number else folded(name)


class Places:
    """Without a layout, every name is taken as it stands."""

    def __init__(self, layout: Layout | None) -> None:
        self._layout = layout

    @cached_property
    def _alike(self) -> dict[str, list[str]]:
        alike: dict[str, list[str]] = {}
        for name in dict.fromkeys([*self._layout.stations, *self._layout.node_ids] if self._layout else ()):
            alike.setdefault(_loosely(name), []).append(name)
        return alike

    def __bool__(self) -> bool:
        return self._layout is not None

    def has(self, name: str) -> bool:
        return _loosely(name) in self._alike

    def spelling(self, name: str) -> str | None:
        """The layout's spelling of a name, where exactly one place fits it."""
        if self._layout is None or self._layout.target(name) is not None:
            return str(name)
        alike = self._alike.get(_loosely(name), [])
        return alike[0] if len(alike) == 1 else None

    def find(self, name: str) -> str | None:
        """None for a cell that names nothing, or no place."""
        if self._layout is None and means_nothing(name) and name != "NA":
            return None
        return self.spelling(name)

    def names_in(self, cell: str, is_list: bool) -> list[str]:
        return [cell] if not is_list or self.has(cell) else list(map(str.strip, _LIST_SEPARATOR.split(cell)))

    def why_unknown(self, name: str) -> str:
        if alike := self._alike.get(_loosely(name)):
            return f"could be {quoted(alike[0])} or {quoted(alike[1])} of the layout"
        names = sorted((names[0] for names in self._alike.values()), key=lambda other: other[:3] != name[:3])
        return f"is not a station or node of the layout{did_you_mean(name, names)}"


def listed_with_lines(first_lines: Mapping[str, int]) -> str:
    shown = [f"{quoted(name)} (line {line})" for name, line in list(first_lines.items())[:_MOST_LISTED]]
    more = len(first_lines) - len(shown)
    return ", ".join(shown) + (f" and {more:,} more" if more else "")


def settle_unknown_places(table: Table, places: Places, *, can_skip: bool = True) -> None:
    """Names them all at once: in an error, or, where the options say so, as their rows are left out."""
    table.options.mark_used("skip_unknown_places")
    hits: list[tuple[int, str, list[str]]] = []
    for field, heading in table.headings.items():
        if heading.column.kind in ("place", "places"):
            cells, unknown = table.cells(field), {}
            for cell in set(cells):
                names = places.names_in(cell, heading.column.kind == "places")
                if names := [name for name in names if not places.find(name) and not means_nothing(name)]:
                    unknown[cell] = names
            hits += ((row, field, unknown[cell]) for row, cell in enumerate(cells) if cell in unknown)
    if not hits:
        return
    hits.sort(key=lambda hit: hit[0])
    first_lines: dict[str, int] = {}
    kept = [True] * table.size
    for row, _, names in hits:
        kept[row] = False
        for name in names:
            first_lines.setdefault(name, table.lines[row])
    share = f"{kept.count(False):,} of {table.size:,} rows"
    if can_skip and table.options.skip_unknown_places and any(kept):
        notice(f"{table.source}: {share} are left out for unknown places: {listed_with_lines(first_lines)}")
        table.keep(kept)
        return
    row, field, (name, *_) = hits[0]
    cell = table.cells(field)[row]
    cause = quoted(cell) + ("" if name == cell else f" holds {quoted(name)}, which")
    cause += f" {places.why_unknown(name)}"
    cause += "" if cause.endswith("?") else "."
    cause += f" Unknown places, in {share}: {listed_with_lines(first_lines)}"
    if can_skip and any(kept):
        cause += ". Add them to the layout, or leave those rows out with --skip-unknown-places"
    raise table.error(row, field, cause)


def optional_places(table: Table, field: str, places: Places) -> list[str | None]:
    cells = table.cells(field)
    found = {cell: places.find(cell) for cell in set(cells)}
    return [found[cell] for cell in cells]


def required_places(table: Table, field: str, places: Places) -> list[str]:
    found = optional_places(table, field, places)
    if None in found:
        raise table.error(found.index(None), field, "is empty")
    return [place for place in found if place]


def place_lists(table: Table, field: str, places: Places) -> list[tuple[str, ...]]:
    cells = table.cells(field)
    found = {cell: tuple(filter(None, map(places.find, places.names_in(cell, True)))) for cell in set(cells)}
    return [found[cell] for cell in cells]
