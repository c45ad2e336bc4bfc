from dispatcher.cli.connection import Connection, with_connection_flags
from dispatcher.cli.output import JsonFlag
from dispatcher.cli.requests import JobsArgument, send_requests


@with_connection_flags
def command(
    connection: Connection,
    jobs: JobsArgument,
    as_json: JsonFlag = False,
) -> None:
    """End jobs as failed, even if they have started.

    Example: dispatcher fail J17 --broker mqtt://localhost --site yard
    """
    bodies = [{"id": job, "action": "fail"} for job in jobs]
    send_requests(connection, "jobs/resolve", bodies, as_json, {"failed"})
