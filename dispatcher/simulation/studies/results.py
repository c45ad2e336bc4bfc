"""The figures of a study, with confidence intervals and paired differences."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy.special import stdtrit

from dispatcher.simulation.studies.study import Variant
from dispatcher.simulation.worlds.outcome import Outcome

Result: TypeAlias = dict[str, Any]

LONG_WAITS_MIN = (30, 60, 120)
_MOST_REASONS = 3


def measures(outcome: Outcome) -> dict[str, float]:
    """Those of one run that a study averages. With no job done they are 0."""
    wait_s = outcome.counted_wait_s if len(outcome.counted_wait_s) else np.zeros(1)
    jobs = max(outcome.done, len(outcome.wait_s), 1)  # a record may end with jobs under way
    figures = {
        "wait_mean_s": float(wait_s.mean()),
        "wait_sd_s": float(wait_s.std()),
        "wait_p95_s": float(np.percentile(wait_s, 95)),
        "empty_m_per_job": outcome.empty_m / jobs,
        "redirects_per_job": outcome.redirects / jobs,
        "utilisation_mean": sum(outcome.utilisation.values()) / max(len(outcome.utilisation), 1),
        "jobs_per_hour": outcome.jobs_per_hour,
    }
    if (traffic := outcome.traffic) is not None:
        stood_s = sum(traffic.waits_s.values())
        figures["traffic_s_per_job"] = (stood_s + traffic.detour_s) / jobs
        figures["traffic_wait_s_per_job"] = stood_s / jobs
        figures["traffic_detour_s_per_job"] = traffic.detour_s / jobs
    if outcome.crane_delay_s_per_job is not None:
        figures["crane_delay_s_per_job"] = outcome.crane_delay_s_per_job
    return figures | dict(outcome.charging)


def half_width(values: Sequence[float]) -> float | None:
    """Of the 95% confidence interval of the mean (Student's t); one value gives none."""
    if len(values) < 2:
        return None
    return _tidy(stdtrit(len(values) - 1, 0.975) * np.std(values, ddof=1) / np.sqrt(len(values)))


def _tidy(value: Any) -> float:
    return round(float(value), 4)


def results_of(variants: Sequence[Variant]) -> list[Result]:
    """Counts are totals over the runs, `wait_max_s` is the longest of all, and the rest are means."""
    baselines: dict[int, Variant] = {}
    results = []
    for variant in variants:
        result, baseline = _result(variant), baselines.setdefault(variant.vehicles, variant)
        if baseline is not variant:
            ours, theirs = _series(variant), _series(baseline)
            gaps = {name: np.subtract(ours[name], theirs[name]).tolist() for name in ours}
            result["baseline"] = baseline.policy
            result["difference"] = {
                name: {"mean": _tidy(np.mean(gap)), "ci95": half_width(gap)} for name, gap in gaps.items()
            }
        results.append(result)
    return results


def _series(variant: Variant) -> dict[str, list[float]]:
    runs = [measures(outcome) for outcome in variant.outcomes]
    return {name: [run[name] for run in runs] for name in runs[0]}


def traffic_waits_s(variant: Variant) -> dict[str, float]:
    """The time that vehicles stood for others in a run, by node, the longest first."""
    totals_s: defaultdict[str, float] = defaultdict(float)
    for outcome in variant.outcomes:
        for node, stood_s in outcome.traffic.waits_s.items() if outcome.traffic else ():
            totals_s[node] += stood_s / len(variant.outcomes)
    return {
        node: _tidy(each_s) for node, each_s in sorted(totals_s.items(), key=lambda item: -item[1]) if each_s
    }


def _result(variant: Variant) -> Result:
    outcomes, series = variant.outcomes, _series(variant)
    wait_s = np.concatenate([outcome.counted_wait_s for outcome in outcomes])
    return {
        "policy": variant.policy,
        "vehicles": variant.vehicles,
        "runs": len(outcomes),
        "jobs": sum(outcome.jobs for outcome in outcomes),
        "done": sum(outcome.done for outcome in outcomes),
        "cancelled": sum(outcome.cancelled for outcome in outcomes),
        **{name: _tidy(np.mean(values)) for name, values in series.items()},
        "wait_max_s": _tidy(wait_s.max(initial=0)),
        **{f"over_{minutes}_min": int((wait_s > 60 * minutes).sum()) for minutes in LONG_WAITS_MIN},
        "ci95": {name: half_width(values) for name, values in series.items()},
        "left_over": dict(sum((Counter(outcome.left_over) for outcome in outcomes), Counter[str]())),
        "utilisation": {
            name: _tidy(np.mean([outcome.utilisation.get(name, 0.0) for outcome in outcomes]))
            for name in outcomes[0].utilisation
        },
        **({"traffic_waits_s": traffic_waits_s(variant)} if outcomes[0].traffic else {}),
    }


def left_over_warnings(results: Sequence[Result]) -> list[str]:
    warnings = [
        f"with {result['vehicles']} vehicles, {count} of {result['jobs']} jobs were never done: {reason}"
        for result in results
        for reason, count in Counter[str](result["left_over"]).most_common(_MOST_REASONS)
    ]
    return list(dict.fromkeys(warnings))
