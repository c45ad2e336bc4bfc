import asyncio
from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli.connection import BrokerFlag, ConfigFlag, DataDirFlag, SiteFlag
from dispatcher.cli.table_flags import with_table_flags
from dispatcher.errors import InputError
from dispatcher.files.fleet import read_fleet
from dispatcher.files.layouts.formats import read_layout
from dispatcher.files.tables.reader import TableOptions
from dispatcher.monitoring.logs import configure_logs
from dispatcher.service.daemon import Daemon
from dispatcher.service.process import run_as_process
from dispatcher.settings.loading import load_settings


@with_table_flags
def command(
    table_options: TableOptions,
    config: ConfigFlag = None,
    layout: Annotated[Path | None, typer.Option(help="Native JSON, LIF or an openTCS plant model.")] = None,
    fleet: Annotated[Path | None, typer.Option(help="A table of the vehicles.")] = None,
    broker: BrokerFlag = None,
    site: SiteFlag = None,
    policy: Annotated[str | None, typer.Option(help="The dispatching policy.")] = None,
    data_dir: DataDirFlag = None,
    http: Annotated[str | None, typer.Option(help="HOST:PORT for the map and the metrics, or off.")] = None,
    standby: Annotated[
        bool, typer.Option("--standby", help="Wait for another daemon on this folder to end, and take over.")
    ] = False,
) -> None:
    """Dispatch a live fleet.

    Example: dispatcher run --layout yard.json --broker mqtt://localhost --site yard
    """
    settings = load_settings(
        config, layout=layout, fleet=fleet, broker=broker, site=site, policy=policy, data_dir=data_dir,
        http=http, standby=standby or None,
    )  # fmt: skip
    if settings.layout is None:
        raise InputError("layout: give the site's layout with --layout, or in the settings")
    roads = read_layout(settings.layout)
    vehicles = read_fleet(settings.fleet, roads, table_options) if settings.fleet else []
    table_options.refuse_unused()
    configure_logs(settings.log)
    asyncio.run(run_as_process(Daemon(settings, roads, vehicles)))
