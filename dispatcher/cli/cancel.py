from dispatcher.cli.connection import Connection, with_connection_flags
from dispatcher.cli.output import JsonFlag
from dispatcher.cli.requests import JobsArgument, require_job_ids, show_statuses, talk, with_signature_flags
from dispatcher.service.client import Json


@with_connection_flags
@with_signature_flags
def command(connection: Connection, signature: Json, jobs: JobsArgument, as_json: JsonFlag = False) -> None:
    """Cancel jobs that have not started.

    Example: dispatcher cancel J17 --broker mqtt://localhost --site yard
    """
    bodies = [{"id": job, **signature} for job in jobs]
    require_job_ids(bodies)
    statuses = talk(
        connection, lambda client: client.request("jobs/cancel", bodies, _is_cancelled, connection.timeout_s)
    )
    for status in statuses:
        if "error" not in status and not _is_cancelled(status):
            status["error"] = f"it is still {status['state']}: {status['reason']}"
    show_statuses(statuses, as_json)


def _is_cancelled(status: Json) -> bool:
    return bool(status["state"] == "cancelled")
