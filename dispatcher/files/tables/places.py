"""Matches the places in a table with those of a layout."""

import re
from functools import cached_property

from dispatcher.errors import did_you_mean, quoted
from dispatcher.files.words import folded, means_nothing
from dispatcher.layout.model import Layout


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

    def has(self, name: str) -> bool:
        return _loosely(name) in self._alike

    def find(self, name: str, *, listed: bool = False) -> str | None:
        """The layout's spelling, or None for a cell that names nothing. Raises ValueError."""
        if self._layout is None:
            return None if means_nothing(name) and name != "NA" else str(name)
        if self._layout.target(name) is not None:
            return str(name)
        alike = self._alike.get(_loosely(name), [])
        if len(alike) == 1:
            return alike[0]
        if means_nothing(name):
            return None
        subject = f"holds {quoted(name)}, which " if listed else ""
        if alike:
            raise ValueError(f"{subject}could be {quoted(alike[0])} or {quoted(alike[1])} of the layout")
        names = sorted((names[0] for names in self._alike.values()), key=lambda other: other[:3] != name[:3])
        raise ValueError(f"{subject}is not a station or node of the layout{did_you_mean(name, names)}")
