import os
import pty
import re
import signal
import subprocess
from contextlib import suppress

import pytest

from tests.support.commands import DISPATCHER, dispatcher

DEMO = ["demo", "--http", "off", "--speed", "400"]


def test_it_ends_by_itself_with_a_summary_and_ignores_a_real_sites_settings(tmp_path):
    environment = {**os.environ, "TMPDIR": str(tmp_path), "DISPATCHER_BROKER": "not an address"}
    result = dispatcher(*DEMO, "--duration", 0.5, cwd=tmp_path, env=environment)
    assert "Summary of" in result.stdout
    assert "\x1b" not in result.stdout
    assert (result.stderr, list(tmp_path.iterdir())) == ("", [])


def test_in_a_terminal_it_shows_jobs_getting_done_until_ctrl_c(tmp_path):
    ours, theirs = pty.openpty()
    environment = {**os.environ, "TMPDIR": str(tmp_path), "TERM": "xterm"}
    command, shown = [*DISPATCHER, *DEMO, "--duration", "0"], b""
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, env=environment) as demo:
        os.close(theirs)
        try:
            while not re.search(rb" [1-9]\d* jobs done", shown):
                try:
                    shown += os.read(ours, 65_536)
                except OSError:
                    pytest.fail(f"the demo ended by itself: {shown[-500:]}")
            demo.send_signal(signal.SIGINT)
            with suppress(OSError):
                while more := os.read(ours, 65_536):
                    shown += more
            assert demo.wait(60) == 0
        finally:
            demo.kill()
            os.close(ours)
    assert b"driving empty" in shown
    assert b"Summary of" in shown
    assert b"Traceback" not in shown
    assert list(tmp_path.iterdir()) == []


def test_in_the_hall_vda5050_vehicles_finish_jobs_under_traffic_control():
    command = [*DISPATCHER, "demo", "--http", "off", "--scenario", "hall", "--speed", "30", "--duration", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as demo:
        try:
            assert any(re.search(r" [1-9]\d* jobs done", line) for line in demo.stdout)
            demo.send_signal(signal.SIGINT)
            summary, errors = demo.communicate(timeout=60)
        finally:
            demo.kill()
    assert (demo.returncode, errors) == (0, "")
    assert "stood for traffic" in summary
