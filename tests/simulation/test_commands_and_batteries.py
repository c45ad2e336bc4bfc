"""A replay obeys the recorded commands, and can model batteries. Vehicles drive at 1 m/s."""

import pytest

from dispatcher.core.model.events import JobUpdated, SiteCommanded, VehicleCommanded
from dispatcher.core.model.specs import JobSpec, LoggedJob, VehicleSpec
from dispatcher.layout.model import Station
from dispatcher.settings.engine import EngineSettings
from dispatcher.simulation.logs.export import read_recording
from dispatcher.simulation.studies.scenario import Replay
from dispatcher.simulation.worlds.workload import Workload
from dispatcher.simulation.worlds.world import run_workload
from tests.support.recorded import RecordedSite
from tests.support.street import loop

SETTINGS = EngineSettings.model_validate({"vehicles": {"speed_mps": 1}})


@pytest.mark.parametrize(
    "commands, wait_s",
    [
        ([], 800),
        ([SiteCommanded(150, "close", ("N4", "N5"))], 900),
        ([SiteCommanded(150, "close", ("N6", "N7"), duration_s=70)], 870),
        ([SiteCommanded(150, "pause"), SiteCommanded(180, "resume")], 830),
        ([VehicleCommanded(150, "V", "disable"), VehicleCommanded(1000, "V", "enable")], 1000),
        ([JobUpdated(150, JobSpec("first", "", "N10"), ("dropoff",))], 1200),
    ],
)
def test_a_command_under_load_changes_when_the_next_job_is_reached(commands, wait_s):
    jobs = [LoggedJob(0, JobSpec("first", "N0", "N8"), 0), LoggedJob(0, JobSpec("next", "N8"), 0)]
    workload = Workload(loop(), SETTINGS, [VehicleSpec("V", "N0")], jobs, commands=commands)
    outcome = run_workload(workload, "fifo")
    assert outcome.done == 2 and outcome.wait_s.tolist() == pytest.approx([0, wait_s])


def test_a_job_waits_for_another_in_a_replay_also_if_that_is_long_done():
    specs = [JobSpec("a", "N0", "N5"), JobSpec("b", "N5", after=("a",)), JobSpec("c", "N5", after=("a",))]
    jobs = [LoggedJob(time_s, spec, 0) for time_s, spec in zip((0, 0, 900), specs, strict=True)]
    outcome = run_workload(
        Workload(loop(), SETTINGS, [VehicleSpec("V", "N0"), VehicleSpec("W", "N5")], jobs), "fifo"
    )
    assert outcome.ready_s.tolist() == [0, 500, 900]


@pytest.mark.parametrize("since_s", [0, 5])
def test_an_export_brings_its_commands_and_those_in_force_at_its_start(tmp_path, since_s):
    site = RecordedSite(tmp_path, loop())
    site.report("near", node="N6")
    site.report("far", node="N3")
    site.command("near", "disable")
    site.command_site("close", edge=("N4", "N5"))
    site.now_s = 10
    site.submit("J", "N7")
    outcome = run_workload(read_recording(site.export(since_s=since_s), print).workload, "nearest")
    assert (outcome.wait_s.tolist(), outcome.empty_m) == ([500], 500)


def test_fewer_chargers_make_low_vehicles_and_jobs_wait():
    chargers = [Station(f"C{n}", (f"N{n}",), "charger") for n in (2, 5, 8)]
    settings = EngineSettings.model_validate({"battery": {"use_pct_per_km": 15, "charge_pct_per_h": 50}})
    jobs = [LoggedJob(450 * n, JobSpec(f"J{n}", f"N{n % 3}", f"N{4 + n % 5}"), 20) for n in range(60)]
    replay = Replay(Workload(loop(*chargers), settings, [VehicleSpec(name, "N0") for name in "ABCD"], jobs))
    plain, three, one = (
        each.run("balanced", 4, 0) for each in (replay, replay.with_batteries(None), replay.with_batteries(1))
    )
    assert plain.done == three.done == one.done == 60 and not plain.charging
    assert plain.wait_s.mean() < three.wait_s.mean() < one.wait_s.mean()
    assert one.charging["chargers"] == one.charging["chargers_in_use_max"] == 1
    assert one.charging["charger_wait_share"] > three.charging["charger_wait_share"]
    assert three.charging["charger_utilisation"] < one.charging["charger_utilisation"] <= 1
    assert 0 < three.charging["battery_min_pct"] < 50
