"""Runs the real command in a process of its own."""

import json
import subprocess
import sys

DISPATCHER = [sys.executable, "-m", "dispatcher"]


def dispatcher(*arguments, expect=0, timeout=120, **options):
    result = subprocess.run(
        [*DISPATCHER, *map(str, arguments)], capture_output=True, text=True, timeout=timeout, **options
    )
    assert result.returncode == expect, result.stderr + result.stdout
    assert "Traceback" not in result.stderr, result.stderr
    return result


def dispatcher_json(*arguments, **options):
    return json.loads(dispatcher(*arguments, "--json", **options).stdout)
