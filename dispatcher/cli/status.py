from dispatcher.cli.connection import Connection, JournalFlag, with_connection_flags
from dispatcher.cli.output import JsonFlag, print_json, print_table
from dispatcher.service.inquiry import ask_daemon, ask_journal


@with_connection_flags
def command(
    connection: Connection,
    data_dir: JournalFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Show the vehicles and the open jobs, each with its reason.

    Example: dispatcher status --broker mqtt://localhost --site yard
    """
    status = (
        ask_journal(data_dir, None)
        if data_dir
        else ask_daemon(connection.settings, None, connection.timeout_s)
    )
    if as_json:
        print_json(status)
        return
    for kind, columns in (
        ("vehicles", ("id", "status", "node", "job", "battery_pct", "reason")),
        ("jobs", ("id", "state", "pickup", "dropoff", "vehicle", "wait_s", "reason")),
    ):
        rows = [[each[column] for column in columns] for each in status[kind]]
        print_table(columns, rows, f"{len(rows)} {kind}")
