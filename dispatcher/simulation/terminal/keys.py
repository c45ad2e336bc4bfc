"""The keys of a terminal's scenario file. The defaults are the paper's experiment."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from dispatcher.settings.dss import CraneSettings, GantrySettings, MotionSettings
from dispatcher.settings.durations import NormalTime
from dispatcher.settings.section import Section, Speed

_Metres = Annotated[float, Field(ge=1, le=10_000)]
_Factor = Annotated[float, Field(ge=0, le=100)]

QUAY_CRANE = CraneSettings.model_validate(
    {"empty": 16, "pick": 20, "loaded": 16, "set_down": 20, "delay": NormalTime(mean_s=16, sd_s=6)}
    | {"pull_in_s": 8}
)
YARD_CRANE = CraneSettings.model_validate(
    {"kind": "yard", "pick": 44, "set_down": 44, "delay": NormalTime(mean_s=64.5, sd_s=21.3)}
    | {"gantry": GantrySettings(speed_mps=3, acceleration_mps2=0.375, run_m=45), "transfer_points": 4}
)
MOTION = MotionSettings(acceleration_mps2=0.64, braking_mps2=1.55, turning_speed_mps=2)


class WorldKeys(Section):
    """How the world differs from what the dispatcher assumes."""

    mean_factor: _Factor = 1
    """Scales the mean of each random stage of a crane."""
    spread_factor: _Factor = 1
    """Scales its standard deviation."""
    skewed: bool = False
    """Makes it lognormal: mostly short, and now and then very long."""
    traffic: _Factor = 0
    """Each drive takes longer by a random (exponential) share with this mean."""


class TerminalKeys(Section):
    boxes: int = Field(100, ge=1, le=10_000)
    quay_cranes: int = Field(3, ge=1, le=50)
    unloading_cranes: int = Field(0, ge=0)
    """So many of the quay cranes unload the ship; the others load it."""
    blocks: int = Field(7, ge=1, le=200)
    bays: int = Field(41, ge=3, le=1000)
    bay_m: float = Field(6.5, gt=0, le=30)
    block_pitch_m: _Metres = 35
    apron_m: _Metres = 40
    """From the lane under the quay cranes to the lane along the blocks."""
    speed_mps: Speed = 4
    motion: MotionSettings = MOTION
    quay_crane: CraneSettings = QUAY_CRANE
    yard_crane: CraneSettings = YARD_CRANE
    reports: Literal["all", "phases", "plain"] = "all"
    """With `phases` the cranes say nothing, and with `plain` the vehicles give no phase either."""
    world: WorldKeys = WorldKeys()
    policies: list[str] = Field(["edf", "dss", "dds", "lwf", "random"], min_length=1)
    vehicles: list[Annotated[int, Field(ge=1)]] | Annotated[int, Field(ge=1)] = 9
    runs: int = Field(10, ge=1)

    @model_validator(mode="before")
    @classmethod
    def _complete_tables(cls, data: Any) -> Any:
        """A table changes only the keys that it names."""
        usual = {"motion": MOTION, "quay_crane": QUAY_CRANE, "yard_crane": YARD_CRANE}
        if not isinstance(data, dict):
            return data
        stated = {key: value for key in usual if isinstance(value := data.get(key), dict)}
        return data | {key: usual[key].model_dump() | value for key, value in stated.items()}

    @model_validator(mode="after")
    def _consistent(self) -> "TerminalKeys":
        if self.unloading_cranes > self.quay_cranes:
            raise ValueError("unloading_cranes must not exceed quay_cranes")
        if (self.quay_crane.kind, self.yard_crane.kind) != ("quay", "yard"):
            raise ValueError("the kind of quay_crane and yard_crane cannot be changed")
        return self
