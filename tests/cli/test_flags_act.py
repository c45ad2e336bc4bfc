"""A flag acts, is refused or is said to have no effect, and a command says what it could not do as asked."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from dispatcher.cli.app import build_app
from dispatcher.cli.export import time_range
from dispatcher.errors import InputError
from dispatcher.files.job_log import read_job_log
from dispatcher.files.layouts.formats import write_layout
from dispatcher.files.notices import collected_notices
from dispatcher.planning import extra
from dispatcher.times import to_iso
from tests.planning.plants import sketch
from tests.support.commands import dispatcher


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_layout(sketch("a>b b>a"), Path("site.json"))
    Path("fleet.csv").write_text("id,node\nV,a\n")
    Path("jobs.csv").write_text("id,time,from,to\nP,0,a,b\nP,0,b,a\nQ,0,a,z\n")
    Path("stops.csv").write_text("id,x,y\n1,0,5\n2,5,0\n")

    def run(line):
        words = line.split()
        return CliRunner().invoke(build_app(words[:1]), words, catch_exceptions=False)

    return run


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("check --layout site.json --length-unit mm", "A layout is in the unit"),
        ("check --layout site.json --fleet fleet.csv --length-unit mm", "A layout is in the unit"),
        ("submit --pickup a --weight-kg 2 --weight-unit t", "--weight-unit: applies only to a table"),
        ("submit --pickup a --weight-kg nan", "--weight-kg: must be a finite number"),
        ("update J --weight-kg inf", "--weight-kg: must be a finite number"),
        ("submit --pickup a --due 2030-13-01", "--due: '2030-13-01' is not a date"),
        ("submit --pickup a --pickup-parameters high", "must be KEY=VALUE"),
        ("plan tours stops.csv --depot 0,0 --skip-unknown-places", "needs --layout"),
        ("export --timezone Asia/Seoul", "needs --from or --to"),
        ("plan tours stops.csv --depot 0,0 --capacity 5", "--capacity would limit nothing"),
    ],
)
def test_a_flag_that_cannot_act_is_refused(run, line, message):
    with pytest.raises(InputError, match=message):
        run(line)


@pytest.mark.parametrize(
    ("line", "flag"),
    [
        ("check --layout site.json", "--encoding cp949"),
        ("check --layout site.json", "--timezone Asia/Seoul"),
        ("check --layout site.json --fleet fleet.csv", "--column pickup=From"),
        ("plan tours stops.csv --depot 0,0 --method savings", "--shape 0.5"),
        ("plan tours stops.csv --depot 0,0 --method savings", "--job-prefix x"),
        ("plan tours stops.csv --depot 0,0 --method savings", "--weight-unit t"),
        ("plan tours stops.csv --depot 1 --method savings", "--depot-name x"),
    ],
)
def test_a_flag_that_leaves_the_result_as_it_is_gets_a_warning(run, line, flag):
    """A script that has always passed such a flag must go on working."""
    with collected_notices() as notices:
        result = run(f"{line} {flag}")
    told = [each for each in (*notices, *result.stderr.splitlines()) if "no effect" in each]
    assert result.exit_code == 0
    assert [flag.split()[0] in each for each in told] == [True]


def test_a_log_with_repeated_ids_unknown_places_and_only_zero_times_replays(run):
    site = "--layout site.json --fleet fleet.csv --skip-unknown-places --json"
    warnings = json.loads(run(f"check --jobs jobs.csv {site}").stdout)["warnings"]
    assert ("1 of 3 rows are left out" in warnings[0], "ids repeat" in warnings[1], len(warnings)) == (
        1,
        1,
        2,
    )
    (result,) = json.loads(run(f"replay jobs.csv --policy fifo --column id= {site}").stdout)["results"]
    assert result["done"] == 2


def test_tours_without_the_extra_name_the_method_that_made_them(run, monkeypatch):
    monkeypatch.setattr(extra, "find_spec", lambda name: None)
    result = run("plan tours stops.csv --depot 0,0 --json")
    assert json.loads(result.stdout)["method"] == "savings"
    assert "PyVRP is not installed" in result.stderr


@pytest.mark.parametrize(
    ("since", "until", "zone", "expected"),
    [
        ("2026-03-02", "2026-03-02", None, ("2026-03-02T00:00:00Z", "2026-03-03T00:00:00Z")),
        ("2026-03-02", "2026-03-03", None, ("2026-03-02T00:00:00Z", "2026-03-03T00:00:00Z")),
        ("2026-03-02 08:00Z", "2026-03-02", None, ("2026-03-02T08:00:00Z", "2026-03-03T00:00:00Z")),
        ("2026-03-29", "2026-03-29", "Europe/Berlin", ("2026-03-28T23:00:00Z", "2026-03-29T22:00:00Z")),
    ],
)
def test_an_export_of_one_day_holds_that_day(capsys, since, until, zone, expected):
    assert tuple(map(to_iso, time_range(since, until, zone))) == expected
    assert capsys.readouterr().err == ""


def test_an_export_says_that_it_leaves_its_last_date_out(capsys):
    time_range("2026-03-01", "2026-03-31", None)
    assert "--to 2026-04-01 includes it" in capsys.readouterr().err
    with pytest.raises(InputError, match="must be earlier"):
        time_range("2026-03-03", "2026-03-02", None)


def test_an_export_from_a_moment_to_itself_is_empty_and_says_so(capsys):
    since_s, until_s = time_range("2026-03-02T08:00Z", "2026-03-02T08:00Z", None)
    assert since_s == until_s and "holds no event" in capsys.readouterr().err


def test_an_escape_code_in_a_settings_path_is_shown_as_text(tmp_path):
    (tmp_path / "site.toml").write_text('layout = "\\u001b[2Jyard.json"')
    shown = dispatcher("check", "--config", tmp_path / "site.toml", expect=2).stderr
    assert ("\x1b" in shown, "\\x1b[2Jyard.json" in shown) == (False, True)


@pytest.mark.parametrize(
    ("header", "cell", "weight_kg", "is_told"),
    [
        ("demand (t)", "1.5", 3000, False),
        ("total_weight_t", "1.5", 3000, False),
        ("demand", "1.5 t", 3000, False),
        ("demand", "1.5", 3, False),
        ("demand (pallets)", "2", 4, True),
    ],
)
def test_the_job_of_a_tour_weighs_what_its_demands_do(run, header, cell, weight_kg, is_told):
    Path("stops.csv").write_text(f"id,x,y,{header}\n1,0,5,{cell}\n2,5,0,{cell}\n")
    with collected_notices() as notices:
        run("plan tours stops.csv --depot 0,0 --capacity 4 --method savings --out tours.csv")
    [job] = read_job_log(Path("tours.csv"), None)
    assert job.spec.weight_kg == weight_kg
    assert any("written as weight_kg" in each for each in notices) == is_told
