"""`init`, the demo of one's own site, and files that are given without a flag."""

import json
import re
import select
import socket
import subprocess

import pytest
from typer.testing import CliRunner

from dispatcher.cli.app import build_app
from dispatcher.errors import InputError
from dispatcher.policies.names import POLICY_NAMES
from dispatcher.policies.registry import POLICIES
from dispatcher.settings.loading import load_settings
from tests.support.commands import DISPATCHER
from tests.support.recorded import RecordedSite


def run(*arguments):
    words = list(map(str, arguments))
    result = CliRunner().invoke(build_app(words[:1]), words, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def demo_until_a_job_is_done(*arguments, cwd):
    command, shown = [*DISPATCHER, "demo", *arguments, "--duration", "150", "--speed", "60"], ""
    with subprocess.Popen(command, cwd=cwd, stdout=subprocess.PIPE, text=True) as demo:
        try:
            while not re.search(r"h, [1-9]\d* jobs done", shown):
                line = demo.stdout.readline()
                assert line, shown
                shown += line
        finally:
            demo.terminate()
        shown += demo.stdout.read()
    assert demo.returncode == 0
    return shown


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("example", ["native", "vda5050", "drivers"])
def test_each_example_checks_without_a_warning_and_replays_to_its_last_job(tmp_path, example):
    run("init", site := tmp_path / "new" / "my site", "--example", example)
    check = json.loads(run("check", site / "jobs.csv", site, "--json"))
    assert (check["warnings"], check["layout"]["stations"], check["fleet"]["vehicles"]) == ([], 9, 3)
    [result] = json.loads(run("replay", site / "jobs.csv", "--config", site, "--json"))["results"]
    assert result["done"] == check["jobs"]["jobs"] == 60
    assert load_settings(site / "settings.toml").data_dir == site / "data"
    assert (site / "operator-token").stat().st_mode & 0o077 == 0


@pytest.mark.parametrize("name", ["settings.toml", "jobs.csv", "data"])
def test_init_writes_nothing_where_one_of_its_files_exists(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"already holds {name}"):
        run("init", tmp_path)
    assert contents(tmp_path) == {tmp_path / name: b"mine"}


@pytest.mark.parametrize(("example", "vehicles"), [("drivers", "vehicles"), ("vda5050", "VDA 5050 vehicles")])
def test_the_demo_of_a_site_does_jobs_and_touches_neither_its_files_nor_its_broker(
    tmp_path, example, vehicles
):
    run("init", tmp_path, "--example", example)
    with socket.create_server(("127.0.0.1", 0)) as broker:
        port, settings = broker.getsockname()[1], tmp_path / "settings.toml"
        settings.write_text(
            f'broker = "mqtt://127.0.0.1:{port}"\nhttp = "127.0.0.1:{port}"\n{settings.read_text()}'
        )
        before = contents(tmp_path)
        shown = demo_until_a_job_is_done("--config", settings, cwd=tmp_path)
        assert select.select([broker], [], [], 0)[0] == []
    assert (
        f"The site plant with 3 simulated {vehicles}" in shown and "Live map" in shown and "Summary" in shown
    )
    assert contents(tmp_path) == before and not (tmp_path / "data").exists()


def test_check_tells_its_files_apart_and_converts_a_layout(tmp_path):
    texts = {
        "a.csv": "from,to,distance_m,time\nA,B,5,3",
        "b.csv": "vehicle,start,capacity_kg\nV,A,100",
        "c.csv": "id,from,to,distance_m\nJ,A,B,5",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    check = json.loads(run("check", *tmp_path.iterdir(), "--out", tmp_path / "new.json", "--json"))
    assert (check["layout"]["format"], check["fleet"]["vehicles"], check["jobs"]["jobs"]) == (
        "distance list",
        1,
        1,
    )
    assert "format native, coordinates none, nodes 2" in run("check", tmp_path / "new.json")
    with pytest.raises(InputError, match="does not exist yet"):
        run("check", tmp_path / "a.csv", "--out", tmp_path / "new.json")
    with pytest.raises(InputError, match="are given as --layout"):
        run("check", tmp_path / "a.csv", "--layout", tmp_path / "new.json")


def test_export_takes_a_data_folder_or_the_settings_that_name_it(tmp_path):
    site = RecordedSite(tmp_path / "data")
    site.submit("J", "N1")
    site.close()
    (tmp_path / "settings.toml").write_text(f'data_dir = "{site.path}"')
    assert run("export", site.path) == run("export", tmp_path) == run("export", "--data-dir", site.path) != ""


@pytest.mark.parametrize("layout", ["layout.json", "settings.toml", "."])
def test_plan_flowpath_takes_its_layout_and_its_flows(tmp_path, layout):
    run("init", tmp_path)
    files = tmp_path / layout, tmp_path / "jobs.csv"
    assert json.loads(run("plan", "flowpath", *files, "--time-limit", 10_000, "--json"))["trips"] == 60


@pytest.mark.parametrize("command", ["run", "demo", "replay", "simulate", "plan flowpath"])
def test_the_help_of_policy_lists_every_name(command):
    assert set(POLICY_NAMES) == set(POLICIES)
    shown = "".join(run(*command.split(), "-h").split())
    assert ",".join(POLICY_NAMES) in shown


@pytest.mark.parametrize("site", [".", "settings.toml"])
def test_simulate_leads_from_a_site_to_replay(tmp_path, site):
    run("init", tmp_path)
    with pytest.raises(InputError, match=r"is a site, not a scenario.*dispatcher replay LOG --config"):
        run("simulate", tmp_path / site)


@pytest.mark.parametrize(
    "line", ["simulate shipyard --days 0.5", "simulate shipyard --runs 0", "plan tours a.csv --method none"]
)
def test_a_wrong_flag_is_named_without_pydantics_words(line):
    words = line.split()
    result = CliRunner().invoke(build_app(words[:1]), words)
    assert result.exit_code == 2 and words[-2] in result.output and "Input should" not in result.output
