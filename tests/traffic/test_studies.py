"""Traffic control in `replay`, `simulate` and `check`."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import pytest

from dispatcher.cli.trace import traced
from dispatcher.errors import InputError
from dispatcher.files.check.site import check_site
from dispatcher.files.fleet import read_fleet
from dispatcher.files.job_log import read_job_log
from dispatcher.files.layouts.formats import read_layout
from dispatcher.files.tables.options import DETECT
from dispatcher.layout.model import Layout
from dispatcher.settings.engine import EngineSettings
from dispatcher.settings.site import Settings
from dispatcher.simulation.scenarios.registry import load_scenario
from dispatcher.simulation.studies.scenario import Design, Replay
from dispatcher.simulation.worlds.workload import Workload, resized
from dispatcher.simulation.worlds.world import run_workload
from tests.support.commands import dispatcher

DATA = Path(__file__).parent / "data"
HALL = DATA / "hall-two-way"


def hall(vehicles, jobs, **traffic):
    layout = read_layout(HALL / "layout.json")
    settings = EngineSettings.model_validate({"traffic": {"vehicle_diameter_m": 1, **traffic}})
    fleet = read_fleet(HALL / f"fleet-{vehicles}.csv", layout)
    return Workload(layout, settings, fleet, read_job_log(HALL / "backlog-1.csv", layout)[:jobs])


def test_eight_vehicles_in_the_two_way_hall_lose_little_time_and_say_where():
    workload = hall(8, 80)
    outcome = run_workload(workload, "balanced")
    free_flow = run_workload(replace(workload, settings=EngineSettings()), "balanced")
    assert outcome.done == 80 and free_flow.traffic is None
    assert 0.65 < outcome.jobs_per_hour / free_flow.jobs_per_hour < 1
    assert outcome.traffic.detour_s > 0 and outcome.traffic.blocked == []
    assert outcome.traffic.waits_s and outcome.traffic.waits_s.keys() <= set(workload.layout.node_ids)


def test_the_seed_decides_delays_and_stalls():
    def trace(seed, **disturbances):
        activities = []
        run_workload(hall(4, 5, disturbances=disturbances), "balanced", seed, tracer=activities.append)
        return [each.end_s - each.start_s for each in activities if each.kind == "drive"]

    assert {round(each, 6) for each in trace(0)} == {4}
    assert 4 < max(trace(0, delay_share=0.5)) <= 6
    stalled = trace(0, stalls_per_hour=200)
    assert max(stalled) > 10 and stalled == trace(0, stalls_per_hour=200) != trace(1, stalls_per_hour=200)


def test_controlled_vehicles_charge():
    workload = hall(4, 12)
    stations = [
        replace(each, kind="charger") if each.id == "Park P01" else each
        for each in workload.layout.stations.values()
    ]
    layout = Layout(workload.layout.nodes, workload.layout.edges, stations)
    outcome = run_workload(replace(workload, layout=layout, has_batteries=True), "balanced")
    assert outcome.done == 12 and any(outcome.charging.values())


def test_a_fleet_that_does_not_fit_on_the_layout_is_refused():
    workload = hall(4, 1)
    with pytest.raises(InputError, match="room for only 48"):
        run_workload(replace(workload, fleet=resized(workload.fleet, 49)), "balanced")


def test_simulate_controls_the_shipyard_and_refuses_the_terminal():
    settings = EngineSettings.model_validate({"traffic": {}})
    outcome = load_scenario("shipyard", settings, overrides={"days": 1, "demand": 0.003}).run(
        "balanced", 12, 0
    )
    assert outcome.done == outcome.jobs > 0 and outcome.traffic is not None
    with pytest.raises(InputError, match=r"\[traffic\]"):
        load_scenario("terminal", settings)


def test_replay_writes_a_trace_in_the_logs_own_seconds(tmp_path):
    (tmp_path / "jobs.csv").write_text("id,time,pickup,dropoff,handling_s\nJ1,100,S3,S4,10\n")
    (tmp_path / "settings.toml").write_text("[traffic]\n")
    files = ["--layout", HALL / "layout.json", "--fleet", HALL / "fleet-4.csv", "--config", "settings.toml"]
    dispatcher("replay", "jobs.csv", *files, "--trace", "trace.csv", cwd=tmp_path)
    rows = list(csv.reader((tmp_path / "trace.csv").read_text().splitlines()))
    assert rows[0] == ["vehicle", "activity", "job", "from", "to", "start_s", "end_s"]
    assert rows[1] == ["V01", "drive", "J1", "P01", "N16-00", "100.000", "104.000"]
    assert rows[4] == ["V01", "pick", "J1", "N12-04", "N12-04", "112.000", "117.000"]
    assert rows[8] == ["V01", "drop", "J1", "N12-16", "N12-16", "129.000", "134.000"]


@pytest.mark.parametrize(
    ("name", "sizes", "complaint"),
    [
        ("trace.csv", [4, 8], "one policy and one fleet size"),
        ("trace.toml", [4], "ends in .csv"),
        ("nowhere/trace.csv", [4], "no folder"),
        ("jobs.csv", [4], "would be overwritten"),
    ],
)
def test_a_trace_that_cannot_be_written_is_refused_before_the_run(tmp_path, name, sizes, complaint):
    (log := tmp_path / "jobs.csv").touch()
    tracing = traced(Replay(hall(4, 1)), Design(["fifo"], sizes), tmp_path / name, [log, None])
    with pytest.raises(InputError, match=complaint), tracing:
        pytest.fail("it ran")


def check(layout, fleet, **traffic):
    return check_site(
        Settings.model_validate({"layout": layout, "fleet": fleet, "traffic": traffic}), None, DETECT
    )


def test_check_guarantees_the_hall_for_its_fleet():
    found = check(HALL / "layout.json", HALL / "fleet-12.csv", vehicle_diameter_m=1)
    assert found.summary["traffic"]["guaranteed_vehicles"] >= 12 and found.warnings == []


def test_check_names_vehicles_that_cannot_start_where_the_fleet_file_puts_them(tmp_path):
    node = read_fleet(HALL / "fleet-4.csv", read_layout(HALL / "layout.json"))[0].node
    (tmp_path / "fleet.csv").write_text(f"id,node\nfirst,{node}\nsecond,{node}\nanywhere,\n")
    warnings = check(HALL / "layout.json", tmp_path / "fleet.csv", vehicle_diameter_m=1).warnings
    assert ["the place of 'second' is too near" in each for each in warnings if "refuge" in each] == [True]


def test_check_says_where_bays_are_lacking_and_is_content_once_they_are_built(tmp_path):
    nodes = [{"id": f"n{x}", "x": 10 * x, "y": 0} for x in range(5)]
    edges = [{"from": f"n{x}", "to": f"n{x + 1}", "one_way": True} for x in range(4)]
    edges.append({"from": "n4", "to": "back", "one_way": True})
    edges.append({"from": "back", "to": "n0", "one_way": True})
    nodes.append({"id": "back", "x": 20, "y": 20})
    stations = [{"id": "in", "node": "n1"}, {"id": "out", "node": "n2"}]
    stations.append({"id": "kerb", "node": "n3", "kind": "parking"})
    (tmp_path / "fleet.csv").write_text("id\nV1\nV2\n")

    def check_with_bays(*roots):
        spurs = [{"id": f"bay{x}", "x": 10 * x, "y": -4} for x in roots]
        ways = [{"from": f"n{x}", "to": f"bay{x}"} for x in roots]
        layout = {"nodes": nodes + spurs, "edges": edges + ways, "stations": stations}
        (tmp_path / "layout.json").write_text(json.dumps(layout))
        return check(tmp_path / "layout.json", tmp_path / "fleet.csv")

    lack, kerb = check_with_bays(4).warnings
    assert (
        "for 1 of the 2 vehicles" in lack
        and "Add 2 bays" in lack
        and lack.index("in", -20) < lack.index("out", -20)
    )
    assert "kerb" in kerb and "counts as no refuge" in kerb
    enough = check_with_bays(1, 2, 4)
    assert enough.summary["traffic"]["guaranteed_vehicles"] == 2 and enough.warnings == [kerb]
