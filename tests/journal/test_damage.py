import random
import shutil
import sqlite3
from contextlib import closing

import pytest

from dispatcher.errors import InputError
from tests.support.commands import dispatcher, dispatcher_json
from tests.support.recorded import RecordedSite
from tests.support.street import street_file

JOBS = [f"J{number}" for number in range(40)]


@pytest.fixture
def site(tmp_path):
    site = RecordedSite(tmp_path / "data")
    for job in JOBS:
        site.submit(job, "N1")
    return site


DAMAGE = {
    "emptied": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "overwritten": lambda data: b"not a database" * 500,
    "a page zeroed": lambda data: data[:8192] + bytes(8192) + data[16384:],
    "a letter changed": lambda data: data.replace(b'"id":"J17"', b'"id":"J71"'),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_the_daemon_refuses_a_damaged_journal_and_leaves_it_as_it_is(tmp_path, site, damage):
    site.close()
    journal = site.store.path
    journal.write_bytes(damaged := DAMAGE[damage](journal.read_bytes()))
    flags = ("--layout", street_file(tmp_path), "--data-dir", site.path, "--http", "off")
    (tmp_path / "site.toml").write_text("mqtt.embedded_port = 0")
    result = dispatcher("run", *flags, "--config", tmp_path / "site.toml", expect=2)
    assert f"{journal}: the journal is damaged" in result.stderr
    assert journal.read_bytes() == damaged


def test_damage_anywhere_is_either_refused_or_harmless(tmp_path, site):
    site.close()
    draw, refused = random.Random(1), 0
    for trial in range(60):
        copy = shutil.copytree(site.path, tmp_path / str(trial))
        data = bytearray((copy / "journal.sqlite").read_bytes())
        start = draw.randrange(len(data) - 64)
        data[start : start + 64] = draw.randbytes(64)
        (copy / "journal.sqlite").write_bytes(data)
        try:
            reopened = RecordedSite(copy)
        except InputError:
            refused += 1
        else:
            assert list(reopened.engine.fleet.jobs) == JOBS
            reopened.close()
    assert refused


@pytest.mark.parametrize("lost", ["journal.sqlite", "journal.sqlite-wal"])
def test_a_journal_that_lost_a_file_is_not_started_over(tmp_path, site, lost):
    copy = shutil.copytree(site.path, tmp_path / "copy", ignore=shutil.ignore_patterns(lost, "*-shm"))
    with pytest.raises(InputError, match="the journal is damaged"):
        RecordedSite(copy)


def test_a_newer_releases_journal_is_refused(site):
    site.close()
    with closing(sqlite3.connect(site.store.path)) as connection:
        connection.execute("PRAGMA user_version = 99")
    with pytest.raises(InputError, match="version 99 needs a newer release"):
        site.open()


def test_a_backup_taken_from_an_open_journal_serves_as_a_data_folder(tmp_path, site):
    dispatcher("backup", tmp_path / "backup", "--data-dir", site.path)
    assert (
        "overwrites nothing"
        in dispatcher("backup", tmp_path / "backup", "--data-dir", site.path, expect=2).stderr
    )
    assert dispatcher_json("explain", "J3", "--data-dir", tmp_path / "backup")["state"] == "queued"
    assert list(RecordedSite(tmp_path / "backup").engine.fleet.jobs) == JOBS
