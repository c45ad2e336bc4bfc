"""`replay --trace`."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from dispatcher.errors import InputError
from dispatcher.files.text import write_text
from dispatcher.simulation.studies.scenario import Design, Replay
from dispatcher.simulation.worlds.trace import Activity, trace_csv

TraceFlag = Annotated[
    Path | None,
    typer.Option(metavar="FILE.csv", help="Write every edge driven, and every pick and drop, of one run."),
]


@contextmanager
def traced(
    scenario: Replay, design: Design, path: Path | None, inputs: Iterable[Path | None]
) -> Iterator[Replay]:
    """Yields a scenario that records its run, which must happen in this process."""
    if path is None:
        yield scenario
        return
    if len(design.policies) * len(design.fleet_sizes) * design.runs > 1:
        raise InputError("--trace: a trace is of one run, so give one policy and one fleet size")
    if path.suffix.lower() != ".csv" or path.is_dir():
        raise InputError(f"--trace: {path} must be a file whose name ends in .csv")
    if not path.parent.is_dir():
        raise InputError(f"--trace: there is no folder {path.parent}")
    if path.exists() and any(each and each.exists() and path.samefile(each) for each in inputs):
        raise InputError(f"--trace: {path} is an input of this replay, and would be overwritten")
    activities: list[Activity] = []
    yield replace(scenario, tracer=activities.append)
    write_text(path, trace_csv(scenario.workload.at_start().layout, activities))
