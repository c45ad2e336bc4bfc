import gzip
import json

import pytest

from dispatcher.errors import InputError
from dispatcher.journal.verify import verify_export
from tests.support.commands import dispatcher
from tests.support.recorded import RecordedSite


@pytest.fixture
def site(tmp_path):
    site = RecordedSite(tmp_path)
    site.report("V", node="N0")
    for number in range(4):
        site.now_s = 100.0 * number
        site.submit(f"J{number}", f"N{number + 1}")
        site.report("V", "working", f"N{number + 1}", job=f"J{number}")
        if number == 1:
            site.restart()
        site.report("V", "idle", f"N{number + 1}", done=f"J{number}")
    return site


def test_a_record_less_any_one_line_but_the_last_does_not_verify(site):
    path = site.export()
    assert verify_export(path, print).mismatches == 0
    lines = path.read_text().splitlines(keepends=True)
    for missing in range(1, len(lines) - 1):
        path.write_text("".join(lines[:missing] + lines[missing + 1 :]))
        verdict = verify_export(path, print)
        assert verdict.mismatches == 1
        assert f"line {missing + 1} " in verdict.where


def test_a_changed_event_shows_as_the_first_decision_that_differs(site):
    path = site.export()
    path.write_text(path.read_text().replace('"pickup":"N3"', '"pickup":"N7"'))
    assert "but the replay gives" in verify_export(path, print).where


def test_a_last_line_cut_short_is_a_warning_and_one_in_the_middle_an_error(site):
    path, warnings = site.export(), []
    text = path.read_text()
    path.write_text(text[:-20])
    assert verify_export(path, warnings.append).mismatches == 0
    assert "cut short" in warnings[0]
    path.write_text(text.replace('"type":"job",', '"type":"job"', 1))
    with pytest.raises(InputError, match=r"line \d+: not valid JSON"):
        verify_export(path, print)


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: gzip.compress(text.encode("utf-8-sig")),
    ],
)
def test_an_export_reads_as_a_shell_or_an_archive_saves_it(site, saved):
    path = site.export()
    clean = verify_export(path, print)
    path.write_bytes(saved(path.read_text()))
    assert verify_export(path, print) == clean


def test_a_time_range_holds_just_its_events_and_verifies(site):
    span = ("--from", "1970-01-01T00:00:50Z", "--to", "1970-01-01T00:04:00Z")
    text = dispatcher("export", "--data-dir", site.path, *span).stdout
    records = list(map(json.loads, text.splitlines()))
    assert records[0] == {"type": "header", "format": "dispatcher-export", "version": 2}
    assert [record["spec"]["id"] for record in records if record["type"] == "job"] == ["J1", "J2"]
    (site.path / "part.jsonl").write_text(text)
    assert verify_export(site.path / "part.jsonl", print).where is None


def test_a_newer_export_is_refused(site):
    path = site.export()
    path.write_text(path.read_text().replace('"version": 2', '"version": 3'))
    with pytest.raises(InputError, match="newer release"):
        verify_export(path, print)
