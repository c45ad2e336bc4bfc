"""`replay EXPORT` shows what really happened, and says why a replay is far from it."""

import json

import pytest
from typer.testing import CliRunner

from dispatcher.cli.app import build_app
from dispatcher.core.model.specs import VehicleSpec
from dispatcher.errors import InputError
from dispatcher.files.layouts.formats import write_layout
from dispatcher.settings.engine import EngineSettings
from dispatcher.simulation.worlds.calibration import Calibration
from dispatcher.simulation.worlds.workload import Workload
from tests.support.recorded_world import RecordedWorld, grid, random_jobs


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two vehicles are stated to drive at 1 m/s, and drive at 4."""
    folder, layout = tmp_path_factory.mktemp("day"), grid()
    fleet = [VehicleSpec(name, "0_0", speed_mps=1) for name in "AB"]
    faster = Calibration({(None, 1): 4}, {(None, 1): 4})
    jobs = random_jobs(layout.node_ids, 20, 120, 0)
    RecordedWorld(folder, Workload(layout, EngineSettings(), fleet, jobs, calibration=faster)).export()
    write_layout(layout, folder / "same.json")
    write_layout(grid(step_m=150), folder / "larger.json")
    (folder / "same.csv").write_text("id,node,speed_mps\nA,0_0,1\nB,0_0,1\n")
    (folder / "slow.csv").write_text("id,node,speed_mps\nA,0_0,0.5\nB,0_0,0.5\n")
    (folder / "one.csv").write_text("id,node,speed_mps\nA,0_0,1\n")
    return folder


@pytest.fixture
def replay(folder, monkeypatch):
    monkeypatch.chdir(folder)
    return lambda line: CliRunner().invoke(
        build_app(["replay"]), ["replay", *line.split()], catch_exceptions=False
    )


@pytest.mark.parametrize("flags", ["", "--layout same.json --fleet same.csv"])
def test_the_recorded_figures_stand_beside_the_replayed_ones(replay, flags):
    run = replay(f"export.jsonl --json {flags}")
    answer = json.loads(run.stdout)
    recorded, (result,) = answer["recorded"], answer["results"]
    assert recorded.keys() == result.keys() | {"from", "to", "waits_until"}
    assert (recorded["policy"], recorded["done"], recorded["from"][:13]) == ("balanced", 20, "2026-03-02T08")
    assert recorded["wait_mean_s"] == pytest.approx(result["wait_mean_s"], rel=0.01)
    assert answer["calibration"]["speeds"][0] == {"vehicle": "A", "stated_mps": 1, "measured_mps": 4}
    assert not answer["agreement"]["is_far"] and "far from" not in run.stderr
    assert "without [traffic]" in run.stderr and "capacity is overstated" in run.stderr


def test_the_text_and_the_report_open_with_the_dates_and_a_verdict(replay, folder):
    lines = replay("export.jsonl --policy fifo --vehicles 2,4 --report day.html").stdout.splitlines()
    assert lines[0].startswith("From 2026-03-02 08:03 to 08:") and "(recorded: " in " ".join(lines[:2])
    assert any(line.split()[:3] == ["recorded", "2", "20"] for line in lines)
    assert "Empty vehicles drove at 4 m/s (stated: 1)." in lines
    opening = (folder / "day.html").read_text().partition("</h1>")[2].partition("<h2>")[0]
    assert opening.index("From 2026-03-02") < opening.index("With 2 vehicles") < opening.index("overstated")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--layout larger.json", "another layout than the recorded one, on which a drive is"),
        (
            "--fleet slow.csv --policy fifo",
            "other speeds, such as 0.5 m/s empty where the vehicles drove 4 m/s",
        ),
        ("--ideal-fleet", "other speeds, such as 1 m/s empty where the vehicles drove 4 m/s"),
        ("--fleet one.csv", "a fleet of 1, where 2 vehicles reported"),
    ],
)
def test_a_replay_that_is_far_from_the_record_names_the_cause(replay, flags, cause):
    run = replay(f"export.jsonl {flags}")
    assert "far from the recorded day" in run.stderr and f"Likely cause: {cause}" in run.stderr
    assert f"most likely because of {cause}" in " ".join(run.stdout.split())


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("export.jsonl --verify --seed 3", "--seed does not go with --verify"),
        ("export.jsonl --verify --ideal-fleet", "--ideal-fleet does not go with --verify"),
    ],
)
def test_a_flag_that_cannot_act_is_refused(replay, line, message):
    with pytest.raises(InputError, match=message):
        replay(line)


@pytest.mark.parametrize(("flag", "vehicles"), [("--config site.toml", 2), ("--fleet fleet.csv", 3)])
def test_a_sites_own_settings_add_no_vehicle_that_never_reported(
    folder, tmp_path, monkeypatch, flag, vehicles
):
    monkeypatch.chdir(tmp_path)
    lines = (folder / "export.jsonl").read_text().splitlines()
    setup = json.loads(lines[1])
    listed = setup["fleet"]
    listed.append({**listed[0], "id": "C"})
    (tmp_path / "export.jsonl").write_text("\n".join([lines[0], json.dumps(setup), *lines[2:], ""]))
    (tmp_path / "fleet.csv").write_text((folder / "same.csv").read_text() + "C,0_0,1\n")
    (tmp_path / "site.toml").write_text('fleet = "fleet.csv"')
    run = CliRunner().invoke(
        build_app(["replay"]), f"replay export.jsonl --json {flag}", catch_exceptions=False
    )
    assert json.loads(run.stdout)["results"][0]["vehicles"] == vehicles


def test_check_says_what_to_do_with_an_export(folder):
    with pytest.raises(InputError, match=r"is an export of a journal.*replay"):
        CliRunner().invoke(
            build_app(["check"]), ["check", str(folder / "export.jsonl")], catch_exceptions=False
        )
