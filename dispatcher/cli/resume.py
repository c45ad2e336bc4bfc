from typing import Annotated

import typer

from dispatcher.cli.connection import Connection, with_connection_flags
from dispatcher.cli.output import JsonFlag
from dispatcher.cli.requests import (
    JobsArgument,
    command_jobs,
    with_signature_flags,
)
from dispatcher.service.client import Json


@with_connection_flags
@with_signature_flags
def command(
    connection: Connection,
    signature: Json,
    jobs: JobsArgument,
    dropoff: Annotated[str | None, typer.Option(help="Take the load here instead.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Tell the vehicles that have the loads of held jobs to carry on.

    For a paused vehicle or fleet, see `dispatcher vehicle` and `dispatcher site`.

    Example: dispatcher resume J17 --broker mqtt://localhost --site yard
    """
    fields = {"action": "resume", "dropoff": dropoff, **signature}
    command_jobs(connection, "jobs/resolve", [{"id": job, **fields} for job in jobs], as_json)
