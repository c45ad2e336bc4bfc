from typing import Annotated

import typer

from dispatcher.cli.connection import BrokerFlag, ConfigFlag, SiteFlag, TimeoutFlag
from dispatcher.cli.output import JsonFlag
from dispatcher.cli.requests import send_requests
from dispatcher.protocols.native.topics import Topics
from dispatcher.settings.loading import load_settings


def command(
    jobs: Annotated[list[str], typer.Argument(metavar="JOB...", help="The jobs' ids.")],
    config: ConfigFlag = None,
    broker: BrokerFlag = None,
    site: SiteFlag = None,
    timeout: TimeoutFlag = 10,
    as_json: JsonFlag = False,
) -> None:
    """End jobs as failed, even if they have started.

    Example: dispatcher fail J17 --broker mqtt://localhost --site yard
    """
    settings = load_settings(config, broker=broker, site=site)
    bodies = [{"id": job, "action": "fail"} for job in jobs]
    send_requests(settings, Topics(settings.site).resolve, bodies, timeout, as_json, {"failed"})
