"""Fits measured drives to the model: time = offset + pace x the time at the stated speed."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from dispatcher.core.estimates.distributions import Floats
from dispatcher.simulation.logs.drives import Drive

Group: TypeAlias = tuple[str | None, float | None]
"""A vehicle and a stated speed. None stands for any."""

_GROUPINGS: tuple[Callable[[Drive], Group], ...] = (
    lambda drive: (None, None),
    lambda drive: (None, drive.stated_mps),
    lambda drive: (drive.vehicle, drive.stated_mps),
)
_LEAST_FOR_AN_OFFSET, _LEAST_A_GROUP = 5, 3
_RESOLUTION_S = 0.1  # of a recorded `eta_s`
_USUAL_SPREAD = 0.5  # of a group's pace around that of all, as a share
_LEAST_PACE = 1e-4
_FAR_OUT_QUARTILES, _FAR_OUT_S = 10, 120


@dataclass(frozen=True)
class Paces:
    by_group: Mapping[Group, float] = field(default_factory=dict)
    offset_s: float = 0.0

    def of(self, vehicle: str | None, stated_mps: float | None) -> float:
        groups = ((vehicle, stated_mps), (None, stated_mps), (None, None))
        return next((self.by_group[group] for group in groups if group in self.by_group), 1.0)


def fit_paces(drives: Sequence[Drive], *, with_offset: bool = True) -> Paces:
    """The stated speeds hold unless the drives speak against them, by Schwarz's criterion (BIC).

    In the same way the fleet has one pace, unless one for each stated speed or each vehicle fits better.
    """
    drives = _without_outliers(drives)
    if not drives:
        return Paces()
    expected_s, actual_s = np.array([(each.expected_s, each.actual_s) for each in drives]).T
    has_offset = with_offset and len(drives) >= _LEAST_FOR_AN_OFFSET
    best = Paces({}, max(0.0, float(np.mean(actual_s - expected_s))) if has_offset else 0.0)
    best_score = _score(actual_s - expected_s - best.offset_s, 0)
    for group_of in _GROUPINGS:
        numbers: dict[Group, int] = {}
        members = np.array([numbers.setdefault(group_of(each), len(numbers)) for each in drives])
        if len(numbers) > max(1, len(drives) / _LEAST_A_GROUP):
            break
        priors, variance = np.array([best.of(*group) for group in numbers]), 0.0
        for _ in range(2):  # the first pass finds the noise, which says how much the priors weigh
            weights = max(variance, _RESOLUTION_S**2) / (_USUAL_SPREAD * priors) ** 2
            offset_s, paces = _least_squares(expected_s, actual_s, members, priors, weights, has_offset)
            errors_s = actual_s - offset_s - paces[members] * expected_s
            variance = float(np.mean(errors_s**2))
        if (score := _score(errors_s, len(numbers))) < best_score:
            fitted = dict(zip(numbers, paces.tolist(), strict=True))
            best, best_score = Paces({**best.by_group, **fitted}, offset_s), score
    return best


def _without_outliers(drives: Sequence[Drive]) -> Sequence[Drive]:
    """Everyday delays belong to the site and stay in. A vehicle that stood for an hour does not."""
    paces = [each.actual_s / each.expected_s for each in drives if each.expected_s > 0]
    if len(drives) < _LEAST_FOR_AN_OFFSET or not paces:
        return drives
    usual = np.median(paces)
    excess_s = np.array([each.actual_s - usual * each.expected_s for each in drives])
    low_s, high_s = np.percentile(excess_s, [25, 75])
    most_s = high_s + max(_FAR_OUT_S, _FAR_OUT_QUARTILES * (high_s - low_s))
    return [
        drive
        for drive, each_s in zip(drives, excess_s, strict=True)
        if each_s <= most_s + 2 * usual * drive.expected_s
    ]


def _least_squares(
    xs: Floats,
    ys: Floats,
    members: np.typing.NDArray[np.intp],
    priors: Floats,
    weights: Floats,
    has_offset: bool,
) -> tuple[float, Floats]:
    """One offset that is not negative, and a slope for each group that is drawn toward its prior."""
    sum_x = np.bincount(members, xs)
    sum_xx, sum_xy = np.bincount(members, xs * xs) + weights, np.bincount(members, xs * ys) + weights * priors
    offset, spread = 0.0, len(xs) - float(np.sum(sum_x**2 / sum_xx))
    if has_offset and spread > 0:
        offset = max(0.0, float(ys.sum() - np.sum(sum_x * sum_xy / sum_xx)) / spread)
    return offset, np.maximum((sum_xy - offset * sum_x) / sum_xx, _LEAST_PACE)


def _score(errors_s: Floats, parameters: int) -> float:
    count = len(errors_s)
    variance = max(float(np.mean(errors_s**2)), _RESOLUTION_S**2)
    return count * math.log(variance) + parameters * math.log(count + 1)
