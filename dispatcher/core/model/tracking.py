"""Objects that report their own changes, so that no code has to remember to."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self

_set = object.__setattr__


class Tracked:
    """Its fields must hold immutable values, since only an assignment is seen."""

    __slots__ = ("_observer",)

    def __new__(cls, *_args: Any, **_fields: Any) -> Self:
        self = super().__new__(cls)
        _set(self, "_observer", None)
        return self

    def report_changes_to(self, observer: Callable[[Self, str, Any], None]) -> None:
        """The observer gets the object, the field's name and its former value."""
        _set(self, "_observer", observer)

    if not TYPE_CHECKING:  # or mypy would allow any attribute

        def __setattr__(self, name, value):
            if self._observer is None:
                _set(self, name, value)
            elif (before := getattr(self, name)) != value:
                _set(self, name, value)
                self._observer(self, name, before)
