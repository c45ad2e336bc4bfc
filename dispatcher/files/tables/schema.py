"""How a kind of table and its columns are described."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from dispatcher.files.tables.units import Quantity
from dispatcher.files.words import bare

GUESSED = 99
"""The rank of a header that may well mean something else."""


@dataclass(frozen=True)
class Column:
    field: str
    synonyms: str = ""
    """Separated by spaces. Those after a `|` count only where none before it is there."""
    kind: Literal["text", "place", "places", "number", "time"] = "text"
    quantity: Quantity | None = None
    least: float = 0
    most: float = 1e9
    guesses: str = ""
    """Headers that are read for want of a better one, with a warning that ends in `if_guessed`."""
    if_guessed: str = ""
    resembles: str = ""
    """A pattern for unknown headers that may mean this field. They get a warning that ends in `if_unread`."""
    if_unread: str = ""
    is_remark: bool = False
    """It changes no result, so an unclear header is no reason to refuse the table."""

    @cached_property
    def ranks(self) -> dict[str, int]:
        tiers = [*enumerate([self.field, *self.synonyms.split("|")]), (GUESSED, self.guesses)]
        return {bare(name): rank for rank, tier in reversed(tiers) for name in tier.split()}

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(self.ranks)

    @property
    def is_numeric(self) -> bool:
        return self.kind in ("number", "time")


@dataclass(frozen=True)
class Schema:
    key: str
    """What a flag calls this kind of table, as in `--column jobs:id=Task`."""
    name: str
    columns: tuple[Column, ...]
    required: tuple[str, ...]
