"""What a study asks of a scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol, TypeVar

from pydantic import BaseModel, ValidationError

from dispatcher.errors import InputError, describe_invalid
from dispatcher.files.tables.options import DETECT, TableOptions
from dispatcher.layout.model import Layout
from dispatcher.settings.engine import EngineSettings
from dispatcher.simulation.worlds.calibration import Calibration
from dispatcher.simulation.worlds.outcome import Outcome
from dispatcher.simulation.worlds.trace import Tracer
from dispatcher.simulation.worlds.workload import Workload
from dispatcher.simulation.worlds.world import Progress, run_workload

_Model = TypeVar("_Model", bound=BaseModel)


@dataclass(frozen=True)
class Design:
    """What a study compares. The first policy is the baseline of the paired differences."""

    policies: Sequence[str]
    fleet_sizes: Sequence[int]
    runs: int = 1
    seed: int = 0
    """Of the first run; the others count on from it."""


class Scenario(Protocol):
    """It is pickled to other processes and machines, so it holds its data and no paths."""

    @property
    def layout(self) -> Layout: ...

    @property
    def settings(self) -> EngineSettings: ...

    @property
    def design(self) -> Design:
        """What is compared unless the command says otherwise."""

    def run(self, policy: str, vehicles: int, seed: int, progress: Progress | None = None) -> Outcome:
        """One seed gives every policy and fleet size the same jobs and the same handling times."""


@dataclass(frozen=True)
class ScenarioSource:
    """What a scenario is built from. A built-in one has no `values`."""

    name: str
    settings: EngineSettings = field(default_factory=EngineSettings)
    values: Mapping[str, Any] = field(default_factory=dict)
    """The keys of the scenario file, less `kind`."""
    folder: Path = Path()
    """Paths among the values start here."""
    table_options: TableOptions = DETECT

    def parsed(self, model: type[_Model]) -> _Model:
        try:
            return model.model_validate(dict(self.values))
        except ValidationError as error:
            raise InputError(f"{self.name}: {describe_invalid(error)}") from None


@dataclass(frozen=True)
class Replay:
    """The scenario of a log: its jobs are given, and a seed draws only the handling times that it lacks."""

    workload: Workload
    tracer: Tracer | None = None

    @property
    def layout(self) -> Layout:
        return self.workload.layout

    @property
    def settings(self) -> EngineSettings:
        return self.workload.settings

    @property
    def design(self) -> Design:
        return Design([self.settings.policy], [len(self.workload.fleet)])

    def run(self, policy: str, vehicles: int, seed: int, progress: Progress | None = None) -> Outcome:
        return run_workload(self.sized(vehicles), policy, seed, progress, self.tracer)

    def sized(self, vehicles: int) -> Workload:
        return self.workload.with_fleet_size(vehicles)

    def with_batteries(self, chargers: int | None) -> "Replay":
        if not self.layout.stations_of("charger"):
            raise InputError("--batteries: the layout has no station of the kind charger")
        outages = [outage for outage in self.workload.outages if outage.cause != "charging"]
        workload = replace(self.workload, has_batteries=True, outages=outages)
        return Replay(workload if chargers is None else workload.with_chargers(chargers))

    def with_ideal_fleet(self) -> "Replay":
        return Replay(replace(self.workload, outages=(), calibration=Calibration()))

    def caveats(self) -> list[str]:
        jobs, cancelled = self.workload.jobs, {cancel.job for cancel in self.workload.cancels}
        unknown = sum(job.handling_s is None and job.spec.id not in cancelled for job in jobs)
        lack = f"{unknown} of {len(jobs)} jobs have no handling time; it is drawn from the logged times of"
        notes = [f"{lack} such jobs, or else from the settings under [handling]"] if unknown else []
        if any(job.spec.sequence for job in jobs):
            notes.append("cranes are not simulated here: waits at them count as the logged handling time")
        return notes
