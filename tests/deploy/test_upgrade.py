"""A site of release 0.1 keeps its data folder, its ACL, its settings and its session at the broker."""

import gzip
import tomllib
from pathlib import Path

import pytest

from tests.deploy.test_mosquitto import ShippedMosquitto, as_user
from tests.support.daemon import Client, ThreadDaemon
from tests.support.shared import ROOT
from tests.support.street import street_file
from tests.support.watching import fetch

RELEASED = Path(__file__).parent / "release_0_1"
JOURNAL, JOURNAL_ID = ROOT / "tests/journal/version_1/journal.sqlite.gz", "ce8f88f7"
SITE = "old"


def leave_what_the_release_left(port):
    """Its session, and its last status. It left no note on `claim`."""
    with Client(port, SITE, client_id=f"dispatcher-{SITE}", prepare=as_user("daemon")) as old:
        old.mqtt.unsubscribe([old.root + topic for topic in Client.TOPICS])
        old.mqtt.subscribe([(f"{old.root}jobs/{name}", 1) for name in ("new", "cancel", "resolve")])
        status = {"state": "offline", "instance": f"{JOURNAL_ID}-00000000", "reason": "it was stopped"}
        old.send("status", status, retain=True).wait_for_publish(60)


@pytest.mark.parametrize(("version", "listener"), [("3.1.1", "port"), ("5", "port"), ("3.1.1", "outer_port")])
def test_the_site_comes_up_ready_with_its_open_jobs_and_those_sent_meanwhile(
    tmp_path, logbook, version, listener
):
    (tmp_path / "acl").write_text((RELEASED / "acl").read_text().replace("/yard/", f"/{SITE}/"))
    (tmp_path / "data").mkdir()
    (tmp_path / "data/journal.sqlite").write_bytes(gzip.decompress(JOURNAL.read_bytes()))
    settings = tomllib.loads((RELEASED / "settings.toml").read_text()) | {
        "site": SITE,
        "layout": street_file(tmp_path),
        "fleet": None,
        "http": "127.0.0.1:0",
        "vda5050": {},
        "mqtt": {"version": version, "username": "daemon", "password": "daemon-word"},
    }
    with ShippedMosquitto(tmp_path / "broker", acl_folder=tmp_path) as broker:
        port = getattr(broker, listener)
        leave_what_the_release_left(port)
        with Client(broker.outer_port, SITE, prepare=as_user("host")) as host:
            host.send("jobs/new", {"id": "meanwhile", "pickup": "N1"}).wait_for_publish(60)
            with ThreadDaemon(logbook, tmp_path, f"mqtt://127.0.0.1:{port}", **settings) as daemon:
                host.wait_for("jobs/meanwhile/status", state="queued")
                host.wait_for("jobs/started/status", state="started", vehicle="A")
                assert fetch(daemon.daemon.http_url, "/readyz").status == 200
    assert [line for line in daemon.events() if line["level"] == "error"] == []
