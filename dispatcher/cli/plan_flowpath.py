"""`dispatcher plan flowpath`."""

from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli.arguments import is_settings
from dispatcher.cli.output import JsonFlag, print_json, printable, warn
from dispatcher.cli.plan_flags import Picture, Seed, TimeLimit, require_amounts, require_writable, time_budget
from dispatcher.cli.plan_trips import EmptyTrips, read_trips
from dispatcher.cli.table_flags import with_table_flags
from dispatcher.errors import InputError, quoted
from dispatcher.files.layouts.formats import write_layout
from dispatcher.files.tables.options import DETECT, TableOptions
from dispatcher.files.text import write_text
from dispatcher.files.words import listed
from dispatcher.layout.model import Layout
from dispatcher.planning.flowpath.design import Design, design_flowpath
from dispatcher.planning.flowpath.report import draw_design, summarise
from dispatcher.planning.methods import FlowpathMethod
from dispatcher.policies.names import POLICY_HELP
from dispatcher.settings.loading import load_settings


@with_table_flags
def command(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[[LAYOUT] FLOWS]",
            help="The files, if no flags name them. LAYOUT may be a site.",
        ),
    ] = None,
    flows: Annotated[
        Path | None, typer.Option(help="A table (from, to, trips), a from-to matrix, a job log or an export.")
    ] = None,
    layout: Annotated[
        Path | None, typer.Option(help="A layout with coordinates (default: the export's own).")
    ] = None,
    method: Annotated[
        FlowpathMethod, typer.Option(help="best chooses a method by the layout's size.")
    ] = FlowpathMethod.BEST,
    time_limit_s: TimeLimit = 60,
    seed: Seed = 0,
    max_load: Annotated[
        float | None, typer.Option(metavar="TRIPS", help="The most trips that any aisle may carry.")
    ] = None,
    aisle_cap: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NODE,NODE,TRIPS",
            help="The most trips for one aisle, in place of --max-load; repeatable.",
        ),
    ] = None,
    empty_trips: Annotated[
        bool, typer.Option("--empty-trips", help="Replay the log, and add the trips driven empty.")
    ] = False,
    fleet: Annotated[Path | None, typer.Option(help="The fleet file for --empty-trips.")] = None,
    config: Annotated[Path | None, typer.Option(help="The settings file for --empty-trips.")] = None,
    policy: Annotated[
        str | None, typer.Option(metavar="NAME", help=f"The policy for --empty-trips. {POLICY_HELP}")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="LAYOUT", help="Write the new layout, as JSON.")] = None,
    draw: Picture = None,
    as_json: JsonFlag = False,
    table_options: TableOptions = DETECT,
) -> None:
    """Give each aisle the one direction that makes the trips shortest, with every place still in reach.

    Example: dispatcher plan flowpath hall.json flows.csv --out new.json --draw new.svg
    """
    layout, flows = _layout_and_flows(list(files or ()), layout, flows)
    require_amounts({"--max-load": max_load})
    require_writable(out, draw, flows, layout, fleet, config)
    if not empty_trips and (fleet or config or policy):
        raise InputError("--fleet, --config and --policy need --empty-trips")
    empty = EmptyTrips(fleet, config, policy, seed) if empty_trips else None
    with time_budget("designing aisles", time_limit_s) as budget:
        site, trips = read_trips(flows, layout, empty, table_options, budget)
        table_options.refuse_unused()
        site.require_coordinates("a design of one-way aisles")
        caps = dict(_cap(text, site) for text in aisle_cap or ())
        design = design_flowpath(site, trips, method, budget, seed=seed, max_load=max_load, caps=caps)
    if out:
        write_layout(design.layout, out)
    if draw:
        write_text(draw, draw_design(design))
    if design.outside:
        warn(f"cut off from the trips already, and left as they are: the nodes {listed(design.outside)}")
    if as_json:
        print_json({**summarise(design), "trips": sum(trips.values())})
    else:
        _print(design)


def _layout_and_flows(files: list[Path], layout: Path | None, flows: Path | None) -> tuple[Path | None, Path]:
    flows = flows or (files.pop() if files else None)
    layout = layout or (files.pop() if files else None)
    if files or flows is None:
        raise InputError(
            "give one file of flows and at most one layout, as arguments or as --flows and --layout"
        )
    if layout and is_settings(layout):
        site, layout = layout, load_settings(layout).layout
        if layout is None:
            raise InputError(f"{site}: its settings name no layout; give --layout")
    return layout, flows


def _cap(text: str, layout: Layout) -> tuple[tuple[str, str], float]:
    nodes, _, trips = text.rpartition(",")
    # A node's id may hold a comma itself.
    splits = [(nodes[:at].strip(), nodes[at + 1 :].strip()) for at, mark in enumerate(nodes) if mark == ","]
    try:
        pair = next((pair for pair in splits if layout.node_index.keys() >= set(pair)), splits[0])
        cap = float(trips)
    except (IndexError, ValueError):
        raise InputError(f"--aisle-cap: must be NODE,NODE,TRIPS, not {quoted(text)}") from None
    require_amounts({"--aisle-cap": cap})
    return pair, cap


def _print(design: Design) -> None:
    proof = (
        "proven optimal"
        if design.proven_optimal
        else f"no design costs less than {int(design.lower_bound):,}"
    )
    print(f"cost {design.cost:,.10g} trip-metres by {design.method}; {proof}")
    if design.cost_before:
        print(f"{design.cost / design.cost_before - 1:+.1%} against {design.cost_before:,.10g} before")
    kept = [aisle for aisle in design.aisles if aisle.two_way_because]
    print(f"{len(design.aisles) - len(kept)} of {len(design.aisles)} aisles are one-way")
    for aisle in kept:
        print(printable(f"stays two-way: {aisle.start} – {aisle.end} ({aisle.two_way_because})"))
    if busiest := max(design.aisles, key=lambda aisle: aisle.load, default=None):
        print(printable(f"busiest: {busiest.start} – {busiest.end}, with {busiest.load:,.10g} trips"))
