"""Files and flags that were once misread in silence, each through the command that a user would type."""

import gzip
import json
import shlex
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from dispatcher.cli.app import build_app
from dispatcher.errors import InputError

HERE = Path(__file__).parent
SITE = "--layout site.json --fleet fleet.csv"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """The site is one road of 100 m from A to B, with a vehicle of 1 m/s at each end."""
    shutil.copytree(HERE / "tables", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def run(line, table=None):
        if table is not None:
            Path("own.csv").write_bytes(table if isinstance(table, bytes) else table.encode())
        words = shlex.split(line)
        result = CliRunner().invoke(build_app(words[:1]), words, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result

    return run


def warnings(result):
    return " ".join(json.loads(result.stdout)["warnings"])


@pytest.mark.parametrize(
    ("log", "table", "consequence"),
    [
        ("log-1-vehicle-column.csv", None, "pins 1 of 1 jobs"),
        ("own.csv", "time;from;to;VEHICLE\n0;A;B;F2", "pins 1 of 1 jobs"),
        ("log-2-duration-column.csv", None, "drive counts twice"),
        ("own.csv", "Created,From,To,Duration (min)\n0,A,B,2", "drive counts twice"),
        ("own.csv", "time,pickup,Ablage\n0,A,B", "work on the spot"),
        ("own.csv", "time,from,to,Masse brute (kg)\n0,A,B,5000", "any load"),
        ("log-4-repeated-id.csv", None, "ids repeat"),
    ],
)
def test_a_column_that_changes_the_meaning_is_named_with_what_follows(run, log, table, consequence):
    assert consequence in warnings(run(f"check {SITE} --jobs {log} --json", table))


@pytest.mark.parametrize(
    ("arguments", "table", "done"),
    [
        ("log-4-repeated-id.csv", None, 2),
        ("log-4-repeated-id.csv --column jobs:id=", None, 2),
        ("own.csv", "id,time,from,to\n7,0,A,B\n7,0,A,B\n7,5,B,A", 3),
        ("log-5-unknown-places.csv --skip-unknown-places", None, 1),
        ("log-6-sap-en.csv", None, 1),
        ("own.csv", "TASK_ID,CREATE_DATE_TIME,FROM_LOCN,TO_LOCN\n1,2026-03-02 08:00,A,B", 1),
    ],
)
def test_a_history_replays(run, arguments, table, done):
    (result,) = json.loads(run(f"replay {arguments} {SITE} --json", table).stdout)["results"]
    assert result["done"] == done


def test_a_dropoff_in_a_warehouse_systems_words_is_driven_to(run):
    Path("fleet.csv").write_text("id,node,speed_mps\nF1,A,1\n")
    table = Path("log-3-dropoff-unread.csv").read_text() + "2026-03-02 08:00:00,A,B\n"
    (result,) = json.loads(run(f"replay own.csv {SITE} --json", table).stdout)["results"]
    assert result["empty_m_per_job"] == 50


def test_all_unknown_places_are_named_at_once(run):
    with pytest.raises(InputError, match=r"'187'.*'188'.*--skip-unknown-places"):
        run(f"replay log-5-unknown-places.csv {SITE}")


@pytest.mark.parametrize(
    ("stops", "table"),
    [("stops-1-demand-unread.csv", None), ("own.csv", "id,x,y,Paletten\n1,5,0,8\n2,0,5,8")],
)
def test_a_demand_that_is_not_read_is_named(run, caplog, stops, table):
    run(f"plan tours {stops} --depot 0,0 --method savings", table)
    assert "--column demand=" in caplog.text


@pytest.mark.parametrize(
    ("flag", "table"),
    [
        ("--jobs", "time,pickup,description\n0,A,Müll\n1,A,caf".encode() + b"\xe9\n"),
        ("--fleet", "id,node\nStapler Süd,A\nF".encode() + b"\x96,B\n"),
    ],
)
def test_a_stray_byte_is_named_by_its_line(run, flag, table):
    with pytest.raises(InputError, match="line 3: is not UTF-8"):
        run(f"check --layout site.json {flag} own.csv", table)


@pytest.mark.parametrize("flag", ["--length-unit mm", "--cell-size 2"])
def test_a_flag_that_cannot_act_on_a_layout_is_refused(run, flag):
    with pytest.raises(InputError, match=flag.split()[0]):
        run(f"check --layout site.json {flag}")


@pytest.mark.parametrize("zero", ["0", "00:00:00"])
def test_a_log_whose_times_are_all_zero_is_a_backlog(run, zero):
    result = run(f"check {SITE} --jobs own.csv --json", f"time,from,to\n{zero},A,B\n{zero},B,A")
    assert "no times" not in warnings(result)


@pytest.mark.parametrize(
    "days", ["--from 2027-01-15 --to 2027-01-15", "--from 2027-01-15T07:00Z --to 2027-01-15"]
)
def test_an_export_up_to_its_own_day_holds_that_day(run, days):
    stored = HERE.parent / "journal/version_1/journal.sqlite.gz"
    Path("journal.sqlite").write_bytes(gzip.decompress(stored.read_bytes()))
    assert '"type":"job"' in run(f"export --data-dir . {days}").stdout


@pytest.mark.parametrize("has_extra", [False, True])
def test_tours_that_pyvrp_did_not_make_are_not_called_best(run, monkeypatch, has_extra):
    if not has_extra:
        monkeypatch.setattr("dispatcher.planning.extra.find_spec", lambda name: None)
    result = run("plan tours own.csv --depot 0,0 --time-limit 0.001 --json", "id,x,y\n1,0,5\n2,5,0\n3,4,4")
    assert json.loads(result.stdout)["method"] == "savings" and "PyVRP" in result.stderr
