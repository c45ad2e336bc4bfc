from dispatcher.cli.connection import Connection, with_connection_flags
from dispatcher.cli.output import JsonFlag
from dispatcher.cli.requests import JobsArgument, send_requests


@with_connection_flags
def command(
    connection: Connection,
    jobs: JobsArgument,
    as_json: JsonFlag = False,
) -> None:
    """Cancel jobs that have not started.

    Example: dispatcher cancel J17 --broker mqtt://localhost --site yard
    """
    bodies = [{"id": job} for job in jobs]
    send_requests(connection, "jobs/cancel", bodies, as_json, {"cancelled"})
