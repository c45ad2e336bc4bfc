import os
import pty
import signal
import subprocess

import pytest

from tests.support.commands import DISPATCHER, dispatcher
from tests.support.daemon import Client, Daemon
from tests.support.mosquitto import Mosquitto, wait_until
from tests.support.watching import YARD


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("top")
    with (
        Mosquitto(folder / "broker") as broker,
        Daemon(folder, broker.url, YARD / "layout.json") as daemon,
        Client(broker.port) as client,
    ):
        for number in range(60):
            client.send(f"vehicles/V{number}/state", {"status": "idle", "node": "A1"})
        client.send(
            "vehicles/Z/state", {"status": "unavailable", "node": "A1", "reason": "flat \x1b[2J tyre"}
        )
        client.send("jobs/new", {"id": "[red]J1", "pickup": "Steel", "weight_kg": 9000})
        daemon.wait_for("job_waiting")
        yield client, broker, ("top", "--broker", broker.url, "--site", "test")


def test_into_a_pipe_it_prints_one_screen_with_trouble_first_and_names_as_text(site):
    lines = dispatcher(*site[2]).stdout.splitlines()
    assert len(lines) <= 50 and lines[-1].startswith("and 21 more")
    assert "capacity" in next(line for line in lines if line.startswith("[red]J1"))
    first_vehicle = lines[next(n for n, line in enumerate(lines) if line.startswith("vehicle")) + 1]
    assert first_vehicle.startswith("Z") and r"flat \x1b[2J tyre" in first_vehicle


def test_on_a_terminal_it_follows_the_site_outlives_the_broker_and_ends_on_ctrl_c(site):
    client, broker, arguments = site
    screen, terminal = pty.openpty()
    os.set_blocking(screen, False)
    top = subprocess.Popen(
        [*DISPATCHER, *arguments, "--interval", "0.2", "--timeout", "2"],
        stdout=terminal,
        stderr=terminal,
        env={**os.environ, "TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    with os.fdopen(screen, "rb") as output, os.fdopen(terminal, "wb"):
        shown = bytearray()

        def wait_to_see(text):
            wait_until(lambda: shown.extend(output.read() or b"") or text in shown, text)

        try:
            wait_to_see(b"[red]J1")
            client.send("jobs/new", {"id": "later", "pickup": "Steel", "weight_kg": 9000})
            wait_to_see(b"later")
            broker.stop()
            wait_to_see(b"trying again")
            broker.start()
            top.send_signal(signal.SIGINT)
            wait_to_see(b"\x1b[?1049l")  # the ordinary screen is back
            assert top.wait(60) == 0
        finally:
            top.kill()
    assert b"Traceback" not in shown
