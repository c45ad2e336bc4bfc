"""A site and the work that comes to it: all that a simulated fleet needs."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import count, cycle

import numpy as np

from dispatcher.core.estimates.distributions import Floats, distribution_of
from dispatcher.core.model.events import CancelRequested, Command, SiteCommanded
from dispatcher.core.model.specs import JobSpec, LoggedJob, VehicleSpec
from dispatcher.errors import InputError
from dispatcher.layout.model import Layout
from dispatcher.settings.engine import EngineSettings, HandlingSettings
from dispatcher.simulation.worlds.calibration import Calibration
from dispatcher.simulation.worlds.changes import Outage, Period


@dataclass(frozen=True)
class Workload:
    layout: Layout
    settings: EngineSettings
    fleet: Sequence[VehicleSpec]
    jobs: Sequence[LoggedJob]
    """By time, with distinct ids."""
    cancels: Sequence[CancelRequested] = ()
    commands: Sequence[Command] = ()
    """What else people asked for, and the closures of aisles that vehicles found blocked."""
    has_batteries: bool = False
    """Whether the vehicles use charge, as `settings.battery` says."""
    outages: Sequence[Outage] = ()
    periods: Sequence[Period] = ()
    """Only where the layout or the fleet changes. `layout` and `fleet` are then those at the end."""
    calibration: Calibration = field(default_factory=Calibration)

    def at_start(self) -> "Workload":
        """With the layout and the fleet of its first period."""
        first = self.periods[0] if self.periods else self
        return replace(self, layout=first.layout, fleet=first.fleet)

    def with_fleet_size(self, size: int) -> "Workload":
        """An added vehicle is like one of the others, also in when it is out of service."""
        if not self.fleet:
            return replace(self, fleet=resized(self.fleet, size))
        models = {name: self.fleet[index].id for name, index in _models(self.fleet, size).items()}
        outages: defaultdict[str, list[Outage]] = defaultdict(list)
        for outage in self.outages:
            outages[outage.vehicle].append(outage)

        def copies(fleet: Sequence[VehicleSpec]) -> list[VehicleSpec]:
            by_id = {spec.id: spec for spec in fleet}
            return [replace(by_id[model], id=name) for name, model in models.items()]

        return replace(
            self,
            fleet=copies(self.fleet),
            outages=[
                each._replace(vehicle=name) for name, model in models.items() for each in outages[model]
            ],
            periods=[period._replace(fleet=copies(period.fleet)) for period in self.periods],
            calibration=self.calibration.for_copies(models),
        )

    def with_chargers(self, count: int) -> "Workload":
        """Only the layout's first chargers are open."""
        chargers = self.layout.stations_of("charger")
        if count > len(chargers):
            raise InputError(
                f"--chargers: the layout has only {len(chargers)}; add stations of that kind to it"
            )
        start_s = min(each.time_s for each in (*self.jobs[:1], *self.commands))
        closed = [SiteCommanded(start_s, "close", place=charger.id) for charger in chargers[count:]]
        return replace(self, commands=[*closed, *self.commands])

    def with_notice(self, notice_s: float) -> "Workload":
        """Each job is sent this much earlier, and is booked for the time at which it was sent before."""
        jobs = []
        for job in self.jobs:
            ready_s = job.time_s if job.spec.not_before is None else max(job.time_s, job.spec.not_before)
            jobs.append(
                replace(job, time_s=job.time_s - notice_s, spec=replace(job.spec, not_before=ready_s))
            )
        return replace(self, jobs=jobs)

    def handling_times_s(self, seed: int) -> dict[str, float]:
        """One that the log lacks is drawn from the logged ones of its kind, or else from the settings."""
        random = np.random.default_rng([seed, 1])
        times_s = {job.spec.id: job.handling_s for job in self.jobs if job.handling_s is not None}
        for on_spot in (False, True):
            ids = [job.spec.id for job in self.jobs if is_on_spot(job.spec) == on_spot]
            known_s = [times_s[name] for name in ids if name in times_s]
            if unknown := [name for name in ids if name not in times_s]:
                drawn_s = (
                    random.choice(known_s, len(unknown))
                    if known_s
                    else draw_handling_s(self.settings.handling, np.full(len(unknown), on_spot), random)
                )
                times_s.update(zip(unknown, drawn_s.tolist(), strict=True))
        return times_s

    def placed_fleet(self) -> list[VehicleSpec]:
        """Vehicles with no place on this layout start at the pickups, in turn."""
        pickups = dict.fromkeys(job.spec.pickup for job in self.jobs)
        places = cycle([place for place in pickups if self.layout.target(place)] or self.layout.node_ids)
        return [
            spec if self.layout.target(spec.node or "") else replace(spec, node=next(places))
            for spec in self.fleet
        ]


def is_on_spot(spec: JobSpec) -> bool:
    return spec.dropoff is None and not spec.via


def draw_handling_s(
    handling: HandlingSettings, on_spot: np.typing.NDArray[np.bool_], random: np.random.Generator
) -> Floats:
    setup_shares, spot_shares = random.random((2, len(on_spot)))
    spot_s = distribution_of(handling.on_spot).quantile_s(spot_shares)
    return distribution_of(handling.setup).quantile_s(setup_shares) + on_spot * spot_s


def resized(fleet: Sequence[VehicleSpec], size: int) -> list[VehicleSpec]:
    """A smaller or larger fleet with the same mix of builds. Without one, vehicles as the settings say."""
    if not fleet:
        return [VehicleSpec(f"V{number + 1:03}") for number in range(size)]
    return [replace(fleet[index], id=name) for name, index in _models(fleet, size).items()]


def _models(fleet: Sequence[VehicleSpec], size: int) -> dict[str, int]:
    """For each vehicle of a fleet of that size, the index of the one that it is, or copies."""
    profiles = [replace(spec, id="", node=None) for spec in fleet]
    totals, seen = Counter(profiles), Counter[VehicleSpec]()
    ranks = []
    for profile in profiles:
        # One of each build comes first, so that as few jobs as possible lose their only vehicle.
        ranks.append((seen[profile] / totals[profile], -(profile.capacity_kg or 0)))
        seen[profile] += 1
    order = sorted(range(len(fleet)), key=ranks.__getitem__)
    chosen = {fleet[index].id: index for index in sorted(order[:size])}
    taken = {spec.id for spec in fleet}
    names = (name for number in count(1) if (name := f"extra-{number}") not in taken)
    extras = zip(range(size - len(fleet)), cycle(order), names, strict=False)
    return chosen | {name: index for _, index, name in extras}
