"""What the dispatcher reads in the native protocol. The JSON Schemas are generated from these models."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from dispatcher.core.model.events import Resolution, SiteAction, VehicleAction, VehicleStatus
from dispatcher.protocols.native.values import (
    Amount,
    BlockedEdge,
    Charge,
    Coordinate,
    Description,
    Diameter,
    Edge,
    Id,
    Ids,
    Name,
    Names,
    OptionalName,
    Parameters,
    Remark,
    Speed,
    Time,
    TimeLeft,
    WholeNumber,
)  # fmt: skip


class Message(BaseModel):
    # A model is built when it is first used, so that a command pays only for its own.
    model_config = ConfigDict(allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True)


class VehicleState(Message):
    """vehicles/<id>/state"""

    status: VehicleStatus
    node: OptionalName = None
    """Where it stands or, between nodes, the next one at which it can turn."""
    x: Coordinate | None = None
    y: Coordinate | None = None
    map_id: OptionalName = None
    job: OptionalName = None
    """The job that it is on."""
    done: OptionalName = None
    """The job that it last finished, repeated until the next."""
    declined: OptionalName | bool = None
    """The job that it will not take; true stands for `job`, or else its assignment."""
    failed: OptionalName | bool = None
    """The job that it could not finish; true stands for `job`, or else its assignment."""
    refused: OptionalName | bool = None
    """A job whose content it cannot accept. It is not offered that job again, but gets others."""
    blocked: BlockedEdge = None
    """The two nodes of an edge that it cannot pass."""
    reason: Annotated[str, AfterValidator(lambda text: text[:200])] | None = None
    """Why it is unavailable, declined or failed."""
    phase: OptionalName = None
    remaining_s: TimeLeft | None = None
    battery_pct: Charge | None = None
    charging: bool | None = None
    charge_failed: bool | None = None
    """The charger to which it was sent does not charge it."""
    diameter_m: Diameter = None
    capacity_kg: Amount | None = None
    speed_mps: Speed = None
    loaded_speed_mps: Speed = None
    capabilities: Names | None = None
    vehicle_type: OptionalName = None
    time: Time | None = None

    @model_validator(mode="after")
    def _whole_position(self) -> Self:
        if (self.x is None) != (self.y is None):
            raise ValueError("x and y must come together")
        return self


class CraneState(Message):
    """cranes/<id>/state"""

    job: OptionalName = None
    """The job that it is on."""
    phase: OptionalName = None
    """The stage of its cycle."""
    remaining_s: TimeLeft | None = None
    """The seconds that are left of that stage."""


class SequencePlace(Message):
    name: Name
    index: WholeNumber


class JobFields(Message):
    id: Id
    pickup: Name | None = None
    dropoff: OptionalName = None
    """Without a dropoff, the job is to load or unload on the spot."""
    via: Names | None = None
    weight_kg: Amount | None = None
    priority: WholeNumber | None = None
    """Higher is more urgent; the default is 0."""
    due: Time | None = None
    not_before: Time | None = None
    after: Ids | None = None
    """The ids of the jobs that must be done first."""
    requires: Names | None = None
    vehicle: OptionalName = None
    """Only this vehicle may take it."""
    sequence: SequencePlace | None = None
    description: Description = None
    """What is to be moved, for people. It is cut at 1,000 characters."""
    requester: Remark = None
    """Who ordered the move."""
    action_parameters: Parameters | None = None
    """For a VDA 5050 vehicle's pick and drop."""
    pickup_parameters: Parameters | None = None
    """For the pick alone. They override `action_parameters`."""
    dropoff_parameters: Parameters | None = None
    """For the drop alone. They override `action_parameters`."""


class Job(JobFields):
    """The `job` of an assignment"""

    pickup: Name


class Request(Message):
    reply_id: Id | None = None
    """Over MQTT, asks for an answer on replies/<reply_id>."""


class Command(Request):
    by: Remark = None
    """Who gives the command. It goes into the journal and the log."""
    reason: Remark = None
    """Why it is given. It goes into the journal and the log."""


def _only_with(command: Any, **actions: tuple[str, ...]) -> None:
    for name, allowed in actions.items():
        if getattr(command, name) is not None and command.action not in allowed:
            raise ValueError(f"{name}: goes only with the action {' or '.join(allowed)}")


class NewJob(Request, Job):
    """jobs/new"""


class UpdateJob(Command, JobFields):
    """jobs/update. A field that is left out stays as it is, and null clears one."""

    @property
    def changed(self) -> tuple[str, ...]:
        return tuple(
            name for name in JobFields.model_fields if name != "id" and name in self.model_fields_set
        )

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not self.changed:
            raise ValueError("name at least one field of the job to change")
        if "pickup" in self.changed and self.pickup is None:
            raise ValueError("pickup: a job must have one, so it cannot be null")
        return self


class CancelJob(Command):
    """jobs/cancel"""

    id: Id


class ResolveJob(Command):
    """jobs/resolve"""

    id: Id
    action: Resolution
    vehicle: OptionalName = None
    """Needed to requeue a started job that is not held."""
    pickup: OptionalName = None
    """For `requeue`: where the load is now."""
    dropoff: OptionalName = None
    """For `resume`: where the load is to go instead."""

    @model_validator(mode="after")
    def _fits_the_action(self) -> Self:
        _only_with(self, pickup=("requeue",), dropoff=("resume",))
        return self


class VehicleCommand(Command):
    """vehicles/<id>/command"""

    action: VehicleAction
    place: OptionalName = None
    """For `send`: the station or node at which it is to wait."""

    @model_validator(mode="after")
    def _fits_the_action(self) -> Self:
        _only_with(self, place=("send",))
        if self.action == "send" and self.place is None:
            raise ValueError("place: the action send needs one")
        return self


class SiteCommand(Command):
    """site/command"""

    action: SiteAction
    edge: Edge | None = None
    """For `close` and `open`: the ids of the edge's two nodes."""
    place: OptionalName = None
    """For `close` and `open`: a station or a node."""
    duration_s: Annotated[float, Field(strict=True, gt=0, le=1e9)] | None = None
    """For `close`: it opens by itself after this long."""

    @model_validator(mode="after")
    def _fits_the_action(self) -> Self:
        _only_with(self, edge=("close", "open"), place=("close", "open"), duration_s=("close",))
        if self.action in ("close", "open") and (self.edge is None) == (self.place is None):
            raise ValueError(f"the action {self.action} needs either an edge or a place")
        return self


class Query(Message):
    """query; the answer comes on replies/<id>"""

    id: Id
    job: Id | None = None
    """The job to explain; without it the answer is the fleet's status."""
    places: Names | None = None
    """Asks instead how the layout spells these places."""
