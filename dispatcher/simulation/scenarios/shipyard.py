"""The study of Kwon, Son and Ha (2018): Poisson arrivals from an hourly origin-destination matrix."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from dispatcher.core.model.specs import JobSpec, LoggedJob, VehicleSpec
from dispatcher.errors import InputError
from dispatcher.files.fleet import read_fleet
from dispatcher.files.flows import read_flows
from dispatcher.files.layouts.formats import read_layout
from dispatcher.layout.model import Layout
from dispatcher.settings.engine import EngineSettings, HandlingSettings
from dispatcher.settings.section import Section
from dispatcher.simulation.scenarios import shipyard_site
from dispatcher.simulation.studies.scenario import Design, ScenarioSource
from dispatcher.simulation.worlds.outcome import Outcome
from dispatcher.simulation.worlds.workload import Workload, draw_handling_s, resized
from dispatcher.simulation.worlds.world import Progress, run_workload

_MOST_JOBS = 2_000_000
_Amount = Annotated[float, Field(ge=0, le=1e9)]


class PeriodKeys(Section):
    from_h: float = Field(ge=0, le=24)
    to_h: float = Field(ge=0, le=24)
    factor: _Amount = 1
    flows: Path | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.from_h >= self.to_h:
            raise ValueError("from_h must be before to_h; write a night shift as two periods")
        return self


class LoadKeys(Section):
    weight_kg: _Amount
    share: float = Field(1, gt=0, le=1e9)


class ShipyardKeys(Section):
    """The keys of a scenario file; docs/replay.md explains them."""

    layout: Path | None = None
    fleet: Path | None = None
    flows: Path | None = None
    yard_seed: int = Field(0, ge=0)
    days: int = Field(3, ge=1, le=3660)
    demand: float = Field(1, gt=0, le=1e9)
    periods: list[PeriodKeys] | None = Field(None, min_length=1)
    loads: list[LoadKeys] | None = None
    handling: HandlingSettings = HandlingSettings()
    policies: list[str] = Field(
        ["hungarian-imw", "balanced", "hungarian-im", "hungarian-i", "fifo"], min_length=1
    )
    vehicles: list[Annotated[int, Field(ge=1)]] | Annotated[int, Field(ge=1)] | None = None
    runs: int = Field(3, ge=1)


class Period(NamedTuple):
    from_s: float
    to_s: float
    jobs_an_hour: Mapping[tuple[str, str], float]
    factor: float

    @property
    def expected_jobs(self) -> float:
        return self.factor * sum(self.jobs_an_hour.values()) * (self.to_s - self.from_s) / 3600


@dataclass(frozen=True)
class Shipyard:
    layout: Layout
    settings: EngineSettings
    design: Design
    fleet: Sequence[VehicleSpec]
    days: int
    periods: Sequence[Period]
    loads: Sequence[LoadKeys]
    handling: HandlingSettings
    """The true times; the engine starts from those in `settings`."""

    def run(self, policy: str, vehicles: int, seed: int, progress: Progress | None = None) -> Outcome:
        return run_workload(self.workload(vehicles, seed), policy, seed, progress)

    def workload(self, vehicles: int, seed: int) -> Workload:
        """Times count from midnight of the first day."""
        random = np.random.default_rng(seed)
        arrivals: list[tuple[float, tuple[str, str]]] = []
        for period in self.periods:
            pairs, rates = list(period.jobs_an_hour), np.array(list(period.jobs_an_hour.values()))
            count = random.poisson(period.expected_jobs * self.days)
            times_s = random.uniform(period.from_s, period.to_s, count)
            times_s += 86_400 * random.integers(self.days, size=count)
            chosen = random.choice(len(pairs), count, p=rates / rates.sum()).tolist()
            arrivals += zip(times_s.tolist(), (pairs[index] for index in chosen), strict=True)
        arrivals.sort()
        on_spot = np.array([origin == destination for _, (origin, destination) in arrivals], bool)
        handling_s = draw_handling_s(self.handling, on_spot, random).tolist()
        shares = np.array([load.share for load in self.loads])
        weights_kg = random.choice(
            [load.weight_kg for load in self.loads], len(arrivals), p=shares / sum(shares)
        )
        jobs = []
        for at, (time_s, (origin, destination)) in enumerate(arrivals):
            dropoff, weight_kg = None if on_spot[at] else destination, float(weights_kg[at]) or None
            jobs.append(
                LoggedJob(time_s, JobSpec(f"J{at + 1}", origin, dropoff, (), weight_kg), handling_s[at])
            )
        return Workload(self.layout, self.settings, resized(self.fleet, vehicles), jobs)


def shipyard(source: ScenarioSource) -> Shipyard:
    """What the file leaves out is as in the built-in yard, as far as that fits its layout."""
    keys, options = source.parsed(ShipyardKeys), source.table_options
    layout = (
        read_layout(source.folder / keys.layout, options)
        if keys.layout
        else shipyard_site.yard_layout(keys.yard_seed)
    )
    fleet = read_fleet(source.folder / keys.fleet, layout, options) if keys.fleet else []
    if not (keys.layout or fleet):
        fleet = shipyard_site.yard_fleet()
    sizes = [keys.vehicles] if isinstance(keys.vehicles, int) else keys.vehicles or [len(fleet)]

    @cache
    def flows(path: Path | None) -> dict[tuple[str, str], float]:
        if path is None and keys.layout:
            raise InputError(f"{source.name}: flows: is needed with a layout of your own")
        return (
            read_flows(source.folder / path, layout, options)
            if path
            else shipyard_site.yard_flows(layout, keys.yard_seed)
        )

    shifts = [
        PeriodKeys(from_h=h, to_h=h + 1, factor=factor) for h, factor in shipyard_site.HOURLY_FACTORS.items()
    ]
    periods = [
        Period(
            3600 * each.from_h, 3600 * each.to_h, flows(each.flows or keys.flows), each.factor * keys.demand
        )
        for each in keys.periods or ([PeriodKeys(from_h=0, to_h=24)] if keys.flows else shifts)
    ]
    if not 0 < (expected := keys.days * sum(period.expected_jobs for period in periods)) <= _MOST_JOBS:
        raise InputError(
            f"{source.name}: a run would have {expected:,.0f} jobs; it may have 1 to {_MOST_JOBS:,}"
        )
    weights_kg = (0.0,) if keys.layout or keys.fleet else shipyard_site.WEIGHTS_KG
    loads = keys.loads or [LoadKeys(weight_kg=weight_kg) for weight_kg in weights_kg]
    design = Design(keys.policies, sizes, keys.runs)
    return Shipyard(layout, source.settings, design, fleet, keys.days, periods, loads, keys.handling)
