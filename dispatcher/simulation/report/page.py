"""One page that loads nothing from outside and runs no script."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import cycle

from dispatcher import __version__
from dispatcher.layout.drawing import PALETTE
from dispatcher.layout.model import Layout
from dispatcher.simulation.report import figures
from dispatcher.simulation.report.charts import text
from dispatcher.simulation.report.elements import choices, table
from dispatcher.simulation.report.traffic import traffic_section
from dispatcher.simulation.studies.comparison import RECORDED, Comparison
from dispatcher.simulation.studies.results import Result, results_of
from dispatcher.simulation.studies.study import Variant
from dispatcher.simulation.studies.summary import TextTable, tables_of
from dispatcher.simulation.studies.verdict import dates_of, fleet_size_advice, verdict_of, warnings_of

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #111827; background: #fff; max-width: 960px;
  margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.6em; overflow-wrap: anywhere } h2 { font-size: 1.2em; margin: 1.8em 0 .3em }
p { color: #4b5563; margin: .3em 0 } .warning { color: #b91c1c } .wide { overflow-x: auto }
.verdict { font-size: 1.25em; color: #111827; margin: .4em 0 .8em } footer { margin-top: 2em }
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
_RECORDED_COLOUR = "#111827"
_MORE_COLOURS = ("#7f7f7f", "#8a9a00", "#b91c1c")


def report_page(
    name: str, layout: Layout, variants: Sequence[Variant], seed: int, comparison: Comparison | None = None
) -> str:
    runs, results = len(variants[0].outcomes), results_of(variants)
    seeds = f"seeds {seed} to {seed + runs - 1}" if runs > 1 else f"seed {seed}"
    warnings = warnings_of(variants, results, comparison)
    return "\n".join(
        [
            '<!doctype html><html lang="en"><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; """
            """style-src 'unsafe-inline'">""",
            f"<title>{text(name)} · dispatcher</title><style>{_STYLE}</style><h1>{text(name)}</h1>",
            f'<p class="dates">{text(dates_of(variants, comparison))}</p>',
            f'<p class="verdict">{text(verdict_of(variants, results, comparison))}</p>',
            *(f'<p class="warning">Warning: {text(warning)}.</p>' for warning in warnings),
            *_sections(layout, variants, results, comparison),
            f"<footer><p>Simulated by dispatcher {__version__}, {seeds}.</p></footer></html>\n",
        ]
    )


def _sections(
    layout: Layout, variants: Sequence[Variant], results: Sequence[Result], comparison: Comparison | None
) -> Iterator[str]:
    policies = dict.fromkeys(variant.policy for variant in variants)
    colours = dict(zip(policies, cycle(PALETTE + _MORE_COLOURS), strict=False))
    sizes = sorted({variant.vehicles for variant in variants}, reverse=True)
    recorded = [comparison.variant] if comparison else []
    shown_first = sorted(sizes, key=lambda size: all(each.vehicles != size for each in recorded))
    groups = {f"{n} vehicles": [*recorded, *(v for v in variants if v.vehicles == n)] for n in shown_first}
    with_recorded = {RECORDED: _RECORDED_COLOUR} | colours
    main, *others = tables_of(results, comparison.result if comparison else None)
    yield f"<h2>{text(main.title)}</h2>{table(main)}"
    yield "<p>A wait runs from the request to the vehicle's arrival at the pickup.</p>"
    yield from (f"<h2>{text(each.title)}</h2>{table(each)}" for each in others)
    if comparison is not None:
        yield f"<h2>What the replay takes from the record</h2>{_sentences(comparison.findings)}"

    yield "<h2>Where more vehicles stop helping</h2>"
    if len(sizes) == 1:
        yield "<p>Give several sizes with <code>--vehicles</code> to find out.</p>"
    yield from _fleet_sizes(results, colours)
    if variants[0].outcomes[0].traffic is not None:
        yield from traffic_section(layout, variants, results, colours)

    yield "<h2>Wait distribution</h2><p>The scale is logarithmic, so that the rare long waits show.</p>"
    yield choices(
        [(label, figures.wait_distribution(group, with_recorded)) for label, group in groups.items()]
    )
    yield "<h2>Queue over time</h2><p>Jobs that no vehicle has reached yet, as a mean over the runs.</p>"
    yield choices([(label, figures.queue_over_time(group, with_recorded)) for label, group in groups.items()])
    yield "<h2>Utilisation</h2>"
    for size in sizes:
        yield _utilisation(
            [result for result in results if result["vehicles"] == size], colours, size == sizes[0]
        )
    yield f"<h2>Empty travel</h2><p>With {sizes[0]} vehicles. Each map has its own scale of widths.</p>"
    mapped = [*(v for v in variants if v.vehicles == sizes[0]), *recorded]
    yield choices([(variant.policy, figures.empty_travel(layout, variant)) for variant in mapped])


def _sentences(sentences: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{text(sentence)}</li>" for sentence in sentences) + "</ul>"


def _fleet_sizes(results: Sequence[Result], colours: figures.Colours) -> Iterator[str]:
    yield _sentences(fleet_size_advice(results))
    yield figures.against_fleet_size(results, colours, "wait_mean_s", "mean wait, s")
    if "crane_delay_s_per_job" in results[0]:
        yield figures.against_fleet_size(results, colours, "crane_delay_s_per_job", "crane delay a job, s")
    if "traffic_s_per_job" in results[0]:
        yield "<p>Jobs an hour show a fleet's capacity only where it cannot keep up with the requests.</p>"
        yield figures.against_fleet_size(results, colours, "jobs_per_hour", "jobs an hour")


def _utilisation(results: Sequence[Result], colours: figures.Colours, with_chart: bool) -> str:
    rows = [
        [name, *(f"{result['utilisation'].get(name, 0):.0%}" for result in results)]
        for name in results[0]["utilisation"]
    ]
    shares = table(TextTable(["vehicle", *(result["policy"] for result in results)], rows, ""))
    chart = figures.utilisation(results, colours) if with_chart else ""
    return f"{chart}<details><summary>Each of {results[0]['vehicles']} vehicles</summary>{shares}</details>"
