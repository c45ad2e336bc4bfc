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
    """Vehicles speed up and brake in a rollout, and each drive begins and ends at rest."""

    acceleration_mps2: Acceleration
    """The acceleration with which a vehicle speeds up."""
    braking_mps2: Acceleration
    """The deceleration with which a vehicle brakes."""
    turning_speed_mps: Speed | None = None
    """The speed at a node where the route bends by more than 30 degrees. By default there is no limit."""


class DssSettings(Section):
    """The policy `dss` tries each choice in short simulations of the coming jobs, which are called
    rollouts."""

    candidates: int = Field(1, ge=1, le=16)
    """How many of each sequence's next jobs are compared. The DSS paper calls this c."""
    horizon: Annotated[int, Field(ge=1, le=500)] | None = None
    """How many jobs a rollout completes (the paper's l). By default it is 20, and more with over 12
    vehicles."""
    samples: int = Field(20, ge=1, le=100_000)
    """How many rollouts are run for each candidate (the paper's s)."""
    half_life: Annotated[float, Field(ge=0, le=1e9)] | None = None
    """A delay counts half if it comes this many jobs later (the paper's h). With 0, all delays count alike.
    By default it is 10, and more with over 12 vehicles."""
    rule: Literal["lwf", "edf"] = "lwf"
    """The policy that gives jobs out within a rollout."""
    budget_s: Seconds = 0.5
    """The daemon stops sampling once an epoch has taken this much real time."""
    motion: MotionSettings | None = None
    """Without this section they drive at a constant speed."""


class GantrySettings(Section):
    """The gantry's travel is added to the stages `empty` and `loaded`."""

    speed_mps: Speed
    """The gantry's top speed."""
    acceleration_mps2: Acceleration
    """The rate at which the gantry speeds up and slows down."""
    run_m: Annotated[float, Field(ge=0, le=10_000)] = 0
    """The length of a run, for a job whose `action_parameters` give no `gantry_m`."""


class CraneSettings(Section):
    """A crane serves one vehicle at a time. Each stage of its cycle takes a number of seconds, or a duration
    that varies."""

    kind: Literal["quay", "yard"] = "quay"
    """A quay crane follows a sequence, and `dss` minimises its waiting. A yard crane serves vehicles on
    request."""
    empty: Stage = _NO_TIME
    """The time for the crane's run without a container."""
    pick: Stage = _NO_TIME
    """The time to take hold of the container, in the stack or on the vehicle."""
    loaded: Stage = _NO_TIME
    """The time for the run with the container."""
    set_down: Stage = _NO_TIME
    """The time to set the container down, on the vehicle or in the stack."""
    delay: Stage = _NO_TIME
    """Any further time at the stack or the ship, such as for digging a container out."""
    gantry: GantrySettings | None = None
    """Use this section for a crane whose runs depend on where the container lies."""
    transfer_points: int = Field(1, ge=1, le=16)
    """How many vehicles fit under the crane. The others wait nearby."""
    pull_in_s: SecondsOrZero = 0
    """The time to drive from where a vehicle waits to a transfer point."""
