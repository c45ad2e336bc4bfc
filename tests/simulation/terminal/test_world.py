"""The terminal's world and its scenario files."""

import numpy as np
import pytest

from dispatcher.errors import InputError
from dispatcher.files.layouts.formats import read_layout
from dispatcher.files.layouts.native import layout_to_json
from dispatcher.policies.registry import POLICIES, make_policy
from dispatcher.settings.engine import EngineSettings
from dispatcher.settings.loading import load_settings
from dispatcher.simulation.scenarios.registry import load_scenario
from dispatcher.simulation.terminal.scenario import Run
from dispatcher.simulation.terminal.world import Terminal
from tests.support.commands import dispatcher_json
from tests.support.shared import ROOT
from tests.support.terminal import scenario

EXAMPLES = ROOT / "config" / "terminal"


def test_a_single_box_takes_the_time_that_its_stages_add_up_to():
    yard_crane = {"delay": 60, "gantry": None}
    brisk = {"acceleration_mps2": 2, "braking_mps2": 2, "turning_speed_mps": 4}
    outcome = scenario(boxes=1, blocks=1, quay_cranes=1, yard_crane=yard_crane, motion=brisk).run("edf", 1, 0)
    drive_s = (15 + 40 + 17.5) / 4 + 2
    assert outcome.crane_delay_s_per_job == pytest.approx(60 + 44 + 44 + drive_s + 8)


@pytest.mark.parametrize("policy", POLICIES)
def test_every_policy_loads_and_unloads_a_ship_in_sequence(policy):
    terminal = scenario({"candidates": 2, "samples": 4}, boxes=24, unloading_cranes=1, reports="plain")
    run = Run(terminal, make_policy(policy, terminal.settings), 5, seed=1)
    assert run.finish().done == len(set(run.world.done)) == 24
    for name in ("QC1", "QC2", "QC3"):
        assert [run.world.jobs[job].sequence.index for job in run.world.cranes[name].waits_s] == [
            *range(1, 9)
        ]


def test_whichever_empty_vehicle_comes_first_takes_the_next_box_off_the_ship():
    outcome = scenario(boxes=45, unloading_cranes=3, world={"traffic": 2}).run("edf", 12, 0)
    assert outcome.done == 45 and outcome.redirects > 0


def test_a_seed_repeats_a_run_and_another_gives_another():
    terminal = scenario(boxes=15)
    first, again, other = (terminal.run("dss", 6, seed).crane_delay_s_per_job for seed in (3, 3, 4))
    assert first == again != other


def test_rollouts_cut_the_crane_delay_below_that_of_edf():
    terminal = scenario(boxes=60)
    edf, dss = (
        sum(terminal.run(name, 6, seed).crane_delay_s_per_job for seed in range(3)) for name in ("edf", "dss")
    )
    assert dss < edf


@pytest.mark.parametrize(
    "source, mean_s, sd_s", [("terminal", 64.5, 21.3), (EXAMPLES / "mismatched.toml", 80.6, 53.2)]
)
def test_the_world_can_differ_from_what_the_dispatcher_assumes(source, mean_s, sd_s):
    terminal = load_scenario(str(source), EngineSettings(), overrides={"boxes": 4000})
    stage_s = Terminal(terminal.keys, terminal.layout, 1, seed=0).draws.stage_s
    delays_s = [time_s for key, time_s in stage_s.items() if key[1:] == ("yard", "delay")]
    assert (np.mean(delays_s), np.std(delays_s)) == pytest.approx((mean_s, sd_s), rel=0.06)
    assert terminal.settings == scenario().settings


@pytest.mark.parametrize(
    "keys, message",
    [
        ({"boxs": 5}, "did you mean 'boxes'"),
        ({"boxes": 10**6}, "boxes"),
        ({"unloading_cranes": 4}, "must not exceed quay_cranes"),
        ({"quay_crane": {"pick": "slow"}}, "quay_crane.pick: must be a number of seconds"),
        ({"quay_crane": {"pick": -1}}, "quay_crane.pick: must be a number of seconds"),
        ({"yard_crane": {"transfer_points": 0}}, "yard_crane.transfer_points"),
        ({"world": {"skew": True}}, "did you mean 'skewed'"),
    ],
)
def test_a_wrong_key_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        scenario(**keys)


def test_the_example_settings_describe_the_simulated_terminal():
    settings, terminal = load_settings(EXAMPLES / "settings.toml"), scenario()
    assert (settings.cranes, settings.dss) == (terminal.settings.cranes, terminal.settings.dss)
    assert layout_to_json(read_layout(settings.layout)) == layout_to_json(terminal.layout)


def test_the_command_gives_the_crane_delay():
    (result,) = dispatcher_json("simulate", "terminal", "--policy", "edf", "--runs", 2, "--workers", 1)[
        "results"
    ]
    assert (result["vehicles"], result["jobs"], result["done"]) == (9, 200, 200)
    assert 22 < result["crane_delay_s_per_job"] < 36
