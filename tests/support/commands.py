"""Runs the real command in a process of its own."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.forking import Fork

DISPATCHER = [sys.executable, "-m", "dispatcher"]


def dispatcher(*arguments, expect=0, timeout=120, **options):
    with tempfile.TemporaryDirectory() as folder:
        streams = Path(folder, "stdout"), Path(folder, "stderr")
        process = Fork(arguments, *streams, **options)
        try:
            code = process.wait(timeout)
        finally:
            process.kill()
        result = subprocess.CompletedProcess(arguments, code, *(path.read_text() for path in streams))
    assert result.returncode == expect, result.stderr + result.stdout
    assert "Traceback" not in result.stderr, result.stderr
    return result


def dispatcher_json(*arguments, **options):
    return json.loads(dispatcher(*arguments, "--json", **options).stdout)
