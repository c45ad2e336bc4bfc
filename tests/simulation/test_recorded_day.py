"""A recorded run of the simulated fleet, replayed under its own policy, comes out as it was recorded."""

import math
from dataclasses import replace

import pytest

from dispatcher.core.model.specs import VehicleSpec
from dispatcher.settings.engine import EngineSettings
from dispatcher.simulation.logs.export import read_recording
from dispatcher.simulation.logs.setups import on_the_same_nodes
from dispatcher.simulation.studies.comparison import compare
from dispatcher.simulation.studies.results import measures
from dispatcher.simulation.studies.scenario import Replay
from dispatcher.simulation.worlds.calibration import Calibration
from dispatcher.simulation.worlds.changes import Outage, Period
from dispatcher.simulation.worlds.workload import Workload
from dispatcher.simulation.worlds.world import run_workload
from tests.support.recorded_world import MORNING_S, RecordedWorld, grid, random_jobs

FLEET = [VehicleSpec(f"V{n}", f"{n}_0", speed_mps=2, loaded_speed_mps=1.5) for n in range(5)]
SLOWER = Calibration({(None, 2): 1.2}, {(None, 1.5): 0.8}, reaction_s=6)


def day(seed, count=100, every_s=110, **changes):
    layout = grid()
    return replace(
        Workload(layout, EngineSettings(), FLEET, random_jobs(layout.node_ids, count, every_s, seed)),
        **changes,
    )


def recorded_and_replayed(folder, workload, noise=0.0, seed=0):
    true, export = RecordedWorld(folder, workload, noise, seed).export()
    recording = read_recording(export, pytest.fail)
    assert recording.outcome.wait_s == pytest.approx(true.wait_s)
    replayed = run_workload(recording.workload, recording.policy)
    assert replayed.done == true.done == len(workload.jobs)
    assert replayed.wait_s.mean() == pytest.approx(true.wait_s.mean(), rel=0.1)
    return true, recording


def test_the_record_gives_the_figures_that_the_run_had(tmp_path):
    true, recording = recorded_and_replayed(
        tmp_path, day(0, 60, 35, settings=EngineSettings(policy="hungarian-im"))
    )
    assert true.redirects and measures(recording.outcome) == pytest.approx(measures(true))
    assert recording.outcome.utilisation == pytest.approx(true.utilisation)
    assert "2 m/s (as stated)" in next(recording.findings(recording.workload))


@pytest.mark.parametrize("seed", range(2))
def test_vehicles_that_are_slower_than_their_file_says_and_never_drive_alike(tmp_path, seed):
    true, recording = recorded_and_replayed(tmp_path, day(seed, 100, calibration=SLOWER), 0.1, seed)
    found = recording.workload.calibration
    assert found.speeds_mps["V0", 2] == pytest.approx(1.2, rel=0.1)
    assert found.loaded_speeds_mps["V0", 1.5] == pytest.approx(0.8, rel=0.15)
    assert found.reaction_s == pytest.approx(6, abs=4)
    as_stated = run_workload(replace(recording.workload, calibration=Calibration()), "balanced")
    assert as_stated.wait_s.mean() < 0.7 * true.wait_s.mean()


def test_a_record_that_ends_in_a_rush_is_compared_on_the_jobs_whose_waits_are_all_known(tmp_path):
    _, export = RecordedWorld(tmp_path, day(7, 80, 17)).export()
    lines = export.read_text().splitlines(keepends=True)
    export.write_text("".join(lines[: max(at for at, line in enumerate(lines) if '"type":"job"' in line)]))
    recording = read_recording(export, pytest.fail)
    comparison = compare(Replay(recording.workload), recording, [], 0, print)
    assert 10 < len(recording.outcome.counted_wait_s) < len(recording.outcome.wait_s) < 75
    assert comparison.replayed_wait_s == pytest.approx(comparison.recorded_wait_s, rel=0.1)
    assert "Jobs still wait when the record ends" in comparison.findings[-1]


def test_each_vehicle_has_its_own_speed_and_none_has_positioning(tmp_path):
    speeds_mps = {(spec.id, 2): 1 + n / 2 for n, spec in enumerate(FLEET)}
    loaded_mps = {(name, 1.5): 0.75 * speed_mps for (name, _), speed_mps in speeds_mps.items()}
    names = frozenset(spec.id for spec in FLEET)
    calibration = Calibration(speeds_mps, loaded_mps, without_positioning=names)
    _, recording = recorded_and_replayed(tmp_path, day(3, calibration=calibration))
    found = recording.workload.calibration
    assert {key: found.speeds_mps[key] for key in speeds_mps} == pytest.approx(speeds_mps, rel=0.05)
    assert found.without_positioning == names


def test_vehicles_that_join_late_take_a_break_and_leave(tmp_path):
    outages = [
        Outage("V0", MORNING_S, MORNING_S + 4000, "absent", "5_5"),
        Outage("V1", MORNING_S + 1000, MORNING_S + 5000, "disabled"),
        Outage("V2", MORNING_S + 3000, math.inf, "absent"),
    ]
    true, recording = recorded_and_replayed(tmp_path, day(4, every_s=80, outages=outages))
    always = run_workload(replace(recording.workload, outages=()), "balanced")
    assert always.wait_s.mean() < 0.7 * true.wait_s.mean()
    larger = recording.workload.with_fleet_size(6)
    assert {"V0", "extra-1"} <= {outage.vehicle for outage in larger.outages}


def test_a_reload_to_a_larger_layout_with_other_nodes_and_a_faster_fleet(tmp_path):
    faster = [replace(spec, speed_mps=3, loaded_speed_mps=3) for spec in FLEET]
    periods = [Period(MORNING_S, grid(step_m=5), FLEET), Period(MORNING_S + 7000, grid(prefix="n"), faster)]
    jobs = random_jobs(["0_0", "0_5", "5_0", "5_5"], 100, 90, 5)
    workload = day(5, jobs=jobs, periods=on_the_same_nodes(periods))
    true, recording = recorded_and_replayed(tmp_path, workload)
    assert [period.time_s for period in recording.workload.periods[1:]] == [MORNING_S + 7000]
    on_the_last = run_workload(replace(recording.workload, periods=()), "balanced")
    assert on_the_last.wait_s.mean() > 1.5 * true.wait_s.mean()


def test_under_traffic_control_waits_count_neither_as_slowness_nor_as_handling(tmp_path):
    layout, settings = grid(4, 5), EngineSettings.model_validate({"traffic": {"expansions_per_s": 0}})
    fleet = [replace(spec, node=f"{n}_0") for n, spec in enumerate(FLEET[:3])]
    jobs = [replace(job, handling_s=10) for job in random_jobs(layout.node_ids, 25, 15, 6)]
    shorter = layout.with_edges(edge for edge in layout.edges if (edge.start, edge.end) != ("1_1", "1_2"))
    periods = [Period(MORNING_S, layout, fleet), Period(MORNING_S + 150, shorter, fleet)]
    workload = Workload(
        shorter, settings, fleet, jobs, periods=periods, calibration=replace(SLOWER, reaction_s=0)
    )
    true, recording = recorded_and_replayed(tmp_path, workload)
    assert sum(true.traffic.waits_s.values()) > 20
    found = recording.workload
    assert (found.calibration.speeds_mps["V0", 2], found.calibration.loaded_speeds_mps["V0", 1.5]) == (
        1.2,
        0.8,
    )
    assert [job.handling_s for job in found.jobs] == pytest.approx([10] * 25, abs=0.1)
