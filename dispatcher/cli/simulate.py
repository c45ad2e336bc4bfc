"""`dispatcher simulate`."""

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
from dispatcher.files.tables.options import DETECT, TableOptions
from dispatcher.settings.loading import load_settings
from dispatcher.simulation.scenarios.registry import SCENARIOS, load_scenario
from dispatcher.simulation.studies.study import design_of


@with_table_flags
def command(
    scenario: Annotated[str, typer.Argument(help=f"{', '.join(SCENARIOS)}, or a scenario file (TOML).")],
    policy: PolicyFlag = None,
    vehicles: VehiclesFlag = None,
    runs: Annotated[
        int | None, typer.Option(min=1, help="How often to run each policy and fleet size.")
    ] = None,
    seed: Annotated[
        int, typer.Option(min=0, help="The first run's random seed. Each further run adds 1.")
    ] = 0,
    days: Annotated[int | None, typer.Option(min=1, help="The length of a shipyard's run.")] = None,
    config: Annotated[Path | None, typer.Option(help="Settings (TOML) for the engine and policies.")] = None,
    workers: WorkersFlag = None,
    cluster: ClusterFlag = None,
    report: ReportFlag = None,
    as_json: JsonFlag = False,
    table_options: TableOptions = DETECT,
) -> None:
    """Compare policies and fleet sizes on generated jobs, which are the same for each of them.

    Example: dispatcher simulate shipyard --policy hungarian-imw --policy balanced --vehicles 110,120
    """
    settings = load_settings(config)
    if scenario == "shipyard" and settings.layout:
        warn(
            "the built-in yard is simulated, not the layout and fleet that the settings name. For your own "
            'site, give a scenario file with kind = "shipyard", layout, fleet and flows'
        )
    loaded = load_scenario(scenario, settings.for_engine(), table_options, {"days": days} if days else {})
    table_options.refuse_unused()
    design = design_of(loaded, policy, vehicles, runs, seed)
    present_study(Path(scenario).name, loaded, design, workers, cluster, report, as_json)
