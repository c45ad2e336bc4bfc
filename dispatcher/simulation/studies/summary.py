"""A study's results as text, for the terminal and the report."""

from collections.abc import Sequence
from typing import NamedTuple

from dispatcher.simulation.studies.results import LONG_WAITS_MIN, Result

_COMPARED = {
    "crane_delay_s_per_job": ("crane delay s/job", ".1f"),
    "wait_mean_s": ("mean wait s", ".1f"),
    "empty_m_per_job": ("empty m/job", ".1f"),
    "redirects_per_job": ("redirects /job", ".3f"),
}


class TextTable(NamedTuple):
    headers: list[str]
    rows: list[list[str]]
    title: str


def _with_interval(value: float, half_width: float | None, style: str, sign: str = "") -> str:
    return format(value, sign + style) + ("" if half_width is None else f" ±{half_width:{style}}")


def tables_of(results: Sequence[Result], recorded: Result | None = None) -> list[TextTable]:
    """Each is narrow enough for a terminal of 80 columns. What was recorded comes first."""
    compared = {name: shown for name, shown in _COMPARED.items() if name in results[0]}
    labels, runs = [label for label, _ in compared.values()], results[0]["runs"]
    main, spread, paired = [], [], []
    for result in [recorded, *results] if recorded else results:
        variant = [result["policy"], str(result["vehicles"])]
        done = str(result["done"]) + ("" if result["done"] == result["jobs"] else f" of {result['jobs']}")
        figures = [_with_interval(result[n], result["ci95"][n], style) for n, (_, style) in compared.items()]
        main.append([*variant, done, *figures])
        shares = result["utilisation"].values() or [0]
        spread.append(
            [
                *variant,
                *(f"{result[name]:.0f}" for name in ("wait_sd_s", "wait_p95_s", "wait_max_s")),
                "/".join(str(result[f"over_{minutes}_min"]) for minutes in LONG_WAITS_MIN),
                f"{100 * result['utilisation_mean']:.0f} ({100 * min(shares):.0f}–{100 * max(shares):.0f})",
            ]
        )
        if gaps := result.get("difference"):
            cells = [
                _with_interval(gaps[n]["mean"], gaps[n]["ci95"], s, "+") for n, (_, s) in compared.items()
            ]
            paired.append([*variant, *cells])
    over = f"jobs over {'/'.join(map(str, LONG_WAITS_MIN))} min"
    tables = [
        TextTable(
            ["policy", "fleet", "done in all" if runs > 1 else "done", *labels],
            main,
            f"Means of {runs} runs, with 95% confidence intervals" if runs > 1 else "Results",
        ),
        TextTable(
            ["policy", "fleet", "sd s", "p95 s", "max s", over, "utilisation % (range)"],
            spread,
            "Long waits and utilisation"
            + (f", with the jobs of all {runs} runs counted" if runs > 1 else ""),
        ),
    ]
    if "traffic_s_per_job" in results[0]:
        tables.append(_traffic_table(results))
    if "chargers" in results[0]:
        tables.append(_charging_table(results))
    if paired:
        title = f"Difference from {results[0]['policy']}, on the same jobs"
        tables.append(TextTable(["policy", "fleet", *labels], paired, title))
    return tables


def _traffic_table(results: Sequence[Result]) -> TextTable:
    headers = ["policy", "fleet", "jobs an hour", "stood s/job", "detours s/job", "stood most at"]
    rows = [
        [
            result["policy"],
            str(result["vehicles"]),
            f"{result['jobs_per_hour']:.0f}",
            *(f"{result[name]:.1f}" for name in ("traffic_wait_s_per_job", "traffic_detour_s_per_job")),
            next(iter(result["traffic_waits_s"]), ""),
        ]
        for result in results
    ]
    return TextTable(headers, rows, "Time lost to traffic")


def _charging_table(results: Sequence[Result]) -> TextTable:
    headers = [
        "policy",
        "fleet",
        "chargers",
        "most in use",
        "in use %",
        "waiting for one %",
        "lowest level %",
    ]
    rows = [
        [
            result["policy"],
            str(result["vehicles"]),
            *(f"{result[name]:.0f}" for name in ("chargers", "chargers_in_use_max")),
            *(f"{100 * result[name]:.1f}" for name in ("charger_utilisation", "charger_wait_share")),
            f"{result['battery_min_pct']:.0f}",
        ]
        for result in results
    ]
    return TextTable(headers, rows, "Charging")
