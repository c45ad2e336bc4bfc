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
        "action_parameters": spec.action_parameters,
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
    }
    if assignment.job:
        body["loaded_route"] = assignment.loaded_route
    if assignment.park is not None:
        body |= {"park": assignment.park, "charge": assignment.charge}
    return Outgoing(topics.assignment(assignment.vehicle), to_json(body), qos=1, retain=True)


def status_message(topics: Topics, status: JobStatus) -> Outgoing:
    body = {"id": status.job, "state": status.state, "vehicle": status.vehicle, "reason": status.reason}
    return Outgoing(topics.job_status(status.job), to_json(body), qos=1)


def error_message(topics: Topics, topic: str, reason: str, job: str | None) -> Outgoing:
    return Outgoing(topics.errors, to_json({"topic": topic[:1024], "reason": reason, "job": job}), qos=1)


def presence_message(topics: Topics, instance: str, offline_because: str | None = None) -> Outgoing:
    body = {
        "state": "offline" if offline_because else "online",
        "instance": instance,
        "reason": offline_because,
    }
    return Outgoing(topics.status, to_json(body), qos=1, retain=True)
