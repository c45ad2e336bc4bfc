import pytest

from dispatcher.core.model.events import ClockStepped
from dispatcher.errors import InputError
from dispatcher.settings.site import Settings
from dispatcher.simulation.logs.reader import read_log
from dispatcher.simulation.worlds.world import run_workload
from tests.support.recorded import RecordedSite
from tests.support.street import street_file


@pytest.fixture
def export(tmp_path):
    """A takes 45 s apart from its drive of 200 s; B is cancelled; C is not finished."""
    site = RecordedSite(tmp_path / "data", policy="nearest", balanced={"drive_weight": 7})
    site.report("V", x=100.0, y=1.0, capacity_kg=800)
    for _ in range(2):
        site.submit("A", "N2", "N4")
    site.submit("nowhere", "Atlantis")
    site.now_s = 100
    site.report("V", "working", "N2", job="A")
    site.submit("B", "N9")
    site.restart()
    site.now_s = 3720
    site.apply(ClockStepped(3720, 3600))
    site.cancel("B")
    site.now_s = 3945
    site.report("V", "idle", "N4", done="A")
    site.submit("C", "N5", "N6")
    yield site.export()
    site.close()


def test_an_export_gives_arrivals_handling_cancels_and_fleet_across_a_restart_and_a_clock_step(export):
    workload = read_log(export, Settings(), pytest.fail)
    jobs = [(job.spec.id, job.time_s, job.handling_s) for job in workload.jobs]
    assert jobs == [("A", 0, 45), ("B", 100, None), ("C", 345, None)]
    assert [(cancel.time_s, cancel.job) for cancel in workload.cancels] == [(120, "B")]
    assert [(spec.id, spec.node, spec.capacity_kg) for spec in workload.fleet] == [("V", "N1", 800)]
    outcome = run_workload(workload, workload.settings.policy)
    assert (outcome.done, outcome.cancelled, outcome.wait_s.tolist()) == (2, 1, [100, 100])


def test_given_settings_replace_only_the_keys_that_they_state(export):
    settings = read_log(export, Settings(balanced={"keep_drives": 2}), pytest.fail).settings
    assert (settings.policy, settings.balanced.drive_weight, settings.balanced.keep_drives) == (
        "nearest",
        7,
        2,
    )


def test_a_swapped_layout_must_have_the_places_of_the_jobs(export, tmp_path):
    assert len(read_log(export, Settings(layout=street_file(tmp_path, 20)), pytest.fail).layout.edges) == 20
    with pytest.raises(InputError, match="job 'B': the layout has no place 'N9'"):
        read_log(export, Settings(layout=street_file(tmp_path, 6)), pytest.fail)


def test_an_export_without_jobs_is_refused(export):
    export.write_text("".join(export.read_text().splitlines(keepends=True)[:3]))
    with pytest.raises(InputError, match="holds no jobs"):
        read_log(export, Settings(), pytest.fail)
