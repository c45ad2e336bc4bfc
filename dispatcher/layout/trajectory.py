"""The curve of an edge, as LIF and VDA 5050 state it: a NURBS."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Point: TypeAlias = tuple[float, float]

_MOST_DEGREE = 20
_SAMPLES_A_POINT = 16
_TINY = 1e-9


@dataclass(frozen=True, slots=True)
class Trajectory:
    """Raises ValueError, with the cause, unless its parts describe a curve."""

    degree: int
    knots: tuple[float, ...]
    """Rising from 0 to 1."""
    control_points: tuple[tuple[float, float, float], ...]
    """Each is x, y and a weight."""

    def __post_init__(self) -> None:
        count = len(self.control_points)
        if not 1 <= self.degree <= _MOST_DEGREE:
            raise ValueError(f"the degree must be from 1 to {_MOST_DEGREE}")
        if count <= self.degree:
            raise ValueError(f"a curve of degree {self.degree} needs {self.degree + 1} control points")
        if len(self.knots) != count + self.degree + 1:
            raise ValueError(
                f"{count} control points of degree {self.degree} need {count + self.degree + 1} knots"
            )
        if (
            not all(0 <= a <= b <= 1 for a, b in pairwise(self.knots))
            or self.knots[count] - self.knots[self.degree] < _TINY
        ):
            raise ValueError("the knots must rise from 0 to 1")
        if not all(weight >= _TINY for _, _, weight in self.control_points):
            raise ValueError("each weight must be above 0")

    def reversed(self) -> "Trajectory":
        return Trajectory(
            self.degree, tuple(1 - knot for knot in self.knots[::-1]), self.control_points[::-1]
        )

    def points(self) -> list[Point]:
        """Points along the curve, close enough together for its length and for clearances."""
        if self.degree == 1:
            return [(x, y) for x, y, _ in self.control_points]
        return [(x, y) for x, y, _ in self._samples(_SAMPLES_A_POINT).tolist()]

    def _weighted(self) -> NDArray[np.float64]:
        return np.array([(x * weight, y * weight, weight) for x, y, weight in self.control_points])

    def _samples(self, per_point: int) -> NDArray[np.float64]:
        """Rows of x, y and the curve's parameter."""
        from scipy.interpolate import BSpline  # slow to import, and most layouts have no curves

        count = len(self.control_points)
        along = np.linspace(self.knots[self.degree], self.knots[count], per_point * count + 1)
        samples = BSpline(np.array(self.knots), self._weighted(), self.degree)(along)
        kept = samples[:, 2] > 0
        return np.column_stack([samples[kept, :2] / samples[kept, 2:], along[kept]])

    def rest_from(self, point: Point) -> "Trajectory | None":
        """The curve from its spot nearest to the point, made to begin at the point. None at its very end."""
        samples = self._samples(_SAMPLES_A_POINT**2)
        nearest = int(np.hypot(*(samples[:, :2] - point).T).argmin())
        if self.knots[len(self.control_points)] - samples[nearest, 2] < 2 * _TINY:
            return None
        cut, degree, points = float(samples[nearest, 2]), self.degree, self._weighted()
        span = bisect_right(self.knots, cut) - 1
        # De Boor's scheme at the cut: the last point of each round is a control point of the rest.
        for done in range(1, degree + 1):
            for index in range(span - degree, span - done + 1):
                low, high = self.knots[index + done], self.knots[index + degree + 1]
                points[index] += (cut - low) / (high - low) * (points[index + 1] - points[index])
        rest = [
            (x / weight, y / weight, max(weight, _TINY)) for x, y, weight in points[span - degree :].tolist()
        ]
        later = ((knot - cut) / (self.knots[-1] - cut) for knot in self.knots[span + 1 :])
        return Trajectory(degree, (*[0.0] * (degree + 1), *later), ((*point, rest[0][2]), *rest[1:]))

    def length_m(self) -> float:
        points = np.array(self.points()).reshape(-1, 2)
        return float(np.hypot(*np.diff(points, axis=0).T).sum())


def uniform_knots(degree: int, count: int) -> tuple[float, ...]:
    """Evenly spaced, for a curve that begins and ends at its outer control points."""
    degree = min(degree, _MOST_DEGREE)
    spans = max(1, count - degree)
    return (*[0.0] * degree, *(index / spans for index in range(spans + 1)), *[1.0] * degree)


def nearest_on(line: list[Point], point: Point) -> tuple[float, float, float]:
    """How far the point is from a polyline, and how much of the line lies behind and ahead of it."""
    best, total_m = (math.dist(line[0], point), 0.0), 0.0
    for (ax, ay), (bx, by) in pairwise(line):
        if length_m := math.hypot(bx - ax, by - ay):
            along_m = ((point[0] - ax) * (bx - ax) + (point[1] - ay) * (by - ay)) / length_m
            share = min(max(along_m / length_m, 0), 1)
            off_m = math.dist(point, (ax + share * (bx - ax), ay + share * (by - ay)))
            best = min(best, (off_m, total_m + share * length_m))
            total_m += length_m
    return best[0], best[1], total_m - best[1]
