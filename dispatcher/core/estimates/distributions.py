"""Distributions of a duration X, and what is left of one after some time has passed."""

from abc import ABC, abstractmethod
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dispatcher.settings.durations import Duration, NormalTime, TriangularTime, UniformTime

Floats: TypeAlias = NDArray[np.float64]

LEAST_REMAINING_S = 1.0


class Distribution(ABC):
    high_s: float

    @abstractmethod
    def survival(self, elapsed_s: Floats) -> Floats:
        """P(X > elapsed)."""

    @abstractmethod
    def excess_s(self, elapsed_s: Floats) -> Floats:
        """E[max(X - elapsed, 0)]."""

    @abstractmethod
    def quantile_s(self, share: Floats) -> Floats: ...

    @property
    def mean_s(self) -> float:
        return float(self.excess_s(np.zeros(1))[0])

    def remaining_s(self, elapsed_s: ArrayLike) -> Floats:
        """E[X | X > elapsed] - elapsed.

        Past the upper end it grows with the overrun, so that an overdue vehicle holds no job for ever.
        """
        elapsed = np.asarray(elapsed_s, float)
        expected = self.excess_s(elapsed) / np.maximum(self.survival(elapsed), 1e-300)
        return np.where(elapsed < self.high_s, expected, LEAST_REMAINING_S + elapsed - self.high_s)


class Uniform(Distribution):
    def __init__(self, low_s: float, high_s: float) -> None:
        self.low_s, self.high_s = low_s, high_s

    def survival(self, elapsed_s: Floats) -> Floats:
        return np.clip((self.high_s - elapsed_s) / max(self.high_s - self.low_s, 1e-12), 0, 1)

    def excess_s(self, elapsed_s: Floats) -> Floats:
        within = np.clip(elapsed_s, self.low_s, self.high_s)
        return self.survival(within) * (self.high_s - within) / 2 + np.maximum(self.low_s - elapsed_s, 0)

    def quantile_s(self, share: Floats) -> Floats:
        return self.low_s + share * (self.high_s - self.low_s)


class Triangular(Distribution):
    def __init__(self, low_s: float, mode_s: float, high_s: float) -> None:
        self.low_s, self.mode_s, self.high_s = low_s, mode_s, high_s
        self._rise = max((high_s - low_s) * (mode_s - low_s), 1e-12)
        self._fall = max((high_s - low_s) * (high_s - mode_s), 1e-12)

    def survival(self, elapsed_s: Floats) -> Floats:
        y = np.clip(elapsed_s, self.low_s, self.high_s)
        rising = (y < self.mode_s) | (y == self.low_s)
        return np.where(rising, 1 - (y - self.low_s) ** 2 / self._rise, (self.high_s - y) ** 2 / self._fall)

    def excess_s(self, elapsed_s: Floats) -> Floats:
        y = np.clip(elapsed_s, self.low_s, self.high_s)
        mean_s = (self.low_s + self.mode_s + self.high_s) / 3
        rising = mean_s - y + (y - self.low_s) ** 3 / (3 * self._rise)
        falling = (self.high_s - y) ** 3 / (3 * self._fall)
        return np.where(y < self.mode_s, rising, falling) + np.maximum(self.low_s - elapsed_s, 0)

    def quantile_s(self, share: Floats) -> Floats:
        rising = share < (self.mode_s - self.low_s) / (self.high_s - self.low_s)
        return np.where(
            rising, self.low_s + np.sqrt(share * self._rise), self.high_s - np.sqrt((1 - share) * self._fall)
        )


class Normal(Distribution):
    """A draw below zero counts as zero."""

    def __init__(self, centre_s: float, sd_s: float) -> None:
        self.centre_s, self.sd_s, self.high_s = centre_s, sd_s, centre_s + 6 * sd_s

    def survival(self, elapsed_s: Floats) -> Floats:
        from scipy.special import ndtr  # slow to import, and the small commands estimate nothing

        return np.where(elapsed_s < 0, 1.0, ndtr((self.centre_s - elapsed_s) / self.sd_s))

    def excess_s(self, elapsed_s: Floats) -> Floats:
        from scipy.special import ndtr

        z = (np.maximum(elapsed_s, 0) - self.centre_s) / self.sd_s
        excess: Floats = self.sd_s * (np.exp(-z * z / 2) / np.sqrt(2 * np.pi) - z * ndtr(-z))
        return excess + np.maximum(-elapsed_s, 0)

    def quantile_s(self, share: Floats) -> Floats:
        from scipy.special import ndtri

        return np.clip(self.centre_s + self.sd_s * ndtri(share), 0, self.high_s)


def distribution_of(duration: Duration) -> Distribution:
    match duration:
        case UniformTime():
            return Uniform(duration.low_s, duration.high_s)
        case TriangularTime():
            return Triangular(duration.low_s, duration.mode_s, duration.high_s)
        case NormalTime():
            return Normal(duration.mean_s, duration.sd_s)
