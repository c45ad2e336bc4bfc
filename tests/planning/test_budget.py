from types import SimpleNamespace

import pytest

from dispatcher.planning import budget
from dispatcher.planning.budget import Budget


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now_s=0.0, monotonic=lambda: clock.now_s)
    monkeypatch.setattr(budget, "time", clock)
    return clock


def test_a_search_ends_before_a_step_that_would_overrun_and_reports_its_progress(clock):
    shares = []
    time = Budget(10, shares.append)
    while not time.spent():
        clock.now_s += 3
    assert (clock.now_s, shares) == (9, [0.3, 0.6])


def test_time_is_kept_back_for_the_work_after_the_search(clock):
    time = Budget(10)
    with time.keeping_back(times=2):
        clock.now_s += 1
    assert (time.left_s, time.part(0.5).left_s) == (7, 3.5)
