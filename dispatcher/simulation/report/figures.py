"""The report's pictures. Each takes a colour for every policy."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from dispatcher.core.estimates.distributions import Floats
from dispatcher.layout.drawing import draw_layout
from dispatcher.layout.model import Layout
from dispatcher.simulation.report.charts import Axis, Series, axis_from_zero, line_chart
from dispatcher.simulation.studies.results import Result
from dispatcher.simulation.studies.study import Variant
from dispatcher.simulation.worlds.outcome import Outcome

Colours = Mapping[str, str]

_POINTS = 400


def _unit(longest_s: float) -> tuple[str, float]:
    units = (("days", 86_400.0, 4), ("hours", 3600.0, 4), ("minutes", 60.0, 5))
    return next(((name, s) for name, s, least in units if longest_s >= least * s), ("seconds", 1.0))


def wait_distribution(variants: Sequence[Variant], colours: Colours) -> str:
    waits_s = [
        np.sort(np.concatenate([run.counted_wait_s for run in variant.outcomes])) for variant in variants
    ]
    unit, unit_s = _unit(longest_s := max(float(each.max(initial=0)) for each in waits_s))
    series = []
    for variant, wait_s in zip(variants, waits_s, strict=True):
        if len(wait_s):
            xs_s = np.linspace(0, wait_s[-1], _POINTS)
            percent = 100 * (1 - np.searchsorted(wait_s, xs_s) / len(wait_s))
            series.append(Series(variant.policy, colours[variant.policy], list(xs_s / unit_s), list(percent)))
    lowest = min(1, math.floor(math.log10(100 / max(1, *map(len, waits_s)))))
    ticks = [10.0**power for power in range(lowest, 3)]
    y_axis = Axis("% of jobs that waited this long or longer", ticks[0], 100, ticks, is_log=True)
    return line_chart("Waits", axis_from_zero(f"wait, {unit}", longest_s / unit_s), y_axis, series)


def mean_queue(outcome: Outcome, edges_s: Floats) -> Floats:
    """The mean number of waiting jobs between each two edges."""

    def job_seconds_since(times_s: Floats) -> Floats:
        since_s = np.sort(times_s) - edges_s[0]
        count = np.searchsorted(since_s, edges_s - edges_s[0])
        total_s: Floats = count * (edges_s - edges_s[0]) - np.append(0, np.cumsum(since_s))[count]
        return total_s

    waited_s = job_seconds_since(outcome.ready_s) - job_seconds_since(outcome.ready_s + outcome.wait_s)
    return np.diff(waited_s) / np.diff(edges_s)


def queue_over_time(variants: Sequence[Variant], colours: Colours) -> str:
    runs = [run for variant in variants for run in variant.outcomes if len(run.wait_s)]
    start_s = min((float(run.ready_s.min()) for run in runs), default=0.0)
    span_s = max([1.0, *(float((run.ready_s + run.wait_s).max()) - start_s for run in runs)])
    unit, unit_s = _unit(span_s)
    edges_s = start_s + np.linspace(0, span_s, 2 * _POINTS + 1)
    xs = list(((edges_s[1:] + edges_s[:-1]) / 2 - start_s) / unit_s)
    series = [
        Series(
            v.policy, colours[v.policy], xs, list(np.mean([mean_queue(o, edges_s) for o in v.outcomes], 0))
        )
        for v in variants
    ]
    x_axis = axis_from_zero(f"{unit} from the first request", span_s / unit_s)._replace(high=span_s / unit_s)
    x_axis = x_axis._replace(ticks=[tick for tick in x_axis.ticks if tick <= x_axis.high])
    return line_chart("Queue", x_axis, axis_from_zero("jobs waiting", max(max(s.ys) for s in series)), series)


def against_fleet_size(results: Sequence[Result], colours: Colours, measure: str, label: str) -> str:
    sizes = sorted({result["vehicles"] for result in results})
    series, most = [], 0.0
    for policy, colour in colours.items():
        own = [result for result in results if result["policy"] == policy]
        ys, errors = [each[measure] for each in own], [each["ci95"][measure] or 0.0 for each in own]
        series.append(Series(policy, colour, sizes, ys, errors))
        most = max(most, *np.add(ys, errors))
    margin = max(0.5, (sizes[-1] - sizes[0]) / 20)
    x_axis = Axis("vehicles", sizes[0] - margin, sizes[-1] + margin, sizes[:: 1 + len(sizes) // 25])
    return line_chart(f"{label} against fleet size", x_axis, axis_from_zero(label, most), series)


def utilisation(results: Sequence[Result], colours: Colours) -> str:
    series, size = [], results[0]["vehicles"]
    for result in results:
        percent = sorted((100 * share for share in result["utilisation"].values()), reverse=True)
        ranks, policy = range(1, len(percent) + 1), result["policy"]
        series.append(Series(policy, colours[policy], ranks, percent, [0.0] * size if size <= 40 else None))
    x_axis = axis_from_zero("vehicles, the busiest first", size, least_step=1)
    return line_chart("Utilisation", x_axis, axis_from_zero("% of the time on a job", 100), series)


def empty_travel(layout: Layout, variant: Variant) -> str:
    drives = sum((Counter(run.empty_roads) for run in variant.outcomes), Counter[tuple[str, str]]())
    known = set(layout.node_ids)  # a reload may have removed nodes
    weights = {
        road: count / len(variant.outcomes) for road, count in drives.items() if known.issuperset(road)
    }
    return draw_layout(layout, weights=weights, weight_label="empty drives in a run", width_px=960)
