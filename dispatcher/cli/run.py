import asyncio
import signal
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli.arguments import LayoutFlag, SiteOrLayoutArgument, settings_and_layout
from dispatcher.cli.connection import BrokerFlag, ConfigFlag, DataDirFlag, SiteFlag
from dispatcher.cli.table_flags import with_table_flags
from dispatcher.core.model.specs import VehicleSpec
from dispatcher.errors import InputError
from dispatcher.files.fleet import read_fleet
from dispatcher.files.layouts.formats import read_layout
from dispatcher.files.tables.reader import TableOptions
from dispatcher.layout.model import Layout
from dispatcher.monitoring.logs import configure_logs
from dispatcher.policies.names import POLICY_HELP
from dispatcher.settings.loading import load_settings
from dispatcher.settings.site import Settings


@with_table_flags
def command(
    table_options: TableOptions,
    file: SiteOrLayoutArgument = None,
    config: ConfigFlag = None,
    layout: LayoutFlag = None,
    fleet: Annotated[Path | None, typer.Option(help="A table of the vehicles.")] = None,
    broker: BrokerFlag = None,
    site: SiteFlag = None,
    policy: Annotated[str | None, typer.Option(metavar="NAME", help=POLICY_HELP)] = None,
    data_dir: DataDirFlag = None,
    http: Annotated[
        str | None, typer.Option(help="HOST:PORT for the console and the metrics, or off.")
    ] = None,
    standby: Annotated[
        bool, typer.Option("--standby", help="Wait for another daemon on this folder to end, and take over.")
    ] = False,
    take_over: Annotated[
        bool, typer.Option("--take-over", help="Start even if another journal holds open jobs of the site.")
    ] = False,
) -> None:
    """Dispatch a live fleet.

    Example: dispatcher run yard.json --broker mqtt://localhost --site yard
    """
    config, layout = settings_and_layout(file, config, layout)
    settings = load_settings(
        config, layout=layout, fleet=fleet, broker=broker, site=site, policy=policy, data_dir=data_dir,
        http=http, standby=standby or None, take_over=take_over or None,
    )  # fmt: skip
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # until the daemon runs, and takes it for a reload
    from dispatcher.service.daemon import Daemon  # slow to import, and --help does without it
    from dispatcher.service.process import run_as_process

    read_files = partial(read_site_files, settings, table_options)
    files = read_files()
    table_options.refuse_unused()
    configure_logs(settings.log)
    daemon = Daemon(settings, *files, read_files)
    del files  # a reload must be able to free them
    asyncio.run(run_as_process(daemon))


def read_site_files(settings: Settings, table_options: TableOptions) -> tuple[Layout, list[VehicleSpec]]:
    if settings.layout is None:
        raise InputError(
            "layout: give the site's layout with --layout, or in the settings; `dispatcher init` writes both"
        )
    layout = read_layout(settings.layout, table_options)
    return layout, read_fleet(settings.fleet, layout, table_options) if settings.fleet else []
