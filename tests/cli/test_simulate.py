import json

import pytest

from tests.support.commands import dispatcher


def test_a_study_prints_intervals_and_differences(tmp_path):
    (tmp_path / "short.toml").write_text('kind = "shipyard"\nperiods = [{ from_h = 8, to_h = 8.2 }]')
    flags = ["--policy", "fifo,balanced", "--days", 1, "--runs", 2, "--workers", 1]
    output = dispatcher("simulate", tmp_path / "short.toml", *flags).stdout
    assert "Means of 2 runs" in output
    assert "done in all" in output
    assert "±" in output.partition("Difference from fifo")[2]


def test_an_unknown_scenario_gets_a_suggestion():
    assert "did you mean 'shipyard'" in dispatcher("simulate", "shipyrd", expect=2).stderr


def test_the_built_in_yard_is_not_taken_for_the_site_of_the_settings(tmp_path):
    (tmp_path / "settings.toml").write_text('layout = "hall.json"')
    result = dispatcher("simulate", "shipyard", "--config", tmp_path, "--policy", "none", expect=2)
    assert "the built-in yard is simulated, not the layout" in result.stderr


def test_a_scenarios_floor_plan_takes_its_cell_size_from_the_flag(tmp_path):
    (tmp_path / "plan.csv").write_text("In,.,.,Out\n")
    (tmp_path / "flows.csv").write_text("from,to,trips\nIn,Out,30\n")
    (tmp_path / "own.toml").write_text(
        'kind = "shipyard"\nlayout = "plan.csv"\nflows = "flows.csv"\nvehicles = 1\n'
        "periods = [{ from_h = 8, to_h = 9 }]"
    )

    def simulated(size):
        flags = ["--policy", "fifo", "--days", 1, "--runs", 1, "--workers", 1, "--json", "--cell-size", size]
        return json.loads(dispatcher("simulate", tmp_path / "own.toml", *flags).stdout)["results"][0]

    assert simulated(20)["empty_m_per_job"] == pytest.approx(10 * simulated(2)["empty_m_per_job"], rel=0.05)
