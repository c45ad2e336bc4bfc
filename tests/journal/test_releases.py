"""Records of this release verify exactly, and those of any other by what holds in all."""

import gzip
import json
import sqlite3
from contextlib import closing

import pytest

from dispatcher import __version__
from dispatcher.journal import database
from dispatcher.journal.reader import JournalReader
from dispatcher.journal.verify import verify_export
from tests.journal.record_release import RELEASES
from tests.support.commands import dispatcher
from tests.support.random_events import LAYOUTS
from tests.support.recorded import RecordedSite

OLD_EXPORT = RELEASES.parent / "version_1" / "export.jsonl.gz"
ADVICE = "raise the version in dispatcher/__init__.py, and run python -m tests.journal.record_release"


def test_decisions_have_not_changed_under_this_version():
    export = RELEASES / __version__ / "export.jsonl.gz"
    assert export.exists(), "run python -m tests.journal.record_release"
    verdict = verify_export(export, print)
    assert verdict.where is None, f"the engine or a policy decides otherwise now: {ADVICE}"
    assert verdict.decisions > 500 and not verdict.not_compared


@pytest.mark.parametrize("folder", sorted(RELEASES.glob("*")), ids=lambda folder: folder.name)
def test_the_journal_of_every_release_opens_whole(tmp_path, folder):
    (tmp_path / "journal.sqlite").write_bytes(gzip.decompress((folder / "journal.sqlite.gz").read_bytes()))
    with JournalReader(tmp_path / "journal.sqlite") as reader:
        ledger = reader.present()[0]
    site = RecordedSite(tmp_path, LAYOUTS[0], now_s=ledger.time_s)
    site.wait(1)
    assert len(site.engine.fleet.jobs) == ledger.open_jobs > 0
    verdict = verify_export(site.export(), print)
    assert verdict.where is None and verdict.decisions + sum(verdict.not_compared.values()) > 500


def test_a_journal_that_two_releases_have_written_is_compared_from_the_upgrade_on(tmp_path):
    path = tmp_path / "journal.sqlite"
    path.write_bytes(gzip.decompress(OLD_EXPORT.with_name("journal.sqlite.gz").read_bytes()))
    site = RecordedSite(tmp_path, now_s=1.8e9 + 100, site="old")
    site.report("A", "idle", "N3", done="started")
    verdict = verify_export(site.export(), print)
    assert verdict.where is None and verdict.decisions > 0 and list(verdict.not_compared) == ["0.1.0"]
    with closing(sqlite3.connect(path)) as connection:
        assert connection.execute("PRAGMA user_version").fetchone()[0] == database.VERSION


def edited(tmp_path, edit):
    records = [json.loads(line) for line in gzip.decompress(OLD_EXPORT.read_bytes()).splitlines()]
    edit(records)
    path = tmp_path / "export.jsonl"
    path.write_text("".join(json.dumps(record) + "\n" for record in records))
    return path


def decisions(records):
    return [decision for record in records for decision in record.get("decisions", ())]


def test_another_releases_reasons_and_policy_may_differ_and_the_command_says_what_it_left_out(tmp_path):
    def reword(records):
        records[1]["settings"]["policy"] = "a policy that is gone"
        for decision in decisions(records):
            decision["reason"] = "in other words"

    said = dispatcher("replay", edited(tmp_path, reword), "--verify").stdout
    assert "release 0.1.0" in said and "not compared" in said


def drop_a_record(records):
    del records[8]


def swallow_a_job(records):
    next(record for record in records if record["type"] == "job").pop("decisions")


def forget_a_job(records):
    last = records[-1]
    records.append({**records[2], "n": last["n"] + 1, "time_s": last["time_s"]})


def give_a_job_twice(records):
    record = next(each for each in records if any(d.get("job") for d in decisions([each])))
    given = next(decision for decision in record["decisions"] if decision.get("job"))
    record["decisions"].append({**given, "assignment": "another vehicle"})


@pytest.mark.parametrize(
    "edit, cause",
    [
        (drop_a_record, "gap"),
        (swallow_a_job, "lost"),
        (forget_a_job, "lost"),
        (give_a_job_twice, "owned twice"),
    ],
)
def test_a_gap_or_a_job_that_is_lost_or_owned_twice_fails_in_any_release(tmp_path, edit, cause):
    assert cause in verify_export(edited(tmp_path, edit), print).where
