"""Loads that are known only by their mean, after Golden and Stewart as Park and Jeon apply it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from dispatcher.errors import InputError
from dispatcher.planning.methods import LoadLaw

_DRAWS_IN_ALL, _LEAST_DRAWS, _MOST_DRAWS = 2_000_000, 2_000, 100_000


@dataclass(frozen=True, slots=True)
class UncertainLoads:
    """Stops vary independently, each about its demand."""

    law: LoadLaw
    overflow_chance: float = 0.05
    binomial_p: float | None = None
    gamma_scale: float | None = None

    def __post_init__(self) -> None:
        if not 1e-12 <= self.overflow_chance <= 0.5:
            raise InputError("--overflow: must be a chance above 0 and at most 0.5, such as 0.05")
        for law, flag, value, most in (
            (LoadLaw.BINOMIAL, "--binomial-p", self.binomial_p, 1),
            (LoadLaw.GAMMA, "--gamma-scale", self.gamma_scale, 1e9),
        ):
            if (value is None) == (self.law == law):
                raise InputError(f"--loads {law} and {flag} go together")
            if value is not None and not 1e-6 <= value <= most:
                raise InputError(f"{flag}: must lie between 1e-06 and {most:g}")

    @property
    def variance_a_mean(self) -> float:
        return self.gamma_scale or 1 - (self.binomial_p or 0)

    def reduced_capacity(self, capacity: float) -> float:
        """The mean m for which m + z·√variance is the capacity, by the normal approximation."""
        spread = self.variance_a_mean * NormalDist().inv_cdf(self.overflow_chance) ** 2
        return (2 * capacity + spread - math.sqrt(spread**2 + 4 * capacity * spread)) / 2

    def simulate_overflow(self, means: Sequence[float], capacity: float, seed: int) -> list[float]:
        """The share of drawn loads that is over the capacity, for each tour's mean load."""
        rng = np.random.default_rng(seed)
        draws = min(max(_DRAWS_IN_ALL // len(means), _LEAST_DRAWS), _MOST_DRAWS)
        return [float((self._draw(mean, draws, rng) > capacity).mean()) if mean else 0.0 for mean in means]

    def _draw(
        self, mean: float, draws: int, rng: np.random.Generator
    ) -> NDArray[np.float64] | NDArray[np.int64]:
        """Under each law, the sum over a tour's stops follows the same law."""
        if self.gamma_scale:
            return rng.gamma(mean / self.gamma_scale, self.gamma_scale, draws)
        if self.binomial_p:
            trials = max(1, math.ceil(mean / self.binomial_p - 1e-9))
            return rng.binomial(trials, min(1, mean / trials), draws)
        return rng.poisson(mean, draws)
