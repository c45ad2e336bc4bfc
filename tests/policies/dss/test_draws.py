"""What rollouts draw: plain times, and work under way given how long it has taken."""

import numpy as np
import pytest
from scipy import stats

from dispatcher.core.model.events import CraneReported
from dispatcher.core.model.specs import JobSpec, SequenceSlot
from dispatcher.policies.dss.sampling import weights_of
from dispatcher.policies.dss.stops import Cranes
from dispatcher.policies.dss.times import Dice, MeanDice, Times
from dispatcher.policies.dss.travel import drive_s
from dispatcher.settings.dss import DssSettings, MotionSettings
from dispatcher.settings.durations import NormalTime, UniformTime
from tests.support.street import StreetSite
from tests.support.terminal import Rollouts, scenario

NORMAL = Times.of(NormalTime(mean_s=64.5, sd_s=21.3))


def test_a_draw_given_the_time_taken_follows_the_truncated_distribution():
    truncated = stats.truncnorm((80 - 64.5) / 21.3, np.inf, 64.5, 21.3)
    drawn_s = Dice(np.random.default_rng(0), 2000).draw_beyond(NORMAL, 80)
    assert drawn_s.min() >= 80
    assert (drawn_s.mean(), drawn_s.std()) == pytest.approx((truncated.mean(), truncated.std()), abs=0.5)
    assert MeanDice(np.random.default_rng(0)).draw_beyond(NORMAL, 80) == pytest.approx(
        truncated.mean(), abs=0.5
    )


def test_the_rest_of_overdue_work_grows_with_the_overrun():
    dice = Dice(np.random.default_rng(0), 5)
    assert 0 < (dice.draw_beyond(NORMAL, 200) - 200).max() < (dice.draw_beyond(NORMAL, 900) - 900).min()


def test_stages_add_up_as_independent_times():
    total = NORMAL + Times.of(UniformTime(low_s=0, high_s=60))
    assert (total.mean_s, total.values_s.std()) == pytest.approx(
        (94.5, np.hypot(21.3, 60 / 12**0.5)), abs=0.2
    )


@pytest.mark.parametrize("run_m, run_s", [(6, 8), (24, 16), (54, 26), ("far", 23), (-1, 23), (None, 23)])
def test_a_gantry_reaches_its_top_speed_only_on_a_long_run(run_m, run_s):
    stop = Cranes(scenario().settings).giving["B1"]
    assert stop.run_s(JobSpec("box", "B1", action_parameters={"gantry_m": run_m})) == pytest.approx(run_s)


@pytest.mark.parametrize("straights_m, time_s", [([100], 28), ([3], 3), ([50, 50], 28.75), ([0], 0)])
def test_a_drive_loses_time_in_speeding_up_turning_and_braking(straights_m, time_s):
    motion = MotionSettings(acceleration_mps2=1, braking_mps2=2, turning_speed_mps=2)
    assert drive_s(straights_m, 4, motion) == pytest.approx(time_s)


@pytest.mark.parametrize(
    "stated, vehicles, horizon, half_life",
    [({}, 6, 20, 10), ({}, 12, 20, 10), ({}, 36, 60, 30), ({"horizon": 9, "half_life": 4}, 36, 9, 4)],
)
def test_the_horizon_and_half_life_grow_with_the_fleet_unless_they_are_set(
    stated, vehicles, horizon, half_life
):
    weights = weights_of(DssSettings(**stated), vehicles)
    assert (len(weights), weights[0], weights[half_life]) == (horizon, 1, 0.5)


def crane_ready_s(*, arrives, phase=None, says=None):
    """80 s ago a yard crane began on a box, which takes it 0 to 100 s to fetch and 10 s to hand over."""
    delay = {"kind": "uniform", "low_s": 0, "high_s": 100}
    site = StreetSite(cranes={"N5": {"kind": "yard", "delay": delay, "set_down": 10}})
    site.report("A", node="N5")
    site.submit("x1", "N5", "N9", sequence=SequenceSlot("x", 1))
    site.report("A", "working" if arrives else "moving", "N5" if arrives else "N4", job="x1", phase=phase)
    site.submit("x2", "N1", "N9", sequence=SequenceSlot("x", 2))
    site.now_s, site.apply = 80, site.engine.apply
    if says:
        site.apply(CraneReported(says[0], "N5", *says[1:]))
    site.report("B", node="N0")
    rollouts = Rollouts(site.settings, site.engine.begin_epoch(80)[0], "x2", "B", samples=500)
    ready_s = rollouts.draws.crane_free_s[rollouts.problem.crane_numbers["N5"]]
    return ready_s.min(), ready_s.max()


@pytest.mark.parametrize(
    "known, span_s",
    [
        ({"arrives": False}, (-80, 20)),
        ({"arrives": True}, (-10, 20)),
        ({"arrives": True, "phase": "waiting"}, (0, 20)),
        ({"arrives": False, "says": (50, "x1", "delay")}, (0, 70)),
        ({"arrives": False, "says": (70, "x1", "delay", 15)}, (5, 5)),
        ({"arrives": False, "says": (60, "x1", "waiting")}, (-20, -20)),
        ({"arrives": True, "says": (70, "x1", "singing")}, (-10, 20)),
        ({"arrives": True, "says": (70, "another", "delay")}, (-10, 20)),
    ],
)
def test_a_crane_at_work_is_drawn_given_what_is_known_of_it(known, span_s):
    assert crane_ready_s(**known) == pytest.approx(span_s, abs=1)
