import numpy as np
import pytest

from benchmarks.dss_plain import PlainRollouts
from benchmarks.dss_speed import start_of, views_of_a_run
from dispatcher.policies.dss.policy import Dss
from dispatcher.policies.dss.rollouts import roll_out


@pytest.fixture(scope="module", params=["edf", "lwf"])
def starts(request):
    settings, views = views_of_a_run(request.param, boxes=40)
    return [start_of(Dss(settings), view, samples=10) for view in views[::4]]


def test_vectorised_rollouts_equal_those_run_one_by_one(starts):
    for start, candidates in starts:
        expected_s = PlainRollouts(start).roll_out(candidates)
        np.testing.assert_allclose(roll_out(start, candidates), expected_s, atol=1e-6)


def test_candidates_share_their_random_numbers(starts):
    start, candidates = starts[3]
    first_s, again_s = roll_out(start, [candidates[0]] * 2)
    assert first_s.std() > 0 and (first_s == again_s).all()
