from typing import Annotated

import typer

from dispatcher.cli.connection import BrokerFlag, ConfigFlag, SiteFlag, TimeoutFlag
from dispatcher.cli.output import JsonFlag, print_json, print_table
from dispatcher.cli.status import JournalFlag
from dispatcher.names import require_id
from dispatcher.service.inquiry import ask_daemon, ask_journal
from dispatcher.settings.loading import load_settings


def command(
    job: Annotated[str, typer.Argument(help="The job's id.")],
    config: ConfigFlag = None,
    broker: BrokerFlag = None,
    site: SiteFlag = None,
    data_dir: JournalFlag = None,
    timeout: TimeoutFlag = 10,
    as_json: JsonFlag = False,
) -> None:
    """Tell a job's story: each decision about it, and why.

    Example: dispatcher explain J17 --broker mqtt://localhost --site yard
    """
    require_id("job", job)
    settings = load_settings(config, broker=broker, site=site, data_dir=data_dir)
    answer = ask_journal(settings, job) if data_dir else ask_daemon(settings, job, timeout)
    if as_json:
        print_json(answer)
        return
    columns = ("time", "state", "vehicle", "reason")
    rows = [[line[column] for column in columns] for line in answer["story"]]
    print_table(columns, rows, f"{job} is {answer['state']}; it has waited {answer['wait_s']:.0f} s")
