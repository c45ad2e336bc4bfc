"""How vehicles really drive, where that differs from what the engine is told of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from dispatcher.core.model.profile import VehicleProfile

Speeds: TypeAlias = Mapping[tuple[str | None, float], float]
"""The true speed, by a vehicle and its stated speed. None stands for any vehicle with that stated speed."""


@dataclass(frozen=True)
class Calibration:
    """A stated speed that it does not know is taken to be true."""

    speeds_mps: Speeds = field(default_factory=dict)
    loaded_speeds_mps: Speeds = field(default_factory=dict)
    reaction_s: float = 0.0
    """How long a vehicle that stands takes to set off."""
    without_positioning: frozenset[str] = frozenset()
    with_drivers: frozenset[str] = frozenset()
    """They keep a job that they have accepted."""

    def for_copies(self, models: Mapping[str, str]) -> "Calibration":
        """`models`: for each vehicle of another fleet, the one that it is like."""
        unlocated, driven = (
            frozenset(name for name, model in models.items() if model in names)
            for names in (self.without_positioning, self.with_drivers)
        )
        return replace(self, without_positioning=unlocated, with_drivers=driven)

    def true_profile(self, vehicle: str, stated: VehicleProfile) -> VehicleProfile:
        return stated._replace(
            speed_mps=true_speed_mps(self.speeds_mps, vehicle, stated.speed_mps),
            loaded_speed_mps=true_speed_mps(self.loaded_speeds_mps, vehicle, stated.loaded_speed_mps),
        )


def true_speed_mps(speeds: Speeds, vehicle: str, stated_mps: float) -> float:
    return speeds.get((vehicle, stated_mps)) or speeds.get((None, stated_mps), stated_mps)
