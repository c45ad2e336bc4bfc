from tests.support.commands import dispatcher


def test_a_study_prints_intervals_and_differences(tmp_path):
    (tmp_path / "short.toml").write_text('kind = "shipyard"\nperiods = [{ from_h = 8, to_h = 8.2 }]')
    flags = ["--policy", "fifo,balanced", "--days", 1, "--runs", 2, "--workers", 1]
    output = dispatcher("simulate", tmp_path / "short.toml", *flags).stdout
    assert "Means of 2 runs" in output
    assert "±" in output.partition("Difference from fifo")[2]


def test_an_unknown_scenario_gets_a_suggestion():
    assert "did you mean 'shipyard'" in dispatcher("simulate", "shipyrd", expect=2).stderr
