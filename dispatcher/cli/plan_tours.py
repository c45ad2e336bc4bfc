"""`dispatcher plan tours`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from dispatcher.cli.output import JsonFlag, print_json, print_table, warn
from dispatcher.cli.plan_flags import Picture, Seed, TimeLimit, require_amounts, require_writable, time_budget
from dispatcher.cli.table_flags import with_table_flags
from dispatcher.errors import InputError, did_you_mean, quoted
from dispatcher.files.layouts.formats import read_layout
from dispatcher.files.tables.options import DETECT, TableOptions
from dispatcher.files.text import write_text
from dispatcher.planning.methods import LoadLaw, Metric, TourMethod
from dispatcher.planning.tours import jobs
from dispatcher.planning.tours.picture import draw_tours
from dispatcher.planning.tours.plan import Rules, make_task, plan_tours, read_instance, summarise
from dispatcher.planning.tours.uncertain import UncertainLoads

_METRICS = {
    **{metric.value: metric for metric in Metric},
    "manhattan": Metric.RECTILINEAR,
    **dict.fromkeys(("straight", "straight-line"), Metric.EUCLIDEAN),
}


def _number(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


@with_table_flags
def command(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A table (id, x, y, demand), or a VRPLIB file.")
    ],
    depot: Annotated[
        str | None,
        typer.Option(
            metavar="X,Y", help="The depot's coordinates, or the id of a row or of a place in the layout."
        ),
    ] = None,
    capacity: Annotated[float | None, _number("LOAD", "The most demand that one tour serves.")] = None,
    max_length: Annotated[float | None, _number("M", "The longest tour, with its allowances.")] = None,
    allowance: Annotated[float | None, _number("M", "What each stop adds to its tour's length.")] = None,
    metric: Annotated[
        str | None,
        typer.Option(
            metavar="|".join(Metric),
            help="How to measure distance (default: on --layout, as a VRPLIB file says, or rectilinear).",
        ),
    ] = None,
    layout: Annotated[Path | None, typer.Option(help="The layout on which the stops lie.")] = None,
    method: Annotated[
        TourMethod, typer.Option(help="best uses PyVRP, where the plan extra is installed.")
    ] = TourMethod.BEST,
    time_limit_s: TimeLimit = 7,
    seed: Seed = 0,
    nearest: Annotated[
        int | None,
        typer.Option(
            min=1, metavar="K", help="For clover: how many near stops each end of a tour tries (default: 1)."
        ),
    ] = None,
    shape: Annotated[
        float | None,
        _number("W", "For clover: 0 chooses stops by angle, and 1 by distance (default: try 11 values)."),
    ] = None,
    loads: Annotated[
        LoadLaw | None,
        typer.Option(help="Treat each demand as the mean of a random load with this distribution."),
    ] = None,
    overflow: Annotated[
        float | None,
        _number("CHANCE", "The accepted chance that a tour's load exceeds the capacity (default: 0.05)."),
    ] = None,
    binomial_p: Annotated[float | None, _number("P", "The chance of each unit of a binomial load.")] = None,
    gamma_scale: Annotated[
        float | None, _number("LOAD", "A gamma load's variance divided by its mean.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write the tours as jobs for submit and replay.")
    ] = None,
    job_prefix: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The jobs are TEXT-1, TEXT-2, ... (default: tour).")
    ] = None,
    depot_name: Annotated[
        str | None,
        typer.Option(metavar="PLACE", help="What the jobs call the depot at X,Y (default: depot)."),
    ] = None,
    draw: Picture = None,
    as_json: JsonFlag = False,
    table_options: TableOptions = DETECT,
) -> None:
    """Plan tours from one depot that serve every stop, within a capacity and a length limit.

    Example: dispatcher plan tours stops.csv --depot 0,0 --capacity 250 --out jobs.csv --draw tours.svg
    """
    require_amounts({"--capacity": capacity, "--max-length": max_length, "--allowance": allowance})
    require_writable(out, draw, file, layout)
    if shape is not None and not 0 <= shape <= 1:
        raise InputError("--shape: must lie between 0 and 1")
    if loads is None and (overflow, binomial_p, gamma_scale) != (None, None, None):
        raise InputError("--overflow, --binomial-p and --gamma-scale need --loads")
    if method == TourMethod.SAVINGS and (nearest, shape) != (None, None):
        warn("--nearest and --shape have no effect with --method savings: they are for the clover method")
    if job_prefix is not None and not out:
        warn("--job-prefix has no effect without --out")
    if table_options.skip_unknown_places and not layout:
        raise InputError("--skip-unknown-places needs --layout")
    job_prefix = "tour" if job_prefix is None else job_prefix
    uncertain = None
    if loads:
        uncertain = UncertainLoads(loads, 0.05 if overflow is None else overflow, binomial_p, gamma_scale)
    rules = Rules(capacity, max_length, allowance, _metric(metric), uncertain)
    with time_budget("planning tours", time_limit_s) as budget:
        instance = read_instance(file, depot, depot_name, table_options, demand_required=capacity is not None)
        with budget.keeping_back(times=1 if draw else 0):
            task = make_task(
                instance,
                read_layout(layout, table_options) if layout else None,
                rules,
                skip_unknown=bool(table_options.skip_unknown_places),
            )
        table_options.refuse_unused()
        if out:
            jobs.require_writable(task, job_prefix)
        tours, made_by, caveat = plan_tours(
            task.problem, method, budget, seed=seed, nearest=nearest or 1, shape=shape
        )
    if caveat:
        warn(caveat)
    summary = {
        "method": made_by if caveat else method.value,
        "made_by": made_by,
        **summarise(task, tours, seed),
    }
    if out:
        write_text(out, jobs.job_table(task, tours, job_prefix))
    if draw:
        write_text(
            draw, draw_tours(task, tours, f"{file.name}: total length {summary['total_length']:,.10g}")
        )
    (print_json if as_json else _print)(summary)


def _metric(name: str | None) -> Metric | None:
    if name is not None and name.lower() not in _METRICS:
        known = ", ".join(Metric)
        raise InputError(
            f"--metric: must be one of {known}, not {quoted(name)}{did_you_mean(name, _METRICS)}"
        )
    return None if name is None else _METRICS[name.lower()]


def _print(summary: dict[str, Any]) -> None:
    uncertain = "planning_capacity" in summary
    print_table(
        ["tour", "load", "length", *["overflow"] * uncertain, "stops"],
        (
            [
                number,
                f"{tour['load']:.6g}",
                f"{tour['length']:.6g}",
                *([f"{tour['overflow_chance']:.1%}"] if uncertain else []),
                " ".join(tour["stops"]),
            ]
            for number, tour in enumerate(summary["tours"], 1)
        ),
    )
    print(
        f"total length {summary['total_length']:.8g}, of which travel {summary['total_travel']:.8g} "
        f"({summary['metric']} distances, by {summary['made_by']})"
    )
    if uncertain:
        print(f"planned for a capacity of {summary['planning_capacity']:.6g}; the chances are simulated")
