import csv
import json
import re
import shlex
import shutil
import subprocess

from dispatcher.files.layouts.formats import read_layout
from tests.planning.plants import is_strongly_connected
from tests.support.commands import DISPATCHER
from tests.support.live_fleet import LiveFleet
from tests.support.mosquitto import wait_until
from tests.support.shared import ROOT


def test_the_guide_goes_from_a_live_run_to_a_replay_on_one_way_aisles(broker, tmp_path):
    guide = (ROOT / "docs" / "guide-one-way-aisles.md").read_text(encoding="utf-8")
    blocks = re.findall(r"```sh\n(.*?)```", guide.replace("mqtt://localhost", broker.url), re.DOTALL)
    run, submit, export, design, *replays = "".join(blocks).splitlines()
    folder = shutil.copytree(ROOT / "config" / "one-way-hall", tmp_path / "hall")

    def shell(line):
        return ["sh", "-c", line.replace("dispatcher", f"exec {shlex.join(DISPATCHER)}", 1)]

    def do(line):
        result = subprocess.run(shell(line), cwd=folder, capture_output=True, text=True, timeout=120)
        assert result.returncode == 0, result.stderr
        return result.stdout

    with LiveFleet(broker.port, {"V1": "A1", "V2": "C2", "V3": "D2"}, site="hall") as fleet:
        daemon = subprocess.Popen(shell(run), cwd=folder)
        try:
            fleet.client.wait_for("status", state="online")
            do(submit)
            wait_until(lambda: len(fleet.finished()) == 24, "the vehicles to do the jobs")
            do(export)
        finally:
            daemon.kill()
            daemon.wait(30)

    assert "stays two-way: A2 – gate (dead end)" in do(design)
    layout = read_layout(folder / "one-way.json")
    assert is_strongly_connected(layout)
    assert [edge.end for edge in layout.edges if not edge.one_way] == ["gate"]
    assert (folder / "one-way.svg").read_text(encoding="utf-8").startswith("<svg")

    def drives_against_the_design(line):
        assert json.loads(do(f"{line} --json --trace trace.csv"))["results"][0]["done"] == 24
        with (folder / "trace.csv").open() as file:
            drives = {(row["from"], row["to"]) for row in csv.DictReader(file) if row["activity"] == "drive"}
        return drives & {(edge.end, edge.start) for edge in layout.edges if edge.one_way}

    before, after = map(drives_against_the_design, replays)
    assert before and not after
