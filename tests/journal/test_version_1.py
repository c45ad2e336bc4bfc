"""What the first release stored opens, whole, in this one."""

import gzip
from pathlib import Path

from dispatcher.core.model.specs import JobSpec, SequenceSlot
from dispatcher.journal.verify import verify_export
from tests.support.commands import dispatcher_json
from tests.support.recorded import RecordedSite

STORED = Path(__file__).parent / "version_1"


def test_the_journal_opens_and_its_jobs_go_on(tmp_path):
    (tmp_path / "journal.sqlite").write_bytes(gzip.decompress((STORED / "journal.sqlite.gz").read_bytes()))
    site = RecordedSite(tmp_path, site="old")
    jobs = site.engine.fleet.jobs
    assert {name: (job.state, job.vehicle, job.held) for name, job in jobs.items()} == {
        "started": ("started", "A", False),
        "held": ("started", "B", True),
        "box": ("assigned", "C", False),
        "later": ("queued", None, False),
        "redirected": ("assigned", "E", False),
    }
    assert jobs["started"].spec == JobSpec(
        "started", "N1", "Dock", ("N2",), 500, 1, 1.8e9 + 900, None, ("clamp",), "A", None, {"height": 1.5}
    )
    assert jobs["box"].spec.sequence == SequenceSlot("crane", 3)
    assert site.assignment("A").loaded_route == ("N1", "N2", "N3")
    assert site.recorder.protocol_memory == {"key": "value"}
    assert [site.recorder.job(name).state for name in ("done", "cancelled")] == ["done", "cancelled"]

    site.report("A", "idle", "N3", done="started")
    site.report("E", node="N7")
    site.report("D", node="N10")
    assert (site.status("started").state, site.told("E")) == ("done", "redirected")
    assert site.export().read_bytes().count(b'"type":"job"') == 7


def test_the_export_verifies_and_replays():
    assert verify_export(STORED / "export.jsonl.gz", print).where is None
    (result,) = dispatcher_json("replay", STORED / "export.jsonl.gz", "--policy", "fifo")["results"]
    assert result["jobs"] == 7
