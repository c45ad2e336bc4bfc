import pytest

from dispatcher.core.model.events import ClockStepped
from dispatcher.errors import InputError
from dispatcher.journal.verify import verify_export
from tests.support.recorded import RecordedSite
from tests.support.street import street


def finish(site, job):
    site.submit(job, "N1")
    site.report("V", "working", "N1", job=job)
    site.report("V", "idle", "N1", done=job)


def test_jobs_in_every_state_are_each_finished_once_after_a_restart_under_another_policy(tmp_path):
    site = RecordedSite(tmp_path, policy="fifo")
    finish(site, "done")
    site.report("W", node="N9")
    for job in ("started", "assigned", "queued", "cancelled"):
        site.submit(job, "N2")
    site.cancel("cancelled")
    site.report("V", "working", "N2", job="started", done="done")
    seq = site.assignment("V").seq
    site.close()

    site = RecordedSite(tmp_path, policy="hungarian-imw")
    unconfirmed = {status.job: status.state for status in site.recorder.unconfirmed_statuses()}
    assert unconfirmed == {state: state for state in ("done", "cancelled", "started", "assigned", "queued")}
    for job, pickup in (("done", "N1"), ("cancelled", "N2")):
        assert site.submit(job, pickup)[0][:3] == (job, job, "repeated")
    site.report("V", "idle", "N2", done="started")
    assert (site.told("V"), site.told("W")) == ("queued", "assigned")
    assert site.assignment("V").seq > seq
    site.report("W", "idle", "N2", done="assigned")
    site.report("V", "idle", "N2", done="queued")
    assert [said.job for said in site.said if getattr(said, "change", "") == "done"] == [
        "started",
        "assigned",
        "queued",
    ]
    assert verify_export(site.export(), print).where is None


def test_a_job_at_a_place_that_a_new_layout_lacks_is_held_until_the_place_is_back(tmp_path):
    site = RecordedSite(tmp_path)
    site.report("V", node="N10")
    site.submit("J", "N9")
    site.restart(street(5))
    site.report("V", node="N0")
    assert site.told("V") is None
    assert site.status("J")[1:4] == ("queued", "waiting", "held: the layout no longer has the place 'N9'")
    assert [notice.job for notice in site.notices("job_cut_off")] == ["J"]
    site.restart(street(10))
    site.report("V", node="N0")
    assert site.told("V") == "J"
    assert verify_export(site.export(), print).where is None


def test_another_sites_journal_is_refused(tmp_path):
    site = RecordedSite(tmp_path, site="north")
    site.submit("J", "N1")
    site.close()
    with pytest.raises(InputError, match="journal of the site 'north', not 'south'"):
        RecordedSite(tmp_path, site="south")


def prune(site):
    site.recorder.ledger.announced = site.recorder.ledger.finished
    while site.recorder.prune():
        pass


def test_a_finished_id_is_remembered_for_the_stated_time_whatever_the_wall_clock_does(tmp_path):
    site = RecordedSite(tmp_path, journal={"remember_days": 2})
    finish(site, "J")
    site.now_s += 400 * 86_400
    site.apply(ClockStepped(site.now_s, 400 * 86_400))
    for days, is_known in ((1.9, True), (0.2, False)):
        site.now_s += days * 86_400
        site.wait(1)
        prune(site)
        assert (site.recorder.job("J") is not None) == is_known


@pytest.mark.parametrize("limit", [{"keep_days": 0.05, "snapshot_s": 1000}, {"max_mb": 0.4}])
def test_retention_bounds_the_journal_and_what_is_left_verifies(tmp_path, limit):
    site = RecordedSite(tmp_path, journal={"remember_days": 0.01, **limit})
    for number in range(500):
        site.now_s += 100
        finish(site, f"J{number}")
        if number % 20 == 0:
            prune(site)
    assert site.store.path.stat().st_size < 700_000
    text = site.export().read_text()
    assert '"id":"J499"' in text
    assert '"id":"J100"' not in text
    assert verify_export(site.export(), print).where is None


def test_of_mere_position_reports_only_the_newest_is_recorded(tmp_path):
    site = RecordedSite(tmp_path)
    for node in range(10):
        site.report("V", node=f"N{node}")
    site.submit("J", "N10")
    assert site.export().read_text().count('"vehicle_state"') == 2
    assert site.assignment("V").route == ("N9", "N10")


def test_a_clock_set_back_while_the_daemon_was_down_lengthens_no_rest(tmp_path):
    site = RecordedSite(tmp_path)
    site.now_s = 10_000
    site.submit("J", "N1")
    site.report("V", node="N0")
    site.report("V", node="N0", declined="J")
    site.now_s -= 3600
    site.restart()
    site.wait(61)
    assert site.told("V") == "J"
    assert verify_export(site.export(), print).where is None


def test_a_restart_does_not_give_the_whole_queue_new_reasons(tmp_path):
    site = RecordedSite(tmp_path, policy="fifo")
    site.report("V", node="N0")
    for job in ("first", "second"):
        site.submit(job, "N1")
    before = site.statuses("second")
    site.restart()
    site.wait(1, silent=["V"])
    site.report("V", "moving", "N0", job="first")
    assert site.statuses("second") == before
