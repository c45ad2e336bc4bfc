import math
import random

import pytest

from dispatcher.layout.trajectory import Trajectory, nearest_on, uniform_knots


@pytest.mark.parametrize("seed", range(12))
def test_the_rest_of_a_curve_and_its_reverse_lie_on_the_curve(seed):
    rng = random.Random(seed)
    degree = 1 + seed % 4
    count = degree + rng.randint(1, 3)
    points = tuple((4.0 * index, rng.uniform(-3, 3), rng.uniform(0.5, 2)) for index in range(count))
    curve = Trajectory(degree, uniform_knots(degree, count), points)
    line = curve.points()
    start = line[rng.randrange(len(line) - 1)]
    rest = curve.rest_from(start)
    assert (rest.points()[0], rest.points()[-1]) == (pytest.approx(start), pytest.approx(line[-1]))
    assert max(nearest_on(line, point)[0] for point in rest.points()) < 0.05
    assert rest.length_m() == pytest.approx(nearest_on(line, start)[2], abs=0.05)
    assert max(map(math.dist, curve.reversed().points(), line[::-1])) < 1e-9
    assert curve.rest_from(line[-1]) is None


def test_a_curve_with_odd_knots_and_weights_is_refused_or_usable():
    rng, accepted = random.Random(1), 0
    for _ in range(300):
        degree = rng.randint(1, 3)
        count = degree + rng.randint(1, 2)
        knots = tuple(sorted(rng.choice([0, 0, 1e-300, 1e-8, 0.5, 1, 1]) for _ in range(count + degree + 1)))
        points = tuple(
            (rng.choice([0, 1, 1e9]), rng.random(), rng.choice([1, 1e-9, 1e9])) for _ in range(count)
        )
        try:
            curve = Trajectory(degree, knots, points)
        except ValueError:
            continue
        accepted += 1
        for each in filter(None, (curve, curve.reversed(), curve.rest_from((1, 0)))):
            assert each.points()
            assert math.isfinite(each.length_m())
    assert accepted > 100
