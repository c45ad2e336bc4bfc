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
    vehicle: Annotated[
        str | None, typer.Option(help="Take them from this vehicle even while it works on them.")
    ] = None,
    pickup: Annotated[str | None, typer.Option(help="Where the load is now, if not at its pickup.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Take jobs from their vehicles and queue them again. Make sure first where the load is.

    Example: dispatcher requeue J17 --broker mqtt://localhost --site yard
    """
    fields = {"action": "requeue", "vehicle": vehicle, "pickup": pickup, **signature}
    command_jobs(connection, "jobs/resolve", [{"id": job, **fields} for job in jobs], as_json)
