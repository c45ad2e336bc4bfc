import json
from typing import Annotated

import typer

from dispatcher.cli.conditions import traffic_notes
from dispatcher.cli.connection import Connection, JournalFlag, with_connection_flags
from dispatcher.cli.listing import print_listing, print_wrapped
from dispatcher.cli.output import JsonFlag, print_json
from dispatcher.names import require_id
from dispatcher.service.inquiry import ask_daemon, ask_journal
from dispatcher.times import span


@with_connection_flags
def command(
    connection: Connection,
    job: Annotated[str, typer.Argument(help="The job's id.")],
    data_dir: JournalFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Show each decision about a job, and why it was made.

    Example: dispatcher explain J17 --broker mqtt://localhost --site yard
    """
    require_id("job", job)
    answer = (
        ask_journal(data_dir, job) if data_dir else ask_daemon(connection.settings, job, connection.timeout_s)
    )
    if as_json:
        print_json(answer)
        return
    state = answer["state"] + (" and held" if answer["held"] else "")
    print_wrapped(f"{job} is {state}; it has waited {answer['wait_s']:.0f} s")
    if answer.get("needs_person"):
        print_wrapped(f"It needs a person: {answer['reason']}")
    if answer.get("eta_s") is not None:
        goal = "be done" if answer["state"] == "started" else "be picked up"
        print_wrapped(f"It should {goal} in {span(answer['eta_s'])}")
    for note in traffic_notes(answer["vehicle"], answer["traffic"]) if answer.get("traffic") else ():
        print_wrapped(note)
    fields = [
        (name, _text(value)) for name, value in answer["job"].items() if name != "id" and value is not None
    ]
    print()
    print_listing(("field", "value"), fields)
    print()
    columns = ("time", "state", "vehicle", "reason")
    print_listing(columns, [[line[column] for column in columns] for line in answer["story"]])


def _text(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(value)
    return json.dumps(value, ensure_ascii=False) if isinstance(value, dict) else str(value)
