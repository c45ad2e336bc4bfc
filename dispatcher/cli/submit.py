"""`dispatcher submit`."""

import secrets
import time
from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli.connection import Connection, with_connection_flags
from dispatcher.cli.job_flags import times_of, with_job_flags
from dispatcher.cli.output import JsonFlag
from dispatcher.cli.requests import require_job_ids, show_statuses, talk
from dispatcher.cli.table_flags import with_table_flags
from dispatcher.errors import InputError
from dispatcher.files.job_log import read_new_jobs
from dispatcher.files.tables.reader import TableOptions
from dispatcher.protocols.native.encoding import job_object
from dispatcher.service.client import Json, SiteClient

_FIRST_DECISION_WITHIN_S = 3


@with_table_flags
@with_connection_flags
@with_job_flags
def command(
    connection: Connection,
    table_options: TableOptions,
    fields: Json,
    file: Annotated[Path | None, typer.Argument(help="A table of jobs, all sent at once.")] = None,
    job_id: Annotated[
        str | None, typer.Option("--id", help="The job's id. By default a new one is made up.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Send one job, or a table of them, and show what the daemon first decides.

    Example: dispatcher submit --id J17 --pickup "Dock 6" --dropoff "Dock 21" --broker mqtt://localhost
    """
    given = fields if job_id is None else {"id": job_id, **fields}
    if (given and file) or not (file or "pickup" in given):
        raise InputError("give either a file of jobs, or --pickup and the other flags of one job")
    new_id, now_s = f"job-{secrets.token_hex(4)}", time.time()
    if file:
        bodies = list(map(job_object, read_new_jobs(file, table_options, now_s, new_id)))
        table_options.refuse_unused()
    else:
        bodies = [{"id": new_id, **given, **times_of(given, table_options, now_s)}]
    require_job_ids(bodies)
    show_statuses(talk(connection, lambda client: _submit(client, bodies)), as_json)


async def _submit(client: SiteClient, bodies: list[Json]) -> list[Json]:
    """A place may be in any case, so a job rejected for one is sent again in the layout's spelling."""
    statuses = await _send(client, bodies)
    rejected = {at: bodies[at] for at, status in enumerate(statuses) if "no place" in status.get("error", "")}
    names = sorted({name for body in rejected.values() for name in _places_of(body)})
    spellings = {
        name: found for name, found in (await client.places(names) if names else {}).items() if found
    }
    again = {
        at: _respelt(body, spellings)
        for at, body in rejected.items()
        if all(name in spellings for name in _places_of(body))
    }
    if again:
        for at, status in zip(again, await _send(client, list(again.values())), strict=True):
            statuses[at] = status
    return statuses


async def _send(client: SiteClient, bodies: list[Json]) -> list[Json]:
    return await client.request(
        "jobs/new",
        bodies,
        lambda status: not status["reason"].startswith("accepted"),
        _FIRST_DECISION_WITHIN_S,
    )


def _places_of(job: Json) -> list[str]:
    return [name for name in (job["pickup"], *job.get("via", ()), job.get("dropoff")) if name]


def _respelt(job: Json, spellings: dict[str, str]) -> Json:
    ends = {field: spellings[job[field]] for field in ("pickup", "dropoff") if job.get(field)}
    return {**job, **ends, "via": [spellings[name] for name in job.get("via", ())]}
