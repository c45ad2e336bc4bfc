from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli.connection import BrokerFlag, ConfigFlag, SiteFlag, TimeoutFlag
from dispatcher.cli.output import JsonFlag, print_json, print_table
from dispatcher.service.inquiry import ask_daemon, ask_journal
from dispatcher.settings.loading import load_settings

JournalFlag = Annotated[
    Path | None, typer.Option("--data-dir", help="Read this journal instead of asking the running daemon.")
]


def command(
    config: ConfigFlag = None,
    broker: BrokerFlag = None,
    site: SiteFlag = None,
    data_dir: JournalFlag = None,
    timeout: TimeoutFlag = 10,
    as_json: JsonFlag = False,
) -> None:
    """Show the vehicles and the open jobs, each with its reason.

    Example: dispatcher status --broker mqtt://localhost --site yard
    """
    settings = load_settings(config, broker=broker, site=site, data_dir=data_dir)
    status = ask_journal(settings, None) if data_dir else ask_daemon(settings, None, timeout)
    if as_json:
        print_json(status)
        return
    for kind, columns in (
        ("vehicles", ("id", "status", "node", "job", "battery_pct", "reason")),
        ("jobs", ("id", "state", "pickup", "dropoff", "vehicle", "wait_s", "reason")),
    ):
        rows = [[each[column] for column in columns] for each in status[kind]]
        print_table(columns, rows, f"{len(rows)} {kind}")
