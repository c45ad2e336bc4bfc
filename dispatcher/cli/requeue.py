from typing import Annotated

import typer

from dispatcher.cli.connection import BrokerFlag, ConfigFlag, SiteFlag, TimeoutFlag
from dispatcher.cli.output import JsonFlag
from dispatcher.cli.requests import send_requests
from dispatcher.protocols.native.topics import Topics
from dispatcher.settings.loading import load_settings


def command(
    jobs: Annotated[list[str], typer.Argument(metavar="JOB...", help="The jobs' ids.")],
    vehicle: Annotated[
        str | None, typer.Option(help="Take them from this vehicle even while it works on them.")
    ] = None,
    config: ConfigFlag = None,
    broker: BrokerFlag = None,
    site: SiteFlag = None,
    timeout: TimeoutFlag = 10,
    as_json: JsonFlag = False,
) -> None:
    """Take jobs from their vehicles and queue them again. Make sure first that the load is at its pickup.

    Example: dispatcher requeue J17 --broker mqtt://localhost --site yard
    """
    settings = load_settings(config, broker=broker, site=site)
    bodies = [{"id": job, "action": "requeue", "vehicle": vehicle} for job in jobs]
    send_requests(settings, Topics(settings.site).resolve, bodies, timeout, as_json, {"queued"})
