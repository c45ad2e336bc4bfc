"""The flags and the output that `replay` and `simulate` share."""

from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli.listing import print_wrapped
from dispatcher.cli.output import print_json, print_table, progress, warn
from dispatcher.errors import InputError
from dispatcher.files.text import write_text
from dispatcher.policies.names import POLICY_HELP
from dispatcher.simulation.logs.recording import Recording
from dispatcher.simulation.report.page import report_page
from dispatcher.simulation.studies.comparison import compare, counted_alike
from dispatcher.simulation.studies.results import results_of
from dispatcher.simulation.studies.scenario import Design, Replay, Scenario
from dispatcher.simulation.studies.study import run_study
from dispatcher.simulation.studies.summary import tables_of
from dispatcher.simulation.studies.verdict import dates_of, fleet_size_advice, verdict_of, warnings_of

PolicyFlag = Annotated[
    list[str] | None,
    typer.Option(
        "--policy", metavar="NAME", help=f"{POLICY_HELP} Repeatable; the others are compared with the first."
    ),
]
VehiclesFlag = Annotated[
    list[str] | None,
    typer.Option(
        "--vehicles",
        metavar="N[,N...]",
        help="Fleet sizes to try, each with the same mix of vehicles; repeatable.",
    ),
]
WorkersFlag = Annotated[
    int | None, typer.Option(min=1, max=1024, help="How many processes to use (default: one for each core).")
]
ClusterFlag = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler, such as tcp://host:8786.")
]
ReportFlag = Annotated[Path | None, typer.Option(metavar="FILE.html", help="Write a page with charts.")]


def present_study(
    name: str,
    scenario: Scenario,
    design: Design,
    workers: int | None,
    cluster: str | None,
    report: Path | None,
    as_json: bool,
    recording: Recording | None = None,
) -> None:
    # Checked first, since a study may take hours; the suffix keeps a slip from overwriting a log.
    if report and (report.suffix.lower() not in (".html", ".htm") or report.is_dir()):
        raise InputError(f"--report: {report} must be a file whose name ends in .html")
    if report and not report.parent.is_dir():
        raise InputError(f"--report: there is no folder {report.parent}")
    with progress("simulating") as show:
        variants = run_study(scenario, design, show, workers, cluster)
    comparison = None
    if recording is not None and isinstance(scenario, Replay):
        variants = counted_alike(variants, recording)
        with progress("comparing with the record") as show:
            comparison = compare(scenario, recording, variants, design.seed, show)
    results = results_of(variants)
    for warning in warnings_of(variants, results, comparison):
        warn(warning)
    verdict = verdict_of(variants, results, comparison)
    if as_json:
        recorded = comparison.to_json() if comparison else {}
        print_json({"seed": design.seed, "verdict": verdict, "results": results, **recorded})
    else:
        print_wrapped(f"{dates_of(variants, comparison)} {verdict}".strip())
        print()
        for table in tables_of(results, comparison.result if comparison else None):
            print_table(*table)
        for sentence in (*fleet_size_advice(results), *(comparison.findings if comparison else ())):
            print_wrapped(sentence)
    if report:
        write_text(report, report_page(name, scenario.layout, variants, design.seed, comparison))
