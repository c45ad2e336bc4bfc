"""Every kind of scenario by its name."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from dispatcher.errors import InputError, did_you_mean, quoted
from dispatcher.files.tables.options import DETECT, TableOptions
from dispatcher.settings.engine import EngineSettings
from dispatcher.settings.loading import read_toml
from dispatcher.simulation.scenarios.shipyard import shipyard
from dispatcher.simulation.studies.scenario import Scenario, ScenarioSource
from dispatcher.simulation.terminal.scenario import terminal

SCENARIOS: dict[str, Callable[[ScenarioSource], Scenario]] = {
    "shipyard": shipyard,
    "terminal": terminal,
}
"""A name is both a built-in scenario and the `kind` of a scenario file that varies it."""
_SITE_KEYS = {"site", "broker", "data_dir", "policy"}


def load_scenario(
    name: str,
    settings: EngineSettings,
    table_options: TableOptions = DETECT,
    overrides: Mapping[str, Any] | None = None,
) -> Scenario:
    """`name` is a built-in scenario or a file; `overrides` beat the file's keys."""
    path, kinds = Path(name), " or ".join(SCENARIOS)
    if name not in SCENARIOS and not path.exists():
        hint = did_you_mean(name, SCENARIOS) or f"; give {kinds}, or a TOML file"
        raise InputError(f"there is no scenario or file {quoted(name, 200)}{hint}")
    values = {"kind": name} if name in SCENARIOS else {} if path.is_dir() else read_toml(path)
    if "kind" not in values and (path.is_dir() or not _SITE_KEYS.isdisjoint(values)):
        raise InputError(
            f"{name}: is a site, not a scenario. To compare policies and fleets on its job log, run "
            f"`dispatcher replay LOG --config {name}`; a scenario file has a kind ({kinds}) and flows"
        )
    kind = str(values.pop("kind", "")).strip().lower()
    if kind not in SCENARIOS:
        raise InputError(f"{name}: kind: must be {kinds}" + (f", not {quoted(kind)}" if kind else ""))
    values.update(overrides or {})
    return SCENARIOS[kind](ScenarioSource(name, settings, values, path.parent, table_options))
