"""The report's section on where traffic costs time."""

from collections.abc import Iterator, Sequence

from dispatcher.layout.drawing import draw_layout
from dispatcher.layout.model import Layout
from dispatcher.simulation.report import figures
from dispatcher.simulation.report.elements import choices, table
from dispatcher.simulation.studies.results import Result, traffic_waits_s
from dispatcher.simulation.studies.study import Variant
from dispatcher.simulation.studies.summary import TextTable

_MOST_PLACES = 10


def traffic_section(
    layout: Layout, variants: Sequence[Variant], results: Sequence[Result], colours: figures.Colours
) -> Iterator[str]:
    yield (
        "<h2>Where traffic costs time</h2><p>A vehicle loses time when it stands for another, and when it "
        "takes a longer way to avoid one. A circle's area is the time that vehicles stood there.</p>"
    )
    largest_first = sorted(variants, key=lambda variant: -variant.vehicles)
    yield choices(
        [(f"{each.policy}, {each.vehicles} vehicles", _places(layout, each)) for each in largest_first]
    )
    if len({each.vehicles for each in variants}) > 1:
        yield figures.against_fleet_size(
            results, colours, "traffic_s_per_job", "time lost to traffic a job, s"
        )


def _places(layout: Layout, variant: Variant) -> str:
    waits_s = {node: each_s for node, each_s in traffic_waits_s(variant).items() if node in layout.node_index}
    if not waits_s:
        return "<p>No vehicle stood for another.</p>"
    total_s, jobs = (
        sum(waits_s.values()),
        max(1, sum(run.done for run in variant.outcomes) / len(variant.outcomes)),
    )
    stations, worst = _stations_by_node(layout), list(waits_s.items())[:_MOST_PLACES]
    rows = [
        [
            node,
            stations.get(node, ""),
            f"{each_s:,.0f}",
            f"{each_s / jobs:.1f}",
            f"{100 * each_s / total_s:.0f}",
        ]
        for node, each_s in worst
    ]
    picture = draw_layout(layout, spots=waits_s, spot_label="seconds stood in a run", width_px=960)
    return picture + table(TextTable(["node", "station", "stood s", "s a job", "% of all"], rows, ""))


def _stations_by_node(layout: Layout) -> dict[str, str]:
    """People know a floor by its stations, so a node is named by the one at it, or next to it."""
    at = {node: station.id for station in layout.stations.values() for node in station.nodes}
    ends = (pair for edge in layout.edges for pair in ((edge.start, edge.end), (edge.end, edge.start)))
    return {node: f"next to {at[other]}" for node, other in ends if other in at} | at
