from typing import Annotated

import typer

from dispatcher.cli.connection import Connection, JournalFlag, with_connection_flags
from dispatcher.cli.output import JsonFlag, print_json, print_table
from dispatcher.names import require_id
from dispatcher.service.inquiry import ask_daemon, ask_journal


@with_connection_flags
def command(
    connection: Connection,
    job: Annotated[str, typer.Argument(help="The job's id.")],
    data_dir: JournalFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Tell a job's story: each decision about it, and why.

    Example: dispatcher explain J17 --broker mqtt://localhost --site yard
    """
    require_id("job", job)
    answer = (
        ask_journal(data_dir, job) if data_dir else ask_daemon(connection.settings, job, connection.timeout_s)
    )
    if as_json:
        print_json(answer)
        return
    columns = ("time", "state", "vehicle", "reason")
    rows = [[line[column] for column in columns] for line in answer["story"]]
    print_table(columns, rows, f"{job} is {answer['state']}; it has waited {answer['wait_s']:.0f} s")
