"""What happens to a vehicle at either end of a job: a crane's cycle, or plain handling."""

import math
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import NamedTuple

from dispatcher.core.model.specs import JobSpec
from dispatcher.core.view import FleetView
from dispatcher.policies.dss.times import NO_TIME, Times
from dispatcher.settings.dss import CraneSettings, GantrySettings
from dispatcher.settings.engine import EngineSettings

RUNS = ("empty", "loaded")
_BEFORE_GIVING = ("empty", "delay", "pick", "loaded")
_AFTER_TAKING = ("loaded", "set_down", "delay", "empty")
_LONGEST_RUN_M = 10_000


class Stop(NamedTuple):
    """A crane that gives a box is away before the handover, and one that takes a box is away after it."""

    gives: bool
    handover: Times
    away: Times = NO_TIME
    """Without the gantry's runs."""
    stages: Mapping[str, Times] = {}
    """Those that make up `away`, in order."""
    crane: CraneSettings | None = None

    @property
    def handover_stage(self) -> str:
        return "set_down" if self.gives else "pick"

    @property
    def pull_in_s(self) -> float:
        return self.crane.pull_in_s if self.crane else 0.0

    def run_s(self, spec: JobSpec) -> float:
        if self.crane is None or (gantry := self.crane.gantry) is None:
            return 0.0
        stated = (spec.action_parameters or {}).get("gantry_m")
        is_usable = isinstance(stated, int | float) and 0 <= stated <= _LONGEST_RUN_M
        return gantry_s(gantry, float(stated or 0) if is_usable else gantry.run_m)

    def mean_away_s(self, spec: JobSpec) -> float:
        return self.away.mean_s + 2 * self.run_s(spec)


def gantry_s(gantry: GantrySettings, run_m: float) -> float:
    ramps_m = gantry.speed_mps**2 / gantry.acceleration_mps2
    if run_m < ramps_m:
        return 2 * math.sqrt(run_m / gantry.acceleration_mps2)
    return (run_m + ramps_m) / gantry.speed_mps


@lru_cache(maxsize=256)
def _crane_stop(crane: CraneSettings, gives: bool) -> Stop:
    stages = {name: Times.of(getattr(crane, name)) for name in (_BEFORE_GIVING if gives else _AFTER_TAKING)}
    handover = Times.of(crane.set_down if gives else crane.pick)
    return Stop(gives, handover, sum(stages.values(), NO_TIME), stages, crane)


class Cranes:
    def __init__(self, settings: EngineSettings) -> None:
        self.giving = {name: _crane_stop(crane, True) for name, crane in settings.cranes.items()}
        self.taking = {name: _crane_stop(crane, False) for name, crane in settings.cranes.items()}
        self.quays = {name for name, crane in settings.cranes.items() if crane.kind == "quay"}
        self.one_end = Times.of(settings.handling.setup).halved()


class Stops:
    """The stops of one epoch, since what has been learned of handling changes."""

    def __init__(self, cranes: Cranes, view: FleetView) -> None:
        self.cranes, self._view = cranes, view

    @cached_property
    def transfer(self) -> Times:
        return Times.of_handling(self._view.transfer_handling)

    @cached_property
    def on_spot(self) -> Times:
        return Times.of_handling(self._view.on_spot_handling)

    @cached_property
    def _one_end(self) -> Times:
        return self.transfer.halved()

    def of(self, spec: JobSpec) -> tuple[Stop, Stop]:
        """At the pickup and at the end."""
        first = self.cranes.giving.get(spec.pickup)
        if spec.dropoff is None and not spec.via:
            return first or Stop(True, self.on_spot), Stop(False, NO_TIME)
        last = self.cranes.taking.get(spec.dropoff or spec.via[-1])
        if first and last:
            return first, last
        # What was learned of whole jobs includes their time at a crane, so it does not fit one plain end.
        plain = self.cranes.one_end if first or last else self._one_end
        return first or Stop(True, plain), last or Stop(False, plain)
