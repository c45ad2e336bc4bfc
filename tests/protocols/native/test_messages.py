import json
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dispatcher.core.model import events
from dispatcher.core.model.decisions import Assignment, JobStatus
from dispatcher.core.model.specs import JobSpec, SequenceSlot
from dispatcher.errors import InputError
from dispatcher.protocols.native import encoding, messages, outgoing
from dispatcher.protocols.native.decoding import decode
from dispatcher.protocols.native.topics import Topics

TOPICS = Topics("yard")
FULL = JobSpec(
    "작업 1", "A", "B", ("C",), 5.5, 2, 1.8e9, 1.7e9 + 0.25, ("x",), "V", SequenceSlot("q", 0), {"h": 1},
    "Bricks", "Kim", ("K", "I"), {"height": 4.8}, {"height": 0},
)  # fmt: skip


def decoded(topic, body):
    content = decode(topic.removeprefix(TOPICS.root), json.dumps(body).encode(), 0).content
    if isinstance(content, InputError):
        raise content
    return content


@pytest.mark.parametrize("spec", [FULL, JobSpec("J", "A")])
def test_an_assignments_job_is_what_jobs_new_takes(spec):
    payload = encoding.assignment_message(TOPICS, Assignment("V", 1, "why", spec)).payload
    outgoing.AssignmentMessage.model_validate_json(payload)
    assert decoded(TOPICS.new_job, json.loads(payload)["job"]).spec == spec


def test_what_is_sent_fits_the_published_models():
    sent = {
        outgoing.JobStatusMessage: encoding.status_message(TOPICS, JobStatus("J", "queued", "queued", "why")),
        outgoing.ErrorMessage: encoding.error_message(TOPICS, "topic", "why", None),
        outgoing.DaemonStatus: encoding.presence_message(TOPICS, "instance"),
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
MODELS = (messages.UpdateJob, messages.VehicleState, messages.SiteCommand)
keys = st.sampled_from(sorted({name for model in MODELS for name in model.model_fields}))


@given(
    st.sampled_from([TOPICS.new_job, TOPICS.state("V"), TOPICS.resolve, TOPICS.update, TOPICS.site_command]),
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


@pytest.mark.parametrize("name", ["action_parameters", "pickup_parameters", "dropoff_parameters"])
def test_brackets_in_a_parameters_text_are_no_nesting(name):
    job = {"id": "J", "pickup": "A"}
    for parameters in ({"label": "[1]" * 32}, {"{" * 40: "{}" * 99}, {"slots": [[1]] * 30}):
        assert getattr(decoded(TOPICS.new_job, {**job, name: parameters}).spec, name) == parameters
    with pytest.raises(InputError, match="at most 32 lists and objects"):
        decoded(TOPICS.new_job, {**job, name: {"slots": [[1]] * 31}})


@pytest.mark.parametrize(
    ("topic", "body", "event"),
    [
        (
            "jobs/update",
            {"id": "J", "priority": 3, "vehicle": None},
            events.JobUpdated(0, JobSpec("J", "", priority=3), ("priority", "vehicle")),
        ),
        ("jobs/cancel", {"id": 7}, events.CancelRequested(0, "7")),
        (
            "jobs/resolve",
            {"id": "J", "action": "resume", "dropoff": "B"},
            events.JobResolved(0, "J", "resume", dropoff="B"),
        ),
        (
            "jobs/resolve",
            {"id": "J", "action": "requeue", "pickup": "B"},
            events.JobResolved(0, "J", "requeue", pickup="B"),
        ),
        (
            "vehicles/V 1/command",
            {"action": "send", "place": "P"},
            events.VehicleCommanded(0, "V 1", "send", "P"),
        ),
        (
            "site/command",
            {"action": "close", "edge": ["A", 2], "duration_s": 60},
            events.SiteCommanded(0, "close", ("A", "2"), duration_s=60),
        ),
    ],
)
def test_a_command_becomes_its_event_with_who_and_why(topic, body, event):
    assert decoded(topic, {**body, "by": "Kim", "reason": "oil"}) == event._replace(by="Kim", reason="oil")


@pytest.mark.parametrize(
    ("topic", "body", "cause"),
    [
        ("jobs/update", {"id": "J", "by": "Kim"}, "at least one field"),
        ("jobs/update", {"id": "J", "weightKg": 5}, "did you mean 'weight_kg'"),
        ("jobs/update", {"id": "J", "pickup": None}, "pickup: a job must have one"),
        ("jobs/resolve", {"id": "J", "action": "done", "dropoff": "B"}, "only with the action resume"),
        ("vehicles/V/command", {"action": "send"}, "place: the action send needs one"),
        ("vehicles/V/command", {"action": "dance"}, "'disable'"),
        ("site/command", {"action": "close"}, "either an edge or a place"),
        ("site/command", {"action": "close", "edge": ["A"]}, "edge"),
        ("site/command", {"action": "pause", "place": "A"}, "only with the action close or open"),
    ],
)
def test_a_command_that_makes_no_sense_is_refused(topic, body, cause):
    with pytest.raises(InputError, match=cause):
        decoded(topic, body)


def test_a_state_reports_a_refusal_a_blocked_edge_and_a_failed_charger():
    body = {"status": "idle", "job": "J", "refused": True, "blocked": ["A", "B"], "charge_failed": True}
    report = decoded(TOPICS.state("V"), {**body, "diameter_m": 2})
    assert (report.refused, report.blocked, report.charge_failed, report.diameter_m) == (
        "J",
        ("A", "B"),
        True,
        2,
    )


def test_senders_own_fields_that_share_a_new_fields_name_cost_no_message():
    assert decoded(TOPICS.state("V"), {"status": "idle", "blocked": True}).blocked is None
    spec = decoded(
        TOPICS.new_job, {"id": "J", "pickup": "A", "requester": {"id": 4}, "description": "x" * 5000}
    ).spec
    assert (spec.requester, spec.description) == ('{"id": 4}', "x" * 1000)
