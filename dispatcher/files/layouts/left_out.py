"""Collects what a reader does not apply, so that each kind is named once, with its places."""

from collections.abc import Callable
from typing import TypeVar

from dispatcher.errors import InputError
from dispatcher.files.notices import notice
from dispatcher.files.words import listed

_Value = TypeVar("_Value")
_MOST_UNREADABLE = 10


class LeftOut:
    def __init__(self, source: str) -> None:
        self._source = source
        self._places: dict[str, dict[str, None]] = {}
        self._unreadable: dict[str, None] = {}

    def add(self, what: str, *names: str) -> None:
        """`what` is a sentence that the names complete."""
        for name in names:
            self._places.setdefault(what, {})[name] = None

    def unless_unreadable(self, read: Callable[[], _Value | None]) -> _Value | None:
        """For a value that routing can do without: a mistake in it is a warning, and the site still runs."""
        try:
            return read()
        except InputError as error:
            self._unreadable[str(error)] = None
            return None

    def tell(self) -> None:
        for error in list(self._unreadable)[:_MOST_UNREADABLE]:
            notice(f"{self._source}: {error}; it is left out")
        if (more := len(self._unreadable) - _MOST_UNREADABLE) > 0:
            notice(f"{self._source}: {more:,} more values cannot be read, and are left out")
        for what, names in self._places.items():
            notice(f"{self._source}: {what} {listed(names)}")
