"""Native messages to events."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from pydantic import ValidationError
from pydantic_core import from_json

from dispatcher.core.model import events
from dispatcher.core.model.specs import JobSpec, SequenceSlot
from dispatcher.errors import InputError, describe_invalid, quoted
from dispatcher.names import require_id
from dispatcher.protocols.base import parse_object
from dispatcher.protocols.native import messages
from dispatcher.protocols.native.lookalikes import Lookalike, fields_of, lookalikes_in, misplaced_in
from dispatcher.settings.native import UnknownFields

_M = TypeVar("_M", bound=messages.Message)

REQUESTS: Mapping[str, type[messages.Request]] = {
    "jobs/new": messages.NewJob,
    "jobs/update": messages.UpdateJob,
    "jobs/cancel": messages.CancelJob,
    "jobs/resolve": messages.ResolveJob,
    "vehicles/+/command": messages.VehicleCommand,
    "site/command": messages.SiteCommand,
}
"""What hosts and people can ask for, by its topic under the site's root."""

_MODELS: Mapping[str, type[messages.Message]] = {
    **REQUESTS,
    "vehicles/+/state": messages.VehicleState,
    "cranes/+/state": messages.CraneState,
    "query": messages.Query,
}
_VEHICLE_FIELDS = ("vehicle", "vehicles", "vehicle_id", "vehicleId")


class Decoded(NamedTuple):
    content: events.Event | messages.Query | InputError
    lookalikes: tuple[Lookalike, ...] = ()
    """Fields that were ignored."""
    reply_id: str | None = None


def validate(model: type[_M], data: Mapping[str, Any]) -> _M:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        hints = [each.hint for each in lookalikes_in(model, data)]
        raise InputError("; ".join([describe_invalid(error), *hints[:3]])) from None


def decode(topic: str, payload: bytes, now_s: float, unknown_fields: UnknownFields = "accept") -> Decoded:
    """`topic` comes without the site's root."""
    reply_id = None
    try:
        model, subject = _model_of(topic)
        data = parse_object(payload)
        if "reply_id" in data and issubclass(model, messages.Request):
            with suppress(InputError):
                reply_id = validate(messages.Request, {"reply_id": data["reply_id"]}).reply_id
        if topic.startswith("vehicles/"):
            require_id("vehicle", subject)
        ignored = misplaced_in(data) if model is messages.ResolveJob and unknown_fields == "accept" else ()
        for each in ignored:
            del data[each.field]
        message = validate(model, data)
        if not data.keys() <= fields_of(model):
            _check_addressee(message, subject, data)
            ignored += _check_unknown(model, data, unknown_fields)
        return Decoded(_content(message, subject, now_s), ignored, reply_id)
    except InputError as error:
        return Decoded(error, (), reply_id)


def _model_of(topic: str) -> tuple[type[messages.Message], str]:
    """Also gives the vehicle or crane that the topic names."""
    levels, subject = topic.split("/"), ""
    if len(levels) == 3:
        topic, subject = f"{levels[0]}/+/{levels[2]}", levels[1]
    if topic not in _MODELS:
        raise InputError("the protocol has no such topic")
    return _MODELS[topic], subject


def _check_addressee(message: messages.Message, subject: str, data: Mapping[str, Any]) -> None:
    """To ignore the vehicle or job that a command names would stop or start vehicles that nobody meant."""
    named = [field for field in _VEHICLE_FIELDS if data.get(field) not in (None, "")]
    if isinstance(message, messages.VehicleCommand):
        if other := next((field for field in named if str(data[field]) != subject), None):
            raise InputError(
                f"{other}: the topic names {quoted(subject)}, and a command is for that one alone"
            )
    elif isinstance(message, messages.SiteCommand) and message.action in ("pause", "resume"):
        cause = f"here the action {message.action} is for the whole fleet"
        if named:
            raise InputError(f"{named[0]}: {cause}; for one vehicle use vehicles/<id>/command")
        if data.get("job") is not None:
            raise InputError(f"job: {cause}; for one job use jobs/resolve")


def _check_unknown(
    model: type[messages.Message], data: Mapping[str, Any], unknown_fields: UnknownFields
) -> tuple[Lookalike, ...]:
    lookalikes = tuple(lookalikes_in(model, data))
    if lookalikes and unknown_fields != "accept":
        raise InputError(f"{lookalikes[0].hint} (native.unknown_fields)")
    if unknown_fields == "reject":
        field = next(field for field in data if field not in fields_of(model))
        raise InputError(f"{quoted(field)} is not a field (native.unknown_fields)")
    return lookalikes


def _content(message: messages.Message, subject: str, now_s: float) -> events.Event | messages.Query:
    match message:
        case messages.VehicleState():
            return _report(subject, message, now_s)
        case messages.NewJob():
            return events.JobSubmitted(now_s, spec_of(message))
        case messages.CraneState():
            return events.CraneReported(now_s, subject, message.job, message.phase, message.remaining_s)
        case messages.Command():
            return _command(message, subject, now_s)._replace(by=message.by, reason=message.reason)
    assert isinstance(message, messages.Query)
    return message


def _command(command: messages.Command, vehicle: str, now_s: float) -> events.Command:
    match command:
        case messages.UpdateJob():
            return events.JobUpdated(now_s, spec_of(command), command.changed)
        case messages.CancelJob():
            return events.CancelRequested(now_s, command.id)
        case messages.ResolveJob():
            return events.JobResolved(
                now_s, command.id, command.action, command.vehicle, command.pickup, command.dropoff
            )
        case messages.VehicleCommand():
            return events.VehicleCommanded(now_s, vehicle, command.action, command.place)
    assert isinstance(command, messages.SiteCommand)
    return events.SiteCommanded(now_s, command.action, command.edge, command.place, command.duration_s)


def spec_of(job: messages.JobFields) -> JobSpec:
    return JobSpec(
        job.id,
        job.pickup or "",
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
        description=job.description,
        requester=job.requester,
        after=tuple(dict.fromkeys(job.after or ())),
        pickup_parameters=job.pickup_parameters or None,
        dropoff_parameters=job.dropoff_parameters or None,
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
        diameter_m=state.diameter_m, refused=_job_meant(state.refused, state), blocked=state.blocked,
        charge_failed=bool(state.charge_failed),
    )  # fmt: skip


def usable_job_id(payload: bytes, most_bytes: int) -> str | None:
    """The id of a job that could not be used; of one too large or too deep, only the start is read."""
    for length in (most_bytes, 180):
        with suppress(ValueError):
            data = from_json(payload[:length].removeprefix(b"\xef\xbb\xbf"), allow_partial=True)
            if isinstance(data, dict):
                return messages.CancelJob.model_validate({"id": data.get("id")}).id
    return None
