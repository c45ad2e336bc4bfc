"""The quick set. `python -m benchmarks.traffic plants` runs 2,000."""

from functools import partial

import pytest

from dispatcher.journal.verify import verify_export
from dispatcher.simulation.worlds.world import run_workload
from tests.traffic.floor import RecordedFloor
from tests.traffic.geometry import collisions
from tests.traffic.plants import faults_of, random_day
from tests.traffic.warehouse import warehouse


@pytest.mark.parametrize("seed", range(30))
def test_no_collision_and_no_deadlock_within_the_guarantee(seed):
    assert faults_of(random_day(seed)) == []


def test_the_same_day_gives_the_same_decisions():
    assert random_day(3).floor.said == random_day(3).floor.said


@pytest.mark.parametrize("seed", range(100, 104))
def test_a_journalled_day_with_kills_is_safe_and_can_be_verified(seed, tmp_path):
    day = random_day(seed, partial(RecordedFloor, tmp_path), restarts_s=(11, 37))
    assert faults_of(day) == []
    for span in ({}, {"since_s": 30}):
        verdict = verify_export(day.floor.export(**span), print)
        assert (verdict.where, verdict.decisions > 0) == (None, True)
    day.floor.close()


@pytest.mark.parametrize(("traffic", "is_safe"), [(None, False), ({"vehicle_diameter_m": 0.9}, True)])
def test_the_geometric_check_tells_free_flow_from_traffic_control(traffic, is_safe):
    workload, activities = warehouse(1, 1, 6, 12, traffic), []
    assert run_workload(workload, "balanced", tracer=activities.append).done == 12
    starts = {spec.id: workload.layout.node_index[spec.node] for spec in workload.fleet}
    assert (collisions(workload.layout, dict.fromkeys(starts, 0.9), starts, activities) == []) == is_safe
