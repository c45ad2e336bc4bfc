"""Samples in batches until there are enough or time is up, in a way that a replay can repeat."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dispatcher.core.estimates.distributions import Floats
from dispatcher.core.view import FleetView
from dispatcher.policies.dss.times import Dice, MeanDice
from dispatcher.settings.dss import DssSettings

_FIRST_BATCH = 32
_LARGEST_BATCH = 256
_MOST_LANES = 4096
_PAPER_HORIZON, _PAPER_HALF_LIFE, _PAPER_FLEET = 20, 10, 12
_MOST_STRETCH = 15
_STANDARD_ERRORS, _LEAST_GAIN = 2, 0.01


def weights_of(settings: DssSettings, vehicles: int = 0) -> Floats:
    """For each job up to the horizon.

    The defaults grow with the vehicles at work, whose jobs complete before a candidate has any effect.
    """
    stretch = min(max(vehicles / _PAPER_FLEET, 1), _MOST_STRETCH)
    ranks = np.arange(settings.horizon or round(_PAPER_HORIZON * stretch))
    half_life = _PAPER_HALF_LIFE * stretch if settings.half_life is None else settings.half_life
    return 0.5 ** (ranks / max(half_life, 1e-3)) if half_life else np.ones(len(ranks))


class Estimates(NamedTuple):
    """For each candidate."""

    mean_s: Floats
    error_s: Floats
    """The mean's standard error as if the samples were independent, which tends to overstate it."""
    samples: int
    gain_error_s: Floats
    """The standard error of its difference from the first candidate, which met the same draws."""

    @property
    def best(self) -> int:
        """The first of those that tie."""
        return int(self.mean_s.round(6).argmin())

    @property
    def clearly_best(self) -> int:
        """The first candidate, unless the samples show that another is better."""
        margin_s = _STANDARD_ERRORS * self.gain_error_s + _LEAST_GAIN * self.mean_s[0]
        margin_s[0] = 0
        return int((self.mean_s + margin_s).round(6).argmin())

    def text(self, index: int) -> str:
        return f"{self.mean_s[index]:.1f}" + (f" ± {self.error_s[index]:.1f} s" if self.samples > 1 else " s")


class Sampler:
    """Serves one epoch. The memo records which look at the clock found that time was up."""

    def __init__(self, view: FleetView, samples: int | None, budget_s: float) -> None:
        """With `samples` None there is one run with mean times."""
        self._view, self._samples, self._budget_s = view, samples, budget_s
        self._batches = self._looks = 0
        self._last_look = view.memo.get("out_of_time_at")
        self._was_cut = False

    @property
    def memo(self) -> dict[str, Any]:
        return {"out_of_time_at": self._looks} if self._was_cut else {}

    def may_go_on(self) -> bool:
        if not self._was_cut and self._batches:
            self._looks += 1
            if self._last_look is None:
                self._was_cut = self._view.elapsed_s() >= self._budget_s
            else:
                self._was_cut = self._looks == self._last_look
        return not self._was_cut

    def estimate(self, candidates: int, scores_s: Callable[[Dice], Floats]) -> Estimates:
        """Draws one batch whatever the time. `scores_s` gives a row for each candidate."""
        batches: list[Floats] = []
        taken, wanted = 0, self._samples or 1
        while taken < wanted and (not batches or self.may_go_on()):
            random = np.random.default_rng([*self._view.seed, self._batches])
            size = min(
                wanted - taken, _LARGEST_BATCH if batches else _FIRST_BATCH, max(4, _MOST_LANES // candidates)
            )
            batches.append(scores_s(Dice(random, size) if self._samples else MeanDice(random)))
            self._batches, taken = self._batches + 1, taken + size
        scores = np.hstack(batches)
        return Estimates(scores.mean(axis=1), _error_s(scores), taken, _error_s(scores - scores[0]))


def _error_s(scores_s: Floats) -> Floats:
    candidates, samples = scores_s.shape
    return scores_s.std(axis=1, ddof=1) / np.sqrt(samples) if samples > 1 else np.zeros(candidates)
