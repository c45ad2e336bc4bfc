"""Random durations as tables of equally likely values, and the dice that draw from them."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from dispatcher.core.estimates.distributions import Floats, distribution_of
from dispatcher.core.estimates.handling import HandlingTime
from dispatcher.core.view import Indices
from dispatcher.settings.durations import Duration

_POINTS = 256
_SHARES = (np.arange(_POINTS) + 0.5) / _POINTS
_BELOW_ONE = 1 - 1e-9


class Times:
    def __init__(self, rising_s: Floats) -> None:
        self.values_s = rising_s
        self.least_s, self.most_s = float(rising_s[0]), float(rising_s[-1])
        self.mean_s = self.least_s if self.least_s == self.most_s else float(rising_s.mean())

    @classmethod
    def fixed(cls, time_s: float) -> Self:
        return cls(np.full(_POINTS, time_s))

    @classmethod
    def of(cls, duration: Duration) -> Self:
        return cls(distribution_of(duration).quantile_s(_SHARES))

    @classmethod
    def of_handling(cls, handling: HandlingTime) -> Self:
        return cls(np.interp(_SHARES, 1 - handling.survival, handling.grid_s))

    def __add__(self, other: "Times") -> "Times":
        if self.least_s == self.most_s or other.least_s == other.most_s:
            return Times(self.values_s + other.values_s)
        sums_s = np.sort(np.add.outer(self.values_s, other.values_s), axis=None)
        return Times(sums_s.reshape(_POINTS, _POINTS).mean(axis=1))

    def halved(self) -> "Times":
        return Times(self.values_s / 2)

    def first_beyond(self, taken_s: ArrayLike) -> tuple[Indices, Floats]:
        """The first value that is still possible, and the least that work which has taken so long can take.

        Past the upper end the rest grows with the overrun, so that a broken crane stops attracting vehicles.
        """
        taken = np.asarray(taken_s, float)
        return np.minimum(self.values_s.searchsorted(taken), _POINTS - 1), 2 * taken - self.most_s

    def mean_beyond_s(self, taken_s: ArrayLike) -> Floats:
        first, overdue_s = self.first_beyond(taken_s)
        means_s = np.cumsum(self.values_s[::-1])[::-1][first] / (_POINTS - first)
        return np.where(overdue_s > self.most_s, overdue_s, means_s)


NO_TIME = Times.fixed(0.0)


class Dice:
    """The last axis of every result runs over the samples."""

    def __init__(self, random: np.random.Generator, samples: int) -> None:
        self.samples, self._random = samples, random

    def draw(self, times: Sequence[Times]) -> Floats:
        """A row for each of `times`."""
        drawn_s = np.repeat(np.array([each.least_s for each in times])[:, None], self.samples, axis=1)
        rows = [row for row, each in enumerate(times) if each.least_s < each.most_s]
        if rows:
            tables = {each: number for number, each in enumerate(dict.fromkeys(times[row] for row in rows))}
            starts = np.array([tables[times[row]] * _POINTS for row in rows])
            picks = (self.noise(len(rows)) * _POINTS).astype(np.intp) + starts[:, None]
            drawn_s[rows] = np.concatenate([each.values_s for each in tables]).take(picks)
        return drawn_s

    def draw_beyond(self, times: Times, taken_s: ArrayLike) -> Floats:
        """The whole duration, given that it has already taken this long; a column of those gives rows."""
        first, overdue_s = times.first_beyond(taken_s)
        if times.least_s == times.most_s:
            return np.asarray(np.maximum(overdue_s, np.full(self.samples, times.most_s)))
        shares = self.noise(len(first)) if first.ndim == 2 else self.noise(1)[0]
        picks = first + (shares * (_POINTS - first)).astype(np.intp)
        return np.where(overdue_s > times.most_s, overdue_s, times.values_s[picks])

    def noise(self, rows: int) -> Floats:
        """Shares between 0 and 1. Each row has one from every stratum (a Latin hypercube)."""
        shape = (rows, self.samples)
        strata = self._random.random(shape).argsort(axis=1)
        return np.minimum((strata + self._random.random(shape)) / self.samples, _BELOW_ONE)


class MeanDice(Dice):
    """One sample, in which everything takes its expected time."""

    def __init__(self, random: np.random.Generator) -> None:
        super().__init__(random, 1)

    def draw(self, times: Sequence[Times]) -> Floats:
        return np.array([each.mean_s for each in times], float)[:, None]

    def draw_beyond(self, times: Times, taken_s: ArrayLike) -> Floats:
        return np.atleast_1d(times.mean_beyond_s(taken_s))
