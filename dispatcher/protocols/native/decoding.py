"""Native messages to events."""

from contextlib import suppress
from typing import TypeVar

from pydantic import ValidationError
from pydantic_core import from_json

from dispatcher.core.model import events
from dispatcher.core.model.specs import JobSpec, SequenceSlot
from dispatcher.errors import InputError, describe_invalid
from dispatcher.names import require_id
from dispatcher.protocols.base import parse_object
from dispatcher.protocols.native import messages
from dispatcher.protocols.native.topics import Topics

_M = TypeVar("_M", bound=messages.Message)


def parse(model: type[_M], payload: bytes) -> _M:
    try:
        return model.model_validate(parse_object(payload))
    except ValidationError as error:
        raise InputError(describe_invalid(error)) from None


def decode(topics: Topics, topic: str, payload: bytes, now_s: float) -> events.Event:
    """Raises InputError."""
    if topic == topics.new_job:
        return events.JobSubmitted(now_s, spec_of(parse(messages.NewJob, payload)))
    if topic == topics.cancel:
        return events.CancelRequested(now_s, parse(messages.CancelJob, payload).id)
    if topic == topics.resolve:
        word = parse(messages.ResolveJob, payload)
        return events.JobResolved(now_s, word.id, word.action, word.vehicle)
    match topic.removeprefix(topics.root).split("/"):
        case ["vehicles", vehicle, "state"]:
            require_id("vehicle", vehicle)
            return _report(vehicle, parse(messages.VehicleState, payload), now_s)
        case ["cranes", name, "state"]:
            crane = parse(messages.CraneState, payload)
            return events.CraneReported(now_s, name, crane.job, crane.phase, crane.remaining_s)
    raise InputError("the protocol has no such topic")


def spec_of(job: messages.NewJob) -> JobSpec:
    return JobSpec(
        job.id,
        job.pickup,
        job.dropoff,
        tuple(job.via or ()),
        job.weight_kg,
        job.priority or 0,
        job.due,
        job.not_before,
        tuple(sorted(set(job.requires or ()))),
        job.vehicle,
        SequenceSlot(job.sequence.name, job.sequence.index) if job.sequence else None,
        job.action_parameters or None,
    )


def _job_meant(named: str | bool | None, state: messages.VehicleState) -> str | None:
    return (state.job or events.ITS_ASSIGNMENT) if named is True else named or None


def _report(vehicle: str, state: messages.VehicleState, now_s: float) -> events.VehicleReported:
    capabilities = None if state.capabilities is None else tuple(state.capabilities)
    return events.VehicleReported(
        now_s, vehicle, state.status, state.node, state.x, state.y, state.job, state.done,
        _job_meant(state.declined, state), _job_meant(state.failed, state), state.phase, state.remaining_s,
        state.battery_pct, state.charging or state.phase == "charging", False, state.time, state.capacity_kg,
        state.speed_mps, state.loaded_speed_mps, capabilities, state.vehicle_type, state.map_id, state.reason,
    )  # fmt: skip


def usable_job_id(payload: bytes, most_bytes: int) -> str | None:
    """The id of a job that could not be used; of one too large or too deep, only the start is read."""
    for length in (most_bytes, 180):
        with suppress(ValueError):
            data = from_json(payload[:length].removeprefix(b"\xef\xbb\xbf"), allow_partial=True)
            return messages.CancelJob.model_validate(data).id
    return None
