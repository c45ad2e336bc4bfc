"""One page that loads nothing from outside and runs no script."""

from collections.abc import Iterator, Sequence
from itertools import cycle

from dispatcher import __version__
from dispatcher.layout.drawing import PALETTE
from dispatcher.layout.model import Layout
from dispatcher.simulation.report import figures
from dispatcher.simulation.report.charts import text
from dispatcher.simulation.studies.results import Result, left_over_warnings, results_of
from dispatcher.simulation.studies.study import Variant
from dispatcher.simulation.studies.summary import TextTable, tables_of

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #111827; background: #fff; max-width: 960px;
  margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.6em; overflow-wrap: anywhere } h2 { font-size: 1.2em; margin: 1.8em 0 .3em }
p { color: #4b5563; margin: .3em 0 } .warning { color: #b91c1c } .wide { overflow-x: auto }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { text-align: right; padding: .3em .6em; border-bottom: 1px solid #e5e7eb; white-space: nowrap }
th:first-child, td:first-child { text-align: left } summary { cursor: pointer; margin: .5em 0 }
.legend { list-style: none; display: flex; flex-wrap: wrap; gap: 0 1.4em; padding: 0; margin: .6em 0 0 }
.legend i { display: inline-block; width: 1.3em; height: 4px; margin-right: .4em; vertical-align: middle }
.chart text { font-size: 13px; fill: #374151; text-anchor: middle } .chart .end { text-anchor: end }
.grid { stroke: #e5e7eb } .series { stroke-width: 1.7; stroke-linejoin: round }
.series polyline { fill: none }
.series:hover { stroke-width: 3.5 }
"""
_MORE_COLOURS = ("#111827", "#7f7f7f", "#8a9a00", "#b91c1c")


def report_page(name: str, layout: Layout, variants: Sequence[Variant], seed: int) -> str:
    runs = len(variants[0].outcomes)
    seeds = f"seeds {seed} to {seed + runs - 1}" if runs > 1 else f"seed {seed}"
    return "\n".join(
        [
            '<!doctype html><html lang="en"><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; """
            """style-src 'unsafe-inline'">""",
            f"<title>{text(name)} · dispatcher</title><style>{_STYLE}</style><h1>{text(name)}</h1>",
            f"<p>Simulated by dispatcher {__version__}, {seeds}. A wait runs from the request to the "
            "vehicle's arrival at the pickup. Vehicles do not block each other.</p>",
            *_sections(layout, variants, results_of(variants)),
            "</html>\n",
        ]
    )


def _table(table: TextTable) -> str:
    head = "".join(f"<th>{text(header)}</th>" for header in table.headers)
    rows = "".join("<tr>" + "".join(f"<td>{text(cell)}</td>" for cell in row) + "</tr>" for row in table.rows)
    return f'<div class="wide"><table><thead><tr>{head}</tr></thead><tbody>{rows}</tbody></table></div>'


def _choices(parts: Sequence[tuple[str, str]]) -> str:
    """The first is open."""
    return "".join(
        f"<details{' open' * (at == 0)}><summary>{text(label)}</summary>{body}</details>"
        for at, (label, body) in enumerate(parts)
    )


def _sections(layout: Layout, variants: Sequence[Variant], results: Sequence[Result]) -> Iterator[str]:
    policies = dict.fromkeys(variant.policy for variant in variants)
    colours = dict(zip(policies, cycle(PALETTE + _MORE_COLOURS), strict=False))
    sizes = sorted({variant.vehicles for variant in variants}, reverse=True)
    groups = {f"{size} vehicles": [v for v in variants if v.vehicles == size] for size in sizes}
    for warning in left_over_warnings(results):
        yield f'<p class="warning">Warning: {text(warning)}</p>'
    for table in tables_of(results):
        yield f"<h2>{text(table.title)}</h2>{_table(table)}"

    yield "<h2>Wait distribution</h2><p>The scale is logarithmic, so that the rare long waits show.</p>"
    yield _choices([(label, figures.wait_distribution(group, colours)) for label, group in groups.items()])
    yield "<h2>Queue over time</h2><p>Jobs that no vehicle has reached yet, as a mean over the runs.</p>"
    yield _choices([(label, figures.queue_over_time(group, colours)) for label, group in groups.items()])
    yield "<h2>Wait against fleet size</h2>"
    if len(sizes) == 1:
        yield "<p>Give several sizes with <code>--vehicles</code> to get curves.</p>"
    yield figures.against_fleet_size(results, colours, "wait_mean_s", "mean wait, s")
    if "crane_delay_s_per_job" in results[0]:
        yield "<h2>Crane delay against fleet size</h2>"
        yield figures.against_fleet_size(results, colours, "crane_delay_s_per_job", "crane delay a job, s")

    yield "<h2>Utilisation</h2>"
    for size in sizes:
        yield _utilisation(
            [result for result in results if result["vehicles"] == size], colours, size == sizes[0]
        )
    yield f"<h2>Empty travel</h2><p>With {sizes[0]} vehicles. Each map has its own scale of widths.</p>"
    yield _choices([(v.policy, figures.empty_travel(layout, v)) for v in variants if v.vehicles == sizes[0]])


def _utilisation(results: Sequence[Result], colours: figures.Colours, with_chart: bool) -> str:
    rows = [
        [name, *(f"{result['utilisation'].get(name, 0):.0%}" for result in results)]
        for name in results[0]["utilisation"]
    ]
    table = _table(TextTable(["vehicle", *(result["policy"] for result in results)], rows, ""))
    chart = figures.utilisation(results, colours) if with_chart else ""
    return f"{chart}<details><summary>Each of {results[0]['vehicles']} vehicles</summary>{table}</details>"
