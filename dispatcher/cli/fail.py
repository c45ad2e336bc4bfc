from dispatcher.cli.connection import Connection, with_connection_flags
from dispatcher.cli.output import JsonFlag
from dispatcher.cli.requests import JobsArgument, command_jobs, with_signature_flags
from dispatcher.service.client import Json


@with_connection_flags
@with_signature_flags
def command(connection: Connection, signature: Json, jobs: JobsArgument, as_json: JsonFlag = False) -> None:
    """End jobs as failed, even if they have started.

    Example: dispatcher fail J17 --broker mqtt://localhost --site yard
    """
    fields = {"action": "fail", **signature}
    command_jobs(connection, "jobs/resolve", [{"id": job, **fields} for job in jobs], as_json)
