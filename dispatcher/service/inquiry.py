"""Asks after the fleet or one job: of the running daemon, or of its journal."""

import asyncio
import time
from pathlib import Path

from dispatcher.errors import InputError, quoted
from dispatcher.service.client import Json, site_client
from dispatcher.settings.site import Settings


def ask_daemon(settings: Settings, job: str | None, timeout_s: float) -> Json:
    async def ask() -> Json:
        async with site_client(settings, timeout_s) as client:
            return await client.query(job)

    return asyncio.run(ask())


def ask_journal(data_dir: Path, job: str | None) -> Json:
    """Positions are those of each vehicle's last change of status."""
    # These bring in the engine's classes, which asking the daemon does not need.
    from dispatcher.journal.folder import JOURNAL_NAME
    from dispatcher.journal.reader import JournalReader
    from dispatcher.monitoring.overview import explanation, overview
    from dispatcher.monitoring.traffic import stored_traffic

    with JournalReader(data_dir / JOURNAL_NAME) as reader:
        _, state, _ = reader.present()
        traffic_of = stored_traffic(state, time.time())
        if job is None:
            return overview(state, time.time(), traffic_of)
        found = next((each for each in state.jobs if each.spec.id == job), None) or reader.finished_job(job)
    if found is None:
        raise InputError(f"there is no job {quoted(job)}")
    return explanation(found, time.time(), traffic_of)
