from typing import Annotated

import typer

from dispatcher.cli.connection import Connection, with_connection_flags
from dispatcher.cli.output import JsonFlag
from dispatcher.cli.requests import JobsArgument, send_requests


@with_connection_flags
def command(
    connection: Connection,
    jobs: JobsArgument,
    vehicle: Annotated[
        str | None, typer.Option(help="Take them from this vehicle even while it works on them.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Take jobs from their vehicles and queue them again. Make sure first that the load is at its pickup.

    Example: dispatcher requeue J17 --broker mqtt://localhost --site yard
    """
    bodies = [{"id": job, "action": "requeue", "vehicle": vehicle} for job in jobs]
    send_requests(connection, "jobs/resolve", bodies, as_json, {"queued"})
