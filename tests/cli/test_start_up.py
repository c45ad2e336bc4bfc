"""What a command imports decides how quickly it starts."""

import subprocess
import sys

import pytest
from typer.testing import CliRunner

from dispatcher.cli.app import COMMANDS, build_app
from tests.support.recorded import RecordedSite

LARGE = {"demo", "replay", "simulate", "plan"}
HEAVY = {"scipy", "aiohttp", "amqtt", "dispatcher.service.daemon", "dispatcher.core.engine"}

RUN = """
import sys
from dispatcher.cli.app import main
for sys.argv[1:] in {commands!r}:
    try:
        main()
    except SystemExit as end:
        assert not end.code, sys.argv
print(*sys.modules, file=sys.stderr)
"""


def imported_by(*commands):
    script = RUN.format(commands=[list(map(str, command)) for command in commands])
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stderr
    return set(result.stderr.split())


def test_help_and_version_import_no_command():
    assert imported_by(["--help"], ["-h"], ["--version"]) & {*HEAVY, "numpy", "pydantic", "rich"} == set()


def test_the_small_commands_load_neither_scipy_nor_the_daemon(tmp_path):
    site = RecordedSite(tmp_path)
    site.submit("J", "N1")
    on_the_journal = (["status"], ["explain", "J"], ["export"], ["backup", tmp_path / "copy"])
    modules = imported_by(
        *([name, "--help"] for name in COMMANDS if name not in LARGE),
        *([*command, "--data-dir", site.path] for command in on_the_journal),
        ["schema", "new-job"],
    )
    assert "dispatcher.journal.reader" in modules
    assert modules & HEAVY == set()


@pytest.mark.parametrize("command", [[], ["cancel"], ["plan", "tours"]], ids=" ".join)
def test_h_is_short_for_help(command):
    result = CliRunner().invoke(build_app(command[:1]), [*command, "-h"])
    assert (result.exit_code, "Example: dispatcher" in result.output) == (0, True)
