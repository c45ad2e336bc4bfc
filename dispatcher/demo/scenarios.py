"""Every demo by its name."""

from collections.abc import Callable

from dispatcher.demo.hall import hall_stage
from dispatcher.demo.shipyard import shipyard_stage
from dispatcher.demo.stage import Stage
from dispatcher.demo.terminal import terminal_stage
from dispatcher.errors import InputError, did_you_mean, quoted

STAGES: dict[str, Callable[[], Stage]] = {
    "shipyard": shipyard_stage,
    "terminal": terminal_stage,
    "hall": hall_stage,
}


def stage_named(name: str) -> Stage:
    if name not in STAGES:
        hint = did_you_mean(name, STAGES) or f"; give {', '.join(STAGES)}"
        raise InputError(f"--scenario: there is no demo {quoted(name)}{hint}")
    return STAGES[name]()
