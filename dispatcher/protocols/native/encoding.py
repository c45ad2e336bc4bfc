"""Decisions to native messages."""

from typing import Any

from pydantic_core import to_json

from dispatcher.core.model.decisions import Assignment, JobStatus
from dispatcher.core.model.specs import JobSpec
from dispatcher.protocols.base import Outgoing
from dispatcher.protocols.native.topics import Topics
from dispatcher.times import to_iso


def job_object(spec: JobSpec) -> dict[str, Any]:
    """As `jobs/new` takes it."""
    optional = {
        "via": spec.via or None,
        "weight_kg": spec.weight_kg,
        "priority": spec.priority or None,
        "due": None if spec.due is None else to_iso(spec.due),
        "not_before": None if spec.not_before is None else to_iso(spec.not_before),
        "requires": spec.requires or None,
        "vehicle": spec.vehicle,
        "sequence": spec.sequence and {"name": spec.sequence.name, "index": spec.sequence.index},
        "after": spec.after or None,
        "description": spec.description,
        "requester": spec.requester,
        "action_parameters": spec.action_parameters,
        "pickup_parameters": spec.pickup_parameters,
        "dropoff_parameters": spec.dropoff_parameters,
    }
    given = {name: value for name, value in optional.items() if value is not None}
    return {"id": spec.id, "pickup": spec.pickup, "dropoff": spec.dropoff, **given}


def assignment_message(topics: Topics, assignment: Assignment) -> Outgoing:
    body: dict[str, Any] = {
        "seq": assignment.seq,
        "job": assignment.job and job_object(assignment.job),
        "route": assignment.route,
        "eta_s": assignment.eta_s,
        "reason": assignment.reason,
        "paused": assignment.paused,
    }
    if assignment.job:
        body["loaded_route"] = assignment.loaded_route
        body["loaded"] = assignment.loaded
        body["stops_passed"] = assignment.stops_passed
        body["resumes"] = assignment.resumes
    if assignment.removed:
        body["removed"] = True
    if assignment.park is not None:
        body |= {"park": assignment.park, "charge": assignment.charge}
    return Outgoing(topics.assignment(assignment.vehicle), to_json(body), qos=1, retain=True)


def status_object(status: JobStatus) -> dict[str, Any]:
    return {
        "id": status.job,
        "state": status.state,
        "vehicle": status.vehicle,
        "reason": status.reason,
        "time": None if status.time_s is None else to_iso(status.time_s),
        "held": status.held,
        "eta_s": status.eta_s,
    }


def status_message(topics: Topics, status: JobStatus) -> Outgoing:
    return Outgoing(topics.job_status(status.job), to_json(status_object(status)), qos=1)


def error_message(
    topics: Topics, topic: str, reason: str, job: str | None, *, ignored_field: str | None = None
) -> Outgoing:
    """With `ignored_field` it is only a warning."""
    level = "error" if ignored_field is None else "warning"
    body = {"topic": topic[:1024], "reason": reason, "job": job, "level": level, "field": ignored_field}
    return Outgoing(topics.errors, to_json(body), qos=1)


def presence_message(topics: Topics, instance: str, offline_because: str | None = None) -> Outgoing:
    body = {
        "state": "offline" if offline_because else "online",
        "instance": instance,
        "reason": offline_because,
    }
    return Outgoing(topics.status, to_json(body), qos=1, retain=True)
