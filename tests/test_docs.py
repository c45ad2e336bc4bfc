import re
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from dispatcher.cli.app import COMMANDS, build_app
from dispatcher.service.inquiry import ask_journal
from tests.support.commands import dispatcher_json
from tests.support.daemon import Client, Daemon
from tests.support.mosquitto import free_port
from tests.support.shared import ROOT
from tests.support.street import StreetSite, street_file

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def example(page):
    return re.search(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)[1]


@contextmanager
def example_vehicle(port):
    vehicle = subprocess.Popen([sys.executable, "-c", example("connecting.md"), str(port), "test", "V", "N0"])
    try:
        yield
    finally:
        vehicle.kill()
        vehicle.wait()


def test_the_example_vehicle_does_not_start_over_after_a_reboot_under_load(tmp_path, broker):
    with Daemon(tmp_path, broker.url, street_file(tmp_path, 200)) as daemon, Client(broker.port) as host:
        host.send("jobs/new", {"id": "J", "pickup": "N0", "dropoff": "N200"})
        with example_vehicle(broker.port):
            host.wait_for("jobs/J/status", state="started")
        with example_vehicle(broker.port):
            daemon.wait_for("vehicle_lost_under_load")
            time.sleep(1)
            assert dispatcher_json("explain", "J", "--data-dir", daemon.data_dir)["held"]


def test_the_example_vehicle_does_jobs_and_obeys_a_recall_on_the_embedded_broker(tmp_path):
    port = free_port()
    daemon = Daemon(tmp_path, None, street_file(tmp_path, 200), settings=f"mqtt.embedded_port = {port}")
    with daemon, Client(port) as host, example_vehicle(port):
        host.send("jobs/new", {"id": "far", "pickup": "N200"})
        host.wait_for("jobs/far/status", state="assigned")
        host.send("jobs/cancel", {"id": "far"})
        for name, dropoff in (("transfer", "N1"), ("on the spot", None)):
            host.send("jobs/new", {"id": name, "pickup": "Dock", "dropoff": dropoff, "weight_kg": 900})
        for name in ("transfer", "on the spot"):
            host.wait_for(f"jobs/{name}/status", state="done", vehicle="V", timeout_s=35)
        assert not host.on("errors")


def test_the_example_vehicle_waits_for_the_broker_and_carries_its_load_on_over_a_restart(tmp_path):
    port = free_port()
    layout, settings = street_file(tmp_path, 20), f"mqtt.embedded_port = {port}"
    with example_vehicle(port):
        with Daemon(tmp_path, None, layout, settings=settings), Client(port) as host:
            host.send("jobs/new", {"id": "before", "pickup": "N0", "dropoff": "N15"})
            host.wait_for("jobs/before/status", state="started", timeout_s=60)
        with Daemon(tmp_path, None, layout, settings=settings) as daemon, Client(port) as host:
            host.send("jobs/new", {"id": "after", "pickup": "N15", "dropoff": "N14"})
            host.wait_for("jobs/after/status", state="done", vehicle="V", timeout_s=60)
    assert ask_journal(daemon.data_dir, "before")["state"] == "done"


def test_the_example_vehicle_is_the_one_that_init_writes():
    assert example("connecting.md") == (ROOT / "dispatcher/examples/vehicle.py").read_text()


def test_the_example_policy_prefers_the_job_that_has_waited():
    site, names = StreetSite(), {}
    exec(example("architecture.md"), names)
    site.policy = names["Patient"]()
    site.submit("old", "N3")
    site.now_s = 300
    site.submit("near", "N1")
    site.report("V", node="N0")
    assert site.told("V") == "old"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in PAGES[0].read_text()] == []


def test_the_help_of_every_command_shows_an_example():
    from typer.main import get_command

    root = get_command(build_app())
    assert set(root.commands) == set(COMMANDS)
    for name, command in root.commands.items():
        for each in (command, *getattr(command, "commands", {}).values()):
            assert f"Example: dispatcher {name}" in each.help
