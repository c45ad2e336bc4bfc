"""`dispatcher demo`."""

from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli.arguments import LayoutFlag, SiteOrLayoutArgument, settings_and_layout
from dispatcher.cli.connection import ConfigFlag
from dispatcher.cli.table_flags import with_table_flags
from dispatcher.demo.run import run_demo
from dispatcher.demo.scenarios import STAGES, stage_named
from dispatcher.demo.site import site_stage
from dispatcher.errors import InputError
from dispatcher.files.tables.options import DETECT, TableOptions
from dispatcher.policies.names import POLICY_HELP
from dispatcher.settings.loading import load_settings


@with_table_flags
def command(
    file: SiteOrLayoutArgument = None,
    config: ConfigFlag = None,
    layout: LayoutFlag = None,
    jobs: Annotated[
        Path | None, typer.Option(help="A job log to play on your site, in place of made-up jobs.")
    ] = None,
    duration: Annotated[
        float, typer.Option(metavar="S", help="How many real seconds to run; 0 runs until Ctrl-C.")
    ] = 30,
    scenario: Annotated[
        str | None, typer.Option(help=f"A built-in site: {', '.join(STAGES)} (default: shipyard).")
    ] = None,
    policy: Annotated[str | None, typer.Option(metavar="NAME", help=POLICY_HELP)] = None,
    speed: Annotated[float | None, typer.Option(help="Run this many times as fast as real time.")] = None,
    http: Annotated[
        str | None, typer.Option(help="HOST:PORT for the console and the metrics, or off.")
    ] = None,
    table_options: TableOptions = DETECT,
) -> None:
    """Watch the real daemon dispatch a simulated fleet over MQTT, on a built-in site or on your own.

    It leaves no files, and never touches your site's journal, broker or port.

    Example: dispatcher demo plant/settings.toml --duration 60
    """
    config, layout = settings_and_layout(file, config, layout)
    if config or layout:
        if scenario:
            raise InputError("--scenario: names a built-in site, and does not go with one of your own")
        stage = site_stage(load_settings(config, layout=layout), jobs, table_options)
        http = http or "127.0.0.1:0"
    elif jobs:
        raise InputError("--jobs: needs your site's settings or its layout")
    else:
        stage = stage_named(scenario or "shipyard")
    table_options.refuse_unused()
    run_demo(stage, duration, speed, policy=policy, http=http)
