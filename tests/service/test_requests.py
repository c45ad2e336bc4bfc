"""Requests from inside the process, with a broker that is never there."""

import asyncio
import json
import sqlite3
from contextlib import closing

import pytest

from dispatcher.errors import ServiceError
from dispatcher.files.layouts.formats import read_layout
from dispatcher.journal.reader import JournalReader
from dispatcher.service.daemon import Daemon
from dispatcher.settings.site import Settings
from tests.support.mosquitto import free_port


def job(name, pickup="N1"):
    return "jobs/new", json.dumps({"id": name, "pickup": pickup}).encode()


def run_without_broker(tmp_path, layout, scenario):
    async def main():
        broker = f"mqtt://127.0.0.1:{free_port()}"
        daemon = Daemon(Settings(data_dir=tmp_path, http="off", broker=broker), read_layout(layout), [])
        running = asyncio.create_task(daemon.run())
        while not (hasattr(daemon, "requests") or running.done()):
            await asyncio.sleep(0)
        try:
            await scenario(daemon.requests.submit)
        finally:
            daemon.stop()
            await running

    asyncio.run(main())


def test_a_request_is_in_the_journal_when_its_outcome_comes(tmp_path, layout, logbook):
    async def scenario(submit):
        outcome = await submit(*job("J"))
        assert [(each.job, each.state) for each in outcome.statuses] == [("J", "queued")]
        with JournalReader(tmp_path / "journal.sqlite") as reader:
            assert reader.present()[0].open_jobs == 1
        assert logbook.lines("job_queued")

        assert (await submit(*job("K", "nowhere"))).statuses[0].state == "rejected"
        unknown = await submit("jobs/cancel", b'{"id": "L"}')
        assert unknown.complaints
        assert not unknown.is_malformed
        assert (await submit("jobs/new", b"{")).is_malformed

    run_without_broker(tmp_path, layout, scenario)


def test_a_request_fails_while_the_journal_cannot_be_written(tmp_path, layout, logbook):
    async def scenario(submit):
        await submit(*job("J"))
        with closing(sqlite3.connect(tmp_path / "journal.sqlite")) as other:
            other.execute("BEGIN IMMEDIATE")
            with pytest.raises(ServiceError, match="may be lost"):
                await submit(*job("K"))
            with pytest.raises(ServiceError, match="was not taken"):
                await submit(*job("L"))
        assert logbook.lines("journal_unavailable")

    run_without_broker(tmp_path, layout, scenario)
