import json
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dispatcher.core.model.decisions import Assignment, JobStatus
from dispatcher.core.model.specs import JobSpec, SequenceSlot
from dispatcher.errors import InputError
from dispatcher.protocols.native import encoding, messages
from dispatcher.protocols.native.decoding import decode
from dispatcher.protocols.native.topics import Topics

TOPICS = Topics("yard")
FULL = JobSpec(
    "작업 1", "A", "B", ("C",), 5.5, 2, 1.8e9, 1.7e9 + 0.25, ("x",), "V", SequenceSlot("q", 0), {"h": 1}
)


def decoded(topic, body):
    return decode(TOPICS, topic, json.dumps(body).encode(), 0)


@pytest.mark.parametrize("spec", [FULL, JobSpec("J", "A")])
def test_an_assignments_job_is_what_jobs_new_takes(spec):
    payload = encoding.assignment_message(TOPICS, Assignment("V", 1, "why", spec)).payload
    messages.AssignmentMessage.model_validate_json(payload)
    assert decoded(TOPICS.new_job, json.loads(payload)["job"]).spec == spec


def test_what_is_sent_fits_the_published_models():
    sent = {
        messages.JobStatusMessage: encoding.status_message(TOPICS, JobStatus("J", "queued", "queued", "why")),
        messages.ErrorMessage: encoding.error_message(TOPICS, "topic", "why", None),
        messages.DaemonStatus: encoding.presence_message(TOPICS, "instance"),
    }
    for model, message in sent.items():
        assert model.model_validate_json(message.payload).model_dump() == json.loads(message.payload)


def test_numeric_ids_nulls_offsets_and_unknown_fields_are_taken():
    body = {"id": 7, "pickup": 12, "dropoff": "", "via": None, "due": "1970-01-01T09:00:10+09:00", "sap": {}}
    assert decoded(TOPICS.new_job, body).spec == JobSpec("7", "12", due=10)


anything = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5) | st.just("idle"),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["name", "index"]), inner),
    max_leaves=3,
)
keys = st.sampled_from(sorted({*messages.NewJob.model_fields, *messages.VehicleState.model_fields}))


@given(
    st.sampled_from([TOPICS.new_job, TOPICS.state("V"), TOPICS.resolve]),
    st.dictionaries(keys, anything, max_size=3),
)
def test_any_message_is_either_refused_or_a_finite_event(topic, fields):
    with suppress(InputError):
        event = decoded(topic, {"id": "J", "pickup": "A", "status": "idle", **fields})
        json.dumps(vars_of(event), allow_nan=False, default=str)


def vars_of(event):
    return encoding.job_object(event.spec) if hasattr(event, "spec") else event


def test_a_reading_a_little_out_of_range_does_not_cost_the_state():
    body = {"status": "idle", "remaining_s": -0.2, "speed_mps": 0, "battery_pct": 100.4, "done": False}
    report = decoded(TOPICS.state("V"), body)
    assert (report.remaining_s, report.speed_mps, report.battery_pct, report.done) == (0, None, 100, None)
