"""Small layouts on which other fleet controllers were reported to fail. Each `case.json` gives its source."""

import json
import math
from pathlib import Path

import pytest

from dispatcher.core.model.events import JobUpdated
from dispatcher.core.model.specs import JobSpec
from dispatcher.files.fleet import read_fleet
from dispatcher.files.job_log import read_job_log
from dispatcher.files.layouts.formats import read_layout
from tests.traffic.floor import Floor

CASES = Path(__file__).parent / "data" / "cases"
FOR_GOOD_S = 9999


def run_case(name):
    folder = CASES / name
    case, layout = json.loads((folder / "case.json").read_text()), read_layout(folder / "layout.json")
    fleet, jobs = read_fleet(folder / "fleet.csv", layout), read_job_log(folder / "jobs.csv", layout)
    floor = Floor(layout, fleet, jobs, vehicle_diameter_m=case["vehicle_diameter_m"])
    for event in case["events"]:
        time_s, for_s = event["at_s"], math.inf if event.get("for_s") == FOR_GOOD_S else event.get("for_s")
        if event["kind"] == "break":
            floor.break_at(time_s, event["vehicle"], for_s)
        elif event["kind"] == "close":
            floor.close_at(time_s, event["edge"], for_s)
        else:
            (job,) = (each.spec.id for each in jobs if each.spec.vehicle == event["vehicle"])
            floor.send_at(JobUpdated(time_s, JobSpec(job, event["to"]), ("pickup",)))
    return floor.run(FOR_GOOD_S), case["expect"]


def reversals(path):
    return sum(before == after for before, after in zip(path, path[2:], strict=False))


@pytest.mark.parametrize("name", sorted(folder.name for folder in CASES.iterdir()))
def test_a_case_ends_as_it_should(name):
    floor, expect = run_case(name)
    assert floor.collisions() == []
    assert len(floor.done_s) == expect["done"]
    assert max(floor.done_s.values(), default=0) <= expect.get("by_s", 0)
    for vehicle in floor.vehicles:
        assert reversals(floor.path(vehicle)) <= expect.get("most_reversals", math.inf)
    assert floor.engine.next_round_s == math.inf


def test_vehicles_that_cannot_pass_each_other_are_named():
    floor, _ = run_case("no-way-to-pass")
    reasons = {each.vehicle: each.reason for each in floor.notices("traffic_blocked")}
    assert "V2 at E is in the way" in reasons["V1"] and "V1 at W is in the way" in reasons["V2"]


def test_a_broken_vehicle_keeps_its_base_and_the_follower_goes_round():
    floor, _ = run_case("broken-vehicle")
    assert floor.engine.fleet.courses["V1"].base == 2
    assert "nu" in floor.path("V2")


def test_the_second_vehicle_stays_out_of_the_spur_until_the_first_has_left():
    floor, _ = run_case("one-dock-long-handling")
    spur = {floor.layout.node_index[node] for node in ("J", "ns", "Dock")}
    first, second = ([a for a in floor.activities if a.vehicle == v and a.end in spur] for v in ("V1", "V2"))
    assert first[-1].end_s > 200 and second[0].start_s > first[-1].end_s
