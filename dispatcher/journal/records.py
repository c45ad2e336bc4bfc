"""A record as one line of JSON, and back."""

from dispatcher.core.model.decisions import Assignment, Clearance, Decision, JobStatus
from dispatcher.journal.entries import Entry, Json, Record
from dispatcher.journal.schema import codec
from dispatcher.journal.schema.mapping import COUNTERPARTS
from dispatcher.journal.schema.records import TYPES

_STORED_AS = {COUNTERPARTS[stored].kind: (name, stored) for name, stored in TYPES.items()}


def record_json(number: int, entry: Entry, decisions: list[Decision]) -> Json:
    """Ready for `pydantic_core.to_json`."""
    name, stored = _STORED_AS[type(entry)]
    body = {"n": number, "type": name, **codec.encode(stored, entry)}
    if decisions and (decided := decisions_json(decisions)):
        body["decisions"] = decided
    return body


def decisions_json(decisions: list[Decision]) -> list[Json]:
    """What was published, less the routes: they follow from the layout, and would be most of the record."""
    decided: list[Json] = []
    for each in decisions:
        if isinstance(each, Assignment):
            order = {"assignment": each.vehicle, "seq": each.seq, "job": each.job and each.job.id}
            decided.append({**order, "eta_s": each.eta_s, "park": each.park, "reason": each.reason})
        elif isinstance(each, Clearance):
            decided.append({"clearance": each.vehicle, "base": each.nodes[: each.released + 1]})
        elif isinstance(each, JobStatus):
            decided.append(
                {"status": each.job, "state": each.state, "vehicle": each.vehicle, "reason": each.reason}
            )
    return decided


def record_of(body: Json) -> Record:
    """Raises KeyError or ValueError."""
    entry = codec.decode(TYPES[body["type"]], body)
    number = codec.adapter(int).validate_python(body["n"])
    return Record(number, entry, codec.adapter(list[Json]).validate_python(body.get("decisions", [])))
