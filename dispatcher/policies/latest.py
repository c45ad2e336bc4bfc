"""Counts of the latest requests, which from one epoch to the next mostly gain one and lose one."""

from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

import numpy as np

from dispatcher.core.estimates.distributions import Floats

_Item = TypeVar("_Item")
_Summary = TypeVar("_Summary")


class LatestCounts(Generic[_Item, _Summary]):
    """Only a cache: the answer does not depend on what was asked before."""

    def __init__(
        self, bin_of: Callable[[_Item], int], bins: int, summarise: Callable[[Floats, int], _Summary]
    ) -> None:
        """An item whose bin is `bins` is in none. `summarise` gets the counts and the number of items."""
        self._bin_of, self._bins, self._summarise = bin_of, bins, summarise
        counts = np.zeros(bins + 1)
        self._known: tuple[Sequence[_Item], Floats, _Summary] = ((), counts, summarise(counts[:-1], 0))

    def summary(self, items: Sequence[_Item]) -> _Summary:
        before, counts, summary = self._known
        if items is before:
            return summary
        if before and items and items[:-1] == before[1:]:
            counts = counts.copy()
            counts[self._bin_of(before[0])] -= 1
            counts[self._bin_of(items[-1])] += 1
        else:
            bins = np.fromiter(map(self._bin_of, items), np.intp, len(items))
            counts = np.bincount(bins, minlength=self._bins + 1).astype(float)
        summary = self._summarise(counts[:-1], len(items))
        self._known = (items, counts, summary)
        return summary
