"""`dispatcher replay`."""

from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli.output import JsonFlag, warn
from dispatcher.cli.studies import (
    ClusterFlag,
    PolicyFlag,
    ReportFlag,
    VehiclesFlag,
    WorkersFlag,
    present_study,
)
from dispatcher.cli.table_flags import with_table_flags
from dispatcher.files.table_options import DETECT, TableOptions
from dispatcher.settings.loading import load_settings
from dispatcher.simulation.logs import read_log
from dispatcher.simulation.scenario import Replay
from dispatcher.simulation.study import design_of


@with_table_flags
def command(
    log: Annotated[Path, typer.Argument(help="An export, or a table of jobs.")],
    layout: Annotated[Path | None, typer.Option(help="Native JSON, LIF or an openTCS plant model.")] = None,
    fleet: Annotated[Path | None, typer.Option(help="A table of vehicles.")] = None,
    config: Annotated[Path | None, typer.Option(help="Settings (TOML); they beat an export's own.")] = None,
    policy: PolicyFlag = None,
    vehicles: VehiclesFlag = None,
    seed: Annotated[int, typer.Option(min=0, help="For handling times that the log lacks.")] = 0,
    workers: WorkersFlag = None,
    cluster: ClusterFlag = None,
    report: ReportFlag = None,
    as_json: JsonFlag = False,
    table_options: TableOptions = DETECT,
) -> None:
    """Run a log's jobs through the engine with a simulated fleet.

    Example: dispatcher replay jobs.csv --layout site.json --fleet fleet.csv --policy fifo --policy balanced
    """
    settings = load_settings(config, layout=layout, fleet=fleet)
    scenario = Replay(read_log(log, settings, warn, table_options))
    design = design_of(scenario, policy, vehicles, 1, seed)
    present_study(log.name, scenario, design, workers, cluster, report, as_json)
