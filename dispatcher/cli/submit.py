import secrets
from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli.connection import Connection, with_connection_flags
from dispatcher.cli.output import JsonFlag
from dispatcher.cli.requests import send_requests
from dispatcher.cli.table_flags import with_table_flags
from dispatcher.errors import InputError
from dispatcher.files.job_log import read_job_log
from dispatcher.files.tables.reader import TableOptions
from dispatcher.protocols.native.encoding import job_object


@with_table_flags
@with_connection_flags
def command(
    connection: Connection,
    table_options: TableOptions,
    file: Annotated[Path | None, typer.Argument(help="A table of jobs, all sent at once.")] = None,
    job_id: Annotated[str | None, typer.Option("--id", help="By default a new one is made up.")] = None,
    pickup: Annotated[str | None, typer.Option(help="A station or node.")] = None,
    dropoff: Annotated[str | None, typer.Option(help="None: load or unload on the spot.")] = None,
    via: Annotated[list[str] | None, typer.Option(help="A stop on the way; repeatable.")] = None,
    weight_kg: float | None = None,
    priority: Annotated[int | None, typer.Option(help="Higher is more urgent.")] = None,
    due: Annotated[str | None, typer.Option(help="ISO 8601.")] = None,
    not_before: Annotated[str | None, typer.Option(help="ISO 8601.")] = None,
    requires: Annotated[list[str] | None, typer.Option(help="A capability; repeatable.")] = None,
    vehicle: Annotated[str | None, typer.Option(help="Only this vehicle may take it.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Send one job, or a table of them, and show the daemon's answer.

    Example: dispatcher submit --id J17 --pickup "Dock 6" --dropoff "Dock 21" --broker mqtt://localhost
    """
    fields = {
        "id": job_id, "pickup": pickup, "dropoff": dropoff, "via": via or None, "weight_kg": weight_kg,
        "priority": priority, "due": due, "not_before": not_before, "requires": requires or None,
        "vehicle": vehicle,
    }  # fmt: skip
    given = {name: value for name, value in fields.items() if value is not None}
    if (given and file) or not (file or pickup):
        raise InputError("give either a file of jobs, or --pickup and the other flags of one job")
    new_id = f"job-{secrets.token_hex(4)}"
    if file:
        bodies = [
            job_object(job.spec)
            for job in read_job_log(file, None, table_options, time_required=False, id_prefix=new_id)
        ]
    else:
        bodies = [{"id": new_id, **given}]
    send_requests(connection, "jobs/new", bodies, as_json)
