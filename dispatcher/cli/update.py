"""`dispatcher update`."""

import time
from typing import Annotated

import typer

from dispatcher.cli.connection import Connection, with_connection_flags
from dispatcher.cli.job_flags import times_of, with_job_flags
from dispatcher.cli.output import JsonFlag
from dispatcher.cli.requests import JobsArgument, command_jobs, with_signature_flags
from dispatcher.errors import InputError, did_you_mean, quoted
from dispatcher.files.tables.options import options_from_flags
from dispatcher.protocols.native.messages import JobFields
from dispatcher.service.client import Json


@with_connection_flags
@with_signature_flags
@with_job_flags
def command(
    connection: Connection,
    signature: Json,
    fields: Json,
    jobs: JobsArgument,
    clear: Annotated[
        list[str] | None, typer.Option(metavar="FIELD", help="Remove this field, such as due; repeatable.")
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="The zone of times that name none (default: UTC).")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Change jobs. Once a job has started, only its remaining stops can change.

    Example: dispatcher update J17 --priority 9 --clear vehicle --broker mqtt://localhost --site yard
    """
    options = options_from_flags([], {"timezone": [timezone] if timezone else None})
    changes = fields | times_of(fields, options, time.time())
    known = [name for name in JobFields.model_fields if name != "id"]
    for name in (each.replace("-", "_") for each in clear or ()):
        if name not in known:
            raise InputError(f"--clear: a job has no field {quoted(name)}{did_you_mean(name, known)}")
        if name in fields:
            raise InputError(f"--clear: {name} is also given a value")
        changes[name] = None
    if not changes:
        raise InputError("give at least one field to change, such as --priority or --dropoff")
    command_jobs(connection, "jobs/update", [{"id": job, **changes, **signature} for job in jobs], as_json)
