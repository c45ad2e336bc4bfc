"""What a study comes to, in sentences."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dispatcher.simulation.studies.comparison import Comparison, seconds
from dispatcher.simulation.studies.results import Result, half_width, left_over_warnings, measures
from dispatcher.simulation.studies.study import Variant
from dispatcher.times import span, to_iso

_LEAST_ELASTICITY = 0.25  # 10% more vehicles help if they take at least 2.5% off the wait
_LEAST_GAIN_S = 1.0
_DATES_FROM_S = 3e8  # earlier times than 1979 are seconds from the start of a log
_MOST_BLOCKED = 3


class _Measure(NamedTuple):
    key: str
    name: str


def _measure(results: Sequence[Result]) -> _Measure:
    if "crane_delay_s_per_job" in results[0]:
        return _Measure("crane_delay_s_per_job", "crane delay")
    return _Measure("wait_mean_s", "mean wait")


def dates_of(variants: Sequence[Variant], comparison: Comparison | None = None) -> str:
    """When the jobs came. Empty where no job was reached."""
    times_s = np.concatenate([variant.outcomes[0].ready_s for variant in variants])
    if comparison is not None:
        times_s = np.array([comparison.recording.workload.jobs[0].time_s, comparison.recording.end_s])
    if not len(times_s):
        return ""
    first_s, last_s = float(times_s.min()), float(times_s.max())
    if first_s < _DATES_FROM_S:
        when = f"within {span(last_s - first_s)}" if last_s > first_s else "all at once"
        return f"The jobs come {when}, and have no dates."
    first, last = (to_iso(time_s)[:16].replace("T", " ") for time_s in (first_s, last_s))
    return f"From {first} to {last.removeprefix(first[:11])} UTC."


def enough_vehicles(results: Sequence[Result], policy: str) -> int | None:
    """The smallest fleet that no larger one is much better than. None if the largest still helps."""
    key = _measure(results).key
    own = sorted((each for each in results if each["policy"] == policy), key=lambda each: each["vehicles"])

    def helps(larger: Result, smaller: Result) -> bool:
        worthwhile_s = smaller[key] * (smaller["vehicles"] / larger["vehicles"]) ** _LEAST_ELASTICITY
        is_quicker = larger[key] < min(worthwhile_s, smaller[key] - _LEAST_GAIN_S)
        return bool(is_quicker or _undone(larger) < _undone(smaller))

    for at, result in enumerate(own[:-1]):
        if not any(helps(larger, result) for larger in own[at + 1 :]):
            return int(result["vehicles"])
    return None


def fleet_size_advice(results: Sequence[Result]) -> Iterator[str]:
    """A sentence for each policy, where several fleet sizes were run."""
    key, name = _measure(results)
    for policy in dict.fromkeys(each["policy"] for each in results):
        values_s = {each["vehicles"]: each[key] for each in results if each["policy"] == policy}
        if len(values_s) < 2:
            return
        *_, second, largest = sorted(values_s)
        enough = enough_vehicles(results, policy)
        size = enough or second
        finding = f"more than {_vehicles(enough)} hardly help" if enough else "more vehicles still help"
        if enough and values_s[largest] > max(1.1 * values_s[enough], values_s[enough] + _LEAST_GAIN_S):
            finding = f"more than {_vehicles(enough)} do harm"
        figures = f"{seconds(values_s[size])} with {size}, and {seconds(values_s[largest])} with {largest}"
        yield f"Under {policy}, {finding}: the {name} is {figures}."


def verdict_of(variants: Sequence[Variant], results: Sequence[Result], comparison: Comparison | None) -> str:
    """One sentence. It is about the recorded fleet size if that was run, or else about the one to choose."""
    if comparison is not None and comparison.causes:
        return f"The replay is far from the recorded day, most likely because of {comparison.causes[0]}."
    key, name = _measure(results)

    def ranked(size: int) -> list[Result]:
        return sorted((r for r in results if r["vehicles"] == size), key=lambda r: (_undone(r), r[key]))

    sizes = sorted({each["vehicles"] for each in results})
    size = enough_vehicles(results, ranked(sizes[-1])[0]["policy"]) or sizes[-1]
    if comparison is not None and comparison.variant.vehicles in sizes:
        size = comparison.variant.vehicles
    best, *others = ranked(size)
    if not best["done"]:
        return f"With {_vehicles(size)}, no job gets done."
    if not others:
        finding = f"{best['policy']} gives a {name} of"
    elif _is_a_tie(variants, key, best, others[0]):
        finding = f"{best['policy']} and {others[0]['policy']} give about the same {name},"
    else:
        finding = f"{best['policy']} gives the shortest {name},"
    clauses = [f"With {_vehicles(size)}, {finding} {seconds(best[key])}"]
    if comparison is not None and len(comparison.recording.outcome.wait_s):
        clauses[0] += f" (recorded: {seconds(comparison.recorded_wait_s)})"
    if undone := _undone(best):
        clauses.append(f"but it leaves {undone:,} of {best['jobs']:,} jobs undone")
    elif len(sizes) > 1 and (enough := enough_vehicles(results, best["policy"])):
        clauses.append(f"and more than {_vehicles(enough)} hardly help")
    elif len(sizes) > 1:
        clauses.append("and more vehicles still help")
    return ", ".join(clauses) + "."


def warnings_of(
    variants: Sequence[Variant], results: Sequence[Result], comparison: Comparison | None
) -> list[str]:
    warnings = [comparison.warning] if comparison is not None and comparison.causes else []
    warnings += left_over_warnings(results)
    for variant in variants:
        blocked = [each for run in variant.outcomes if run.traffic for each in run.traffic.blocked]
        warnings += [f"with {variant.vehicles} vehicles, {each}" for each in blocked[:_MOST_BLOCKED]]
    if any(variant.vehicles > 1 and variant.outcomes[0].traffic is None for variant in variants):
        advice = "; add [traffic] to the settings where they share lanes"
        warnings.append(
            "without [traffic], simulated vehicles pass through each other, so capacity is overstated"
            + advice * (variants[0].outcomes[0].crane_delay_s_per_job is None)
        )
    return list(dict.fromkeys(warnings))


def _vehicles(count: int) -> str:
    return f"{count} vehicle{'s' * (count != 1)}"


def _undone(result: Result) -> int:
    return int(sum(result["left_over"].values()))


def _is_a_tie(variants: Sequence[Variant], key: str, best: Result, second: Result) -> bool:
    """Whether the difference is within its confidence interval, or within 1%."""
    runs = {(each.policy, each.vehicles): each.outcomes for each in variants}
    ours, theirs = ([measures(run)[key] for run in runs[r["policy"], r["vehicles"]]] for r in (best, second))
    noise_s = half_width(np.subtract(theirs, ours).tolist()) or 0.0
    return _undone(best) == _undone(second) and math.isclose(
        best[key], second[key], rel_tol=0.01, abs_tol=noise_s
    )
