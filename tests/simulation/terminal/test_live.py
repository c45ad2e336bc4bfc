"""The real daemon dispatches the terminal over Mosquitto."""

import asyncio
import time

import aiomqtt

from dispatcher.protocols.native.topics import Topics
from dispatcher.simulation.live.player import Pace, Scoreboard, play
from dispatcher.simulation.terminal.live import LiveTerminal
from tests.support.commands import dispatcher, dispatcher_json
from tests.support.daemon import Daemon
from tests.support.mosquitto import wait_until
from tests.support.shared import ROOT
from tests.support.terminal import scenario

EXAMPLE = ROOT / "config" / "terminal"
SPEED = 1000
# More samples than the budget has room for, so that the replay depends on what the journal recorded.
HURRIED = {"DISPATCHER_DSS__SAMPLES": "100000", "DISPATCHER_DSS__BUDGET_S": "0.001"}
PATIENT = {f"DISPATCHER_TIMEOUTS__{name}_S": "1000000" for name in ("SILENCE", "ACCEPT", "SOLVE", "EPOCH")}


async def work_one_ship(port):
    async with aiomqtt.Client("127.0.0.1", port) as client:
        start_s, topics = time.time(), Topics("test")
        pace = Pace(SPEED, lambda world_s: start_s + world_s, heartbeat_s=SPEED)
        live = LiveTerminal(scenario(), 9, topics, pace, ships=1)
        await asyncio.wait_for(play(client, topics, live, pace, Scoreboard()), 150)
        return live.world


def test_a_live_run_of_dss_finishes_100_boxes_in_sequence_and_verifies_by_replay(tmp_path, broker):
    env = {**HURRIED, **PATIENT, "DISPATCHER_TIME_SCALE": str(SPEED)}
    settings = (EXAMPLE / "settings.toml").read_text()
    with Daemon(tmp_path, broker.url, EXAMPLE / "layout.json", settings=settings, env=env) as daemon:
        world = asyncio.run(work_one_ship(broker.port))
        wait_until(lambda: len(daemon.events("job_done")) == 100, "the last box")
        daemon.stop()

    for quay in ("QC1", "QC2", "QC3"):
        in_sequence = [job.id for job in world.jobs.values() if job.dropoff == quay]
        assigned = [line["job"] for line in daemon.events("job_assigned") if line["job"] in in_sequence]
        assert assigned == [job for job in world.done if job in in_sequence] == in_sequence
    assert "standard_error_s" in daemon.log.read_text()

    export = tmp_path / "export.jsonl"
    export.write_text(dispatcher("export", "--data-dir", daemon.data_dir).stdout)
    assert "out_of_time_at" in export.read_text()
    verdict = dispatcher_json("replay", export, "--verify")
    assert verdict["mismatches"] == 0 and verdict["decisions"] >= 100
