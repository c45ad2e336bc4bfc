"""Follows docs/guide.md with the command from a wheel, outside the checkout."""

import os
import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

from tests.support.mosquitto import free_port, wait_until
from tests.support.shared import ROOT

STEP = re.compile(r"```sh\n(.*?)```(?:\n```text\n(.*?)```)?", re.S)


def install_wheel(folder):
    """The dependencies are those of the running Python."""
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", folder, ROOT], check=True)
    subprocess.run(
        [*pip, "install", "--no-deps", "--target", folder / "site", *folder.glob("*.whl")], check=True
    )
    return folder / "site"


def files(root):
    return {path.relative_to(root) for path in (root / "dispatcher").rglob("*.*") if path.suffix != ".pyc"}


class Shell(ExitStack):
    """Runs one line at a time, and keeps its folder, its variables and its background jobs."""

    def __init__(self, folder, environment):
        super().__init__()
        self.options, self.jobs = {"cwd": folder, "env": environment, "text": True}, []

    def run(self, line):
        word, _, rest = line.partition(" ")
        if word == "cd":
            self.options["cwd"] /= rest
        elif word == "export":
            self.options["env"].update([rest.split("=")])
        elif word == "kill":
            for job in (self.jobs[int(number) - 1] for number in re.findall(r"%(\d)", rest)):
                job.terminate()
                job.wait(60)
        elif line.endswith("&"):
            self.jobs.append(
                self.enter_context(subprocess.Popen(["sh", "-c", f"exec {line[:-1]}"], **self.options))
            )
            self.callback(self.jobs[-1].kill)
        else:
            result = subprocess.run(["sh", "-c", line], capture_output=True, timeout=120, **self.options)
            assert result.returncode == 0, f"{line}\n{result.stderr}"
            print(f"$ {line}\n{result.stdout}{result.stderr}")
            return result.stdout
        return ""


def shows(output, expected):
    """Three dots stand for any text."""
    pieces = (re.escape(" ".join(piece.split())) for piece in re.split(r"\.{3}|\n", expected))
    return re.search(".*?".join(filter(None, pieces)), " ".join(output.split())) is not None


def test_the_guide_can_be_followed_from_a_wheel_that_holds_the_whole_package(tmp_path):
    installed, port = install_wheel(tmp_path), str(free_port())
    assert files(installed) == files(ROOT)
    environment = os.environ | {
        "PATH": os.pathsep.join(
            [str(installed / "bin"), str(Path(sys.executable).parent), os.environ["PATH"]]
        ),
        "PYTHONPATH": str(installed),
        "COLUMNS": "80",
        "DISPATCHER_MQTT__EMBEDDED_PORT": port,
        "DISPATCHER_HTTP": "127.0.0.1:0",
    }
    guide = (
        (ROOT / "docs/guide.md")
        .read_text("utf-8")
        .replace("1883", port)
        .replace("--duration 20", "--duration 1")
    )
    with Shell(tmp_path, environment) as shell:
        assert str(installed) in shell.run("python -c 'import dispatcher; print(dispatcher.__file__)'")
        for commands, expected in STEP.findall(guide):
            *_, (last, output) = [(line, shell.run(line)) for line in commands.splitlines()]
            if "dispatcher run" in commands:
                log = tmp_path / "plant/daemon.log"
                wait_until(
                    lambda log=log: log.exists() and log.read_text().count("vehicle_joined") == 2,
                    "vehicles",
                    120,
                )
            if not shows(output, expected):
                # A reader looks again while the vehicles are still on their way.
                assert last.split()[1] in ("status", "explain"), output
                wait_until(lambda last=last, text=expected: shows(shell.run(last), text), expected, 90)
    assert all(
        (tmp_path / "plant" / name).stat().st_size for name in ("map.svg", "today.jsonl", "report.html")
    )
