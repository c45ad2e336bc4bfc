"""`dispatcher replay`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer

from dispatcher import __version__
from dispatcher.cli.arguments import LayoutFlag
from dispatcher.cli.connection import BrokerFlag, SiteFlag
from dispatcher.cli.output import JsonFlag, print_json, printable, progress, warn
from dispatcher.cli.studies import (
    ClusterFlag,
    PolicyFlag,
    ReportFlag,
    VehiclesFlag,
    WorkersFlag,
    present_study,
)
from dispatcher.cli.table_flags import with_table_flags
from dispatcher.cli.trace import TraceFlag, traced
from dispatcher.errors import InputError
from dispatcher.files.notices import collected_notices
from dispatcher.files.tables.options import DETECT, TableOptions
from dispatcher.journal.verify import verify_export
from dispatcher.settings.loading import load_settings
from dispatcher.simulation.logs.reader import open_log
from dispatcher.simulation.studies.scenario import Replay
from dispatcher.simulation.studies.study import design_of

_JOBS_WORTH_A_PROCESS = 1000
_MOST_NOTICE_S = 86_400


@with_table_flags
def command(
    log: Annotated[Path, typer.Argument(help="An export of a journal, or a table of jobs.")],
    verify: Annotated[
        bool, typer.Option("--verify", help="Check an export's decisions; exits with 1 on a mismatch.")
    ] = False,
    layout: LayoutFlag = None,
    fleet: Annotated[Path | None, typer.Option(help="A table of vehicles.")] = None,
    config: Annotated[Path | None, typer.Option(help="Settings (TOML) that replace an export's own.")] = None,
    policy: PolicyFlag = None,
    vehicles: VehiclesFlag = None,
    seed: Annotated[int, typer.Option(min=0, help="Draws the handling times that the log lacks.")] = 0,
    ideal_fleet: Annotated[
        bool,
        typer.Option("--ideal-fleet", help="Keep the stated speeds, and leave an export's outages out."),
    ] = False,
    notice: Annotated[
        float, typer.Option(help="Book each job this many seconds before it was logged.", metavar="SECONDS")
    ] = 0,
    batteries: Annotated[
        bool,
        typer.Option("--batteries", help="Simulate batteries and charging, as [battery] describes them."),
    ] = False,
    chargers: Annotated[
        int | None,
        typer.Option(min=1, help="Simulate batteries, with only this many of the layout's chargers."),
    ] = None,
    workers: WorkersFlag = None,
    cluster: ClusterFlag = None,
    report: ReportFlag = None,
    trace: TraceFlag = None,
    publish: Annotated[bool, typer.Option("--publish", help="Send the jobs to a broker instead.")] = False,
    broker: BrokerFlag = None,
    site: SiteFlag = None,
    speed: Annotated[float | None, typer.Option(help="Publish this many times as fast as logged.")] = None,
    with_fleet: Annotated[bool, typer.Option("--with-fleet", help="Also play the vehicles.")] = False,
    id_prefix: Annotated[str, typer.Option(help="Put this text before each published job's id.")] = "",
    as_json: JsonFlag = False,
    table_options: TableOptions = DETECT,
) -> None:
    """Run a log's jobs through the engine with a simulated fleet, verify an export, or publish a log.

    An export needs no flag, and is shown beside what really happened. A table needs --layout and --fleet.

    Example: dispatcher replay monday.jsonl --policy balanced,fifo --vehicles 6,8,10 --report monday.html
    """
    as_recorded = "does not go with --verify, which takes the export as it is"
    if not publish:
        _refuse("needs --publish", broker=broker, site=site, speed=speed)
        _refuse("needs --publish", with_fleet=with_fleet, id_prefix=id_prefix)
    elif (fleet or vehicles) and not (with_fleet or verify):
        warn("only the jobs are published; add --with-fleet to play the vehicles of --fleet or --vehicles")
    if verify or publish:
        why = as_recorded if verify else "does not go with --publish"
        _refuse(why, policy=policy, report=report, workers=workers, cluster=cluster)
        _refuse(why, batteries=batteries, chargers=chargers, trace=trace, ideal_fleet=ideal_fleet)
        _refuse(why, notice=notice)
    if not 0 <= notice <= _MOST_NOTICE_S:
        raise InputError(f"--notice: must be from 0 to {_MOST_NOTICE_S} seconds")
    if verify:
        _refuse(as_recorded, layout=layout, fleet=fleet, config=config, vehicles=vehicles, publish=publish)
        _refuse(as_recorded, seed=seed)
        table_options.refuse_unused()
        _verify(log, as_json)
        return
    settings = load_settings(config, layout=layout, fleet=fleet, broker=broker, site=site)
    is_driven = with_fleet or not publish
    with collected_notices() as notices:
        workload, recording = open_log(
            log, settings, warn, table_options, needs_layout=is_driven, whole_fleet=fleet is not None
        )
        table_options.refuse_unused()
    scenario = Replay(workload.with_notice(notice) if notice else workload)
    if recording is None:
        _refuse("needs an export, since only that shows how a fleet falls short", ideal_fleet=ideal_fleet)
    elif ideal_fleet:
        scenario = scenario.with_ideal_fleet()
    for remark in notices + (scenario.caveats() if is_driven else []):
        warn(remark)
    if publish:
        size = (
            design_of(scenario, None, vehicles).fleet_sizes[-1] if vehicles else len(scenario.workload.fleet)
        )
        speed = 1 if speed is None else speed
        # Only publishing needs an MQTT client, which is slow to import.
        from dispatcher.simulation.live.rehearsal import Rehearsal, rehearse

        rehearsal = Rehearsal(scenario.sized(size), speed, with_fleet, id_prefix, seed)
        with progress("publishing") as show:
            counts = rehearse(rehearsal, settings, show, warn)
        _print_counts(counts, as_json)
        return
    if batteries or chargers:
        scenario = scenario.with_batteries(chargers)
    workers = workers or (1 if len(scenario.workload.jobs) < _JOBS_WORTH_A_PROCESS else None)
    design = design_of(scenario, policy, vehicles, 1, seed)
    if cluster:
        _refuse("does not go with --cluster", trace=trace)
    with traced(scenario, design, trace, (log, settings.fleet, settings.layout)) as scenario:
        # With notice the jobs are not those of the record, so a difference from it would mean nothing.
        recording = None if notice else recording
        present_study(log.name, scenario, design, workers, cluster, report, as_json, recording)


def _refuse(why: str, **flags: object) -> None:
    for name, value in flags.items():
        if value:
            raise InputError(f"--{name.replace('_', '-')} {why}")


def _print_counts(counts: Mapping[str, int], as_json: bool) -> None:
    if as_json:
        print_json(counts)
    else:
        print(", ".join(f"{count} {name}" for name, count in counts.items()))


def _verify(log: Path, as_json: bool) -> None:
    with progress("verifying") as show:
        verdict = verify_export(log, warn, show)
    if verdict.where:
        typer.echo(f"mismatch: {printable(verdict.where)}", err=True)
    if as_json:
        print_json(verdict._asdict())
    else:
        ending = "then one differs" if verdict.mismatches else "no mismatch"
        print(f"{verdict.decisions} decisions agree, {ending}")
        for release, count in verdict.not_compared.items():
            print(
                f"{count} decisions of release {printable(release)} were checked only for gaps, and for jobs "
                "lost or owned twice. Their choices, times and reasons were not compared, since release "
                f"{__version__} may decide otherwise."
            )
    if verdict.mismatches:
        raise typer.Exit(1)
