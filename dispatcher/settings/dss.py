"""Rollouts, and the cranes that they model."""

from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from dispatcher.settings.durations import Duration, UniformTime
from dispatcher.settings.section import Seconds, SecondsOrZero, Section, Speed

Acceleration = Annotated[float, Field(ge=0.001, le=100)]


def _number_as_fixed_time(value: Any) -> Any:
    if isinstance(value, dict | Section):
        return value
    # A number in an environment variable comes as text.
    with suppress(TypeError, ValueError, OverflowError):
        if not isinstance(value, bool):
            return UniformTime(low_s=float(value), high_s=float(value))
    raise ValueError("must be a number of seconds from 0 to 1e9, or a table with a `kind`")


Stage = Annotated[Duration, BeforeValidator(_number_as_fixed_time)]
_NO_TIME = UniformTime(low_s=0, high_s=0)


class MotionSettings(Section):
    """A drive begins and ends at rest."""

    acceleration_mps2: Acceleration
    """When speeding up."""
    braking_mps2: Acceleration
    """When slowing down."""
    turning_speed_mps: Speed | None = None
    """At a node where the route bends by more than 30 degrees; by default there is no limit."""


class DssSettings(Section):
    candidates: int = Field(1, ge=1, le=16)
    """The paper's c: how many of each sequence's next jobs are compared."""
    horizon: Annotated[int, Field(ge=1, le=500)] | None = None
    """The paper's l: the jobs that a rollout completes. By default 20, and more with over 12 vehicles."""
    samples: int = Field(20, ge=1, le=100_000)
    """The paper's s: rollouts for each candidate."""
    half_life: Annotated[float, Field(ge=0, le=1e9)] | None = None
    """The paper's h: a delay this many jobs later counts half; with 0 all count alike. By default 10,
    and more with over 12 vehicles."""
    rule: Literal["lwf", "edf"] = "lwf"
    """How jobs go out within a rollout."""
    budget_s: Seconds = 0.5
    """Real time for an epoch, after which the daemon stops sampling."""
    motion: MotionSettings | None = None
    """How vehicles speed up and slow down; without it they drive at a constant speed."""


class GantrySettings(Section):
    """A run of this length is added to the stages `empty` and `loaded`."""

    speed_mps: Speed
    """The top speed."""
    acceleration_mps2: Acceleration
    """When speeding up and when slowing down."""
    run_m: Annotated[float, Field(ge=0, le=10_000)] = 0
    """For a job whose `action_parameters` give no `gantry_m`."""


class CraneSettings(Section):
    """A station that serves one vehicle at a time. A stage is a number of seconds, or a distribution."""

    kind: Literal["quay", "yard"] = "quay"
    """A quay crane follows a sequence, and its waiting is what counts. A yard crane serves on request."""
    empty: Stage = _NO_TIME
    """The run without a box."""
    pick: Stage = _NO_TIME
    """Taking hold of the box, in the stack or on the vehicle."""
    loaded: Stage = _NO_TIME
    """The run with the box."""
    set_down: Stage = _NO_TIME
    """Letting go of the box, on the vehicle or in the stack."""
    delay: Stage = _NO_TIME
    """Whatever else holds the crane up at the stack or the ship, such as digging a box out."""
    gantry: GantrySettings | None = None
    """For a crane whose runs depend on where the box lies."""
    transfer_points: int = Field(1, ge=1, le=16)
    """Vehicles that fit under the crane; the others wait their turn nearby."""
    pull_in_s: SecondsOrZero = 0
    """From where a vehicle waits to a transfer point."""
