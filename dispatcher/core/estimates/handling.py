"""How long work under way will still take: from the configured distributions, corrected by finished jobs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dispatcher.core.estimates.distributions import LEAST_REMAINING_S, Floats, distribution_of
from dispatcher.core.estimates.history import History, Observations
from dispatcher.core.estimates.places import PlaceFactors, fit_places
from dispatcher.settings.engine import HandlingSettings

_GRID_POINTS = 200
_CONFIGURED_WEIGHT = 5.0  # the configured distribution counts as this many finished jobs
_FADES_AFTER = 16  # and then for ever fewer, or a long tail of its own would outweigh the last few observed
_RARE_SHARE = 0.05
_SETUP_SHARES = (np.arange(32) + 0.5) / 32
_NOTHING = Observations()


@dataclass(frozen=True)
class HandlingTime:
    """The distribution of all the time that one kind of job takes apart from driving, as a table."""

    grid_s: Floats
    survival: Floats
    excess_s: Floats

    @cached_property
    def mean_s(self) -> float:
        return float(self.excess_s[0])

    @cached_property
    def long_s(self) -> float:
        """Few jobs take longer."""
        is_rare = self.survival <= _RARE_SHARE
        return float(self.grid_s[is_rare.argmax() if is_rare.any() else -1])

    @cached_property
    def _remaining(self) -> tuple[Floats, Floats]:
        expected_s = np.maximum(self.excess_s / np.maximum(self.survival, 1e-12), LEAST_REMAINING_S)
        expected_s[0], expected_s[-1] = max(self.mean_s, LEAST_REMAINING_S), LEAST_REMAINING_S
        far_s = 1e12
        # The outer points carry the curve on at slope 1: before the work begins, and once it is overdue.
        return (
            np.concatenate([[-far_s], self.grid_s, [self.grid_s[-1] + far_s]]),
            np.concatenate([[expected_s[0] + far_s], expected_s, [LEAST_REMAINING_S + far_s]]),
        )

    def remaining_s(self, elapsed_s: Floats) -> Floats:
        return np.interp(elapsed_s, *self._remaining)

    def with_observations(self, observed_s: Sequence[float]) -> "HandlingTime":
        if not observed_s:
            return self
        seen_s = np.sort(observed_s)
        grid_s = np.union1d(self.grid_s, seen_s)
        longer = np.searchsorted(seen_s, grid_s, side="right")
        count = len(seen_s) - longer
        excess_s = np.append(np.cumsum(seen_s[::-1])[::-1], 0)[longer] - count * grid_s
        weight = _CONFIGURED_WEIGHT / max(1.0, len(seen_s) / _FADES_AFTER) ** 2
        total = weight + len(seen_s)
        return HandlingTime(
            grid_s,
            (weight * np.interp(grid_s, self.grid_s, self.survival) + count) / total,
            (weight * np.interp(grid_s, self.grid_s, self.excess_s) + excess_s) / total,
        )


class ConfiguredHandling:
    """Set-up, and then either the loaded drive or handling on the spot (Kwon, Son and Ha, 2018)."""

    def __init__(self, settings: HandlingSettings) -> None:
        self.setup = setup = distribution_of(settings.setup)
        self.spot = spot = distribution_of(settings.on_spot)
        self._spot_mean_s = spot.mean_s
        grid_s = np.linspace(0, max(setup.high_s, 1e-3), _GRID_POINTS)
        self.transfer = HandlingTime(grid_s, setup.survival(grid_s), setup.excess_s(grid_s))
        setups_s = setup.quantile_s(_SETUP_SHARES)
        grid_s = np.linspace(0, max(setups_s[-1] + spot.high_s, 1e-3), _GRID_POINTS)
        after_s = grid_s[:, None] - setups_s
        self.on_spot = HandlingTime(grid_s, spot.survival(after_s).mean(1), spot.excess_s(after_s).mean(1))

    def remaining_by_phase_s(self, phase: str, in_phase_s: float, carry_s: float | None) -> float | None:
        """The rest of the reported stage plus the stages not yet begun; None for a phase not known here."""
        if phase == "setup":
            return float(self.setup.remaining_s(in_phase_s)) + (
                self._spot_mean_s if carry_s is None else carry_s
            )
        if phase == "handling" and carry_s is None:
            return float(self.spot.remaining_s(in_phase_s))
        if phase == "carrying" and carry_s is not None:
            return abs(carry_s - in_phase_s) + LEAST_REMAINING_S
        return None


class HandlingByPlace(NamedTuple):
    """One kind of job's handling time is that of `usual`, times the factors of its places."""

    anywhere: HandlingTime
    """For a job whose places are not known."""
    usual: HandlingTime
    factors: PlaceFactors = PlaceFactors()

    def mean_s(self, pickup: str, dropoff: str | None) -> float:
        return self.usual.mean_s * self.factors.of(pickup, dropoff)

    def remaining_s(self, elapsed_s: Floats, factors: Floats) -> Floats:
        if self.usual is self.anywhere:
            return self.usual.remaining_s(elapsed_s)
        return factors * self.usual.remaining_s(elapsed_s / factors)


class HandlingEstimates:
    """The configured times, corrected by the history. A table is made anew only when that has grown."""

    def __init__(self, settings: HandlingSettings) -> None:
        self.configured, self._learns = ConfiguredHandling(settings), settings.learn
        self._learned: dict[bool, tuple[tuple[float, ...], HandlingByPlace]] = {}

    def given(self, history: History, *, on_spot: bool) -> HandlingByPlace:
        observed = (history.on_spot if on_spot else history.transfer) if self._learns else _NOTHING
        known = self._learned.get(on_spot)
        if known is None or known[0] is not observed.counted_s:
            configured = self.configured.on_spot if on_spot else self.configured.transfer
            anywhere, (factors, usual_s) = (
                configured.with_observations(observed.counted_s),
                fit_places(observed),
            )
            usual = configured.with_observations(usual_s) if any(factors) else anywhere
            known = self._learned[on_spot] = (observed.counted_s, HandlingByPlace(anywhere, usual, factors))
        return known[1]
