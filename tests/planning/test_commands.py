from pathlib import Path
from xml.etree import ElementTree

import pytest

from dispatcher.cli.plan_flags import require_amounts, require_writable
from dispatcher.cli.plan_trips import EmptyTrips, read_trips
from dispatcher.errors import InputError
from dispatcher.files.layouts.formats import read_layout, write_layout
from dispatcher.files.tables.options import DETECT
from dispatcher.planning.budget import Budget
from tests.planning.plants import DATA, OPTIMA, cells, cost_of, sketch
from tests.support.commands import dispatcher, dispatcher_json
from tests.support.daemon import Daemon
from tests.support.live_fleet import LiveFleet
from tests.support.mosquitto import wait_until


@pytest.fixture
def ring(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_layout(sketch("a>b b>c c>d d>a"), Path("ring.json"))
    Path("fleet.csv").write_text("id,node,capacity_kg\nV,a,10\n")
    return Path("ring.json")


def texts_in(picture):
    return " ".join(ElementTree.parse(picture).getroot().itertext())


def test_planned_tours_are_driven_as_jobs_by_a_live_fleet(ring, broker, tmp_path):
    Path("stops.csv").write_text("id,demand\nd,2\nb,9\nc,3\n")
    flags = ["--layout", ring, "--depot", "a", "--capacity", 10, "--out", "jobs.csv", "--draw", "tours.svg"]
    plan = dispatcher_json("plan", "tours", "stops.csv", *flags, "--time-limit", 60)
    assert sorted(tour["stops"] for tour in plan["tours"]) == [["b"], ["c", "d"]]
    assert plan["total_length"] == plan["total_travel"] == 80
    assert "tour 2: length 40" in texts_in("tours.svg")
    with (
        Daemon(tmp_path, broker.url, ring, "--fleet", "fleet.csv"),
        LiveFleet(broker.port, {"V": "a"}) as fleet,
    ):
        dispatcher("submit", "jobs.csv", "--broker", broker.url, "--site", "test")
        wait_until(lambda: fleet.finished() == {"tour-1", "tour-2"}, "both tours")
    driven = sorted((job["pickup"], job["via"], job["dropoff"], job["weight_kg"]) for _, job in fleet.loads)
    assert driven == [("a", ["b"], "a", 9), ("a", ["c", "d"], "a", 5)]


def test_tours_with_uncertain_loads_print_each_chance():
    flags = ["--depot", "0,0", "--capacity", 250, "--method", "savings", "--loads", "poisson"]
    printed = dispatcher("plan", "tours", DATA / "tours" / "case2.csv", *flags).stdout
    assert "overflow" in printed
    assert "planned for a capacity of 225.31" in printed


def test_flowpath_writes_the_layout_whose_cost_it_reports(tmp_path):
    folder, out, picture = DATA / "flowpath" / "cells-04", tmp_path / "new.json", tmp_path / "new.svg"
    flags = [
        "--layout",
        folder / "layout.json",
        "--flows",
        folder / "flows.csv",
        "--out",
        out,
        "--draw",
        picture,
    ]
    design = dispatcher_json("plan", "flowpath", *flags, "--aisle-cap", "X0-0,S1,9000")
    assert design["cost"] == cost_of(read_layout(out), cells(4)[1]) == OPTIMA[4]
    assert design["proven_optimal"] is True
    assert f"the widest is {max(aisle['load'] for aisle in design['aisles']):.0f}" in texts_in(picture)


@pytest.mark.parametrize(
    ("table", "flows"),
    [
        ("from,to,trips\na,c,5\n", {("a", "c"): 5}),
        ("date,from,to,trips\n2026-03-02,a,c,5\n", {("a", "c"): 5}),
        ("no,from,to,quantity\n1,a,c,5\n", {("a", "c"): 5}),
        ("from,a,c\na,0,5\nc,2,0\n", {("a", "c"): 5, ("c", "a"): 2}),
        ("time,from,to,quantity\n0,a,c,5\n", {("a", "c"): 1}),
        ("time,pickup,dropoff\n0,a,c\n5,a,c\n9,b,\n", {("a", "c"): 2}),
        ("id,pickup,via,dropoff\nJ,a,b|c,a\n", {("a", "b"): 1, ("b", "c"): 1, ("c", "a"): 1}),
    ],
)
def test_a_table_of_flows_and_a_job_log_are_told_apart(ring, table, flows):
    Path("table.csv").write_text(table)
    assert read_trips(Path("table.csv"), ring, None, DETECT, Budget())[1] == flows


def test_a_replay_adds_the_empty_trips(ring):
    Path("log.csv").write_text("time,pickup,dropoff\n0,b,d\n900,b,d\n")
    empty = EmptyTrips(Path("fleet.csv"), None, "fifo", seed=0)
    _, flows = read_trips(Path("log.csv"), ring, empty, DETECT, Budget())
    assert flows == {("b", "d"): 2, ("a", "b"): 1, ("d", "b"): 1}


@pytest.mark.parametrize(
    ("table", "fleet", "message"),
    [
        ("from,to,trips\na,c,5\n", Path("fleet.csv"), "needs a job log"),
        ("time,pickup\n0,a\n", None, "give --fleet"),
    ],
)
def test_empty_trips_need_jobs_and_vehicles(ring, table, fleet, message):
    Path("table.csv").write_text(table)
    with pytest.raises(InputError, match=message):
        read_trips(Path("table.csv"), ring, EmptyTrips(fleet, None, None, 0), DETECT, Budget())


@pytest.mark.parametrize(
    ("out", "draw", "message"),
    [
        ("./ring.json", None, "other files"),
        ("no/new.json", None, "does not exist"),
        (None, "a.png", r"\.svg"),
    ],
)
def test_an_output_that_would_fail_or_destroy_an_input_is_refused_first(ring, out, draw, message):
    with pytest.raises(InputError, match=message):
        require_writable(out and Path(out), draw and Path(draw), ring)


@pytest.mark.parametrize("amount", [-1, float("nan"), float("inf")])
def test_an_amount_must_be_finite_and_not_negative(amount):
    with pytest.raises(InputError, match="--capacity"):
        require_amounts({"--capacity": amount})
