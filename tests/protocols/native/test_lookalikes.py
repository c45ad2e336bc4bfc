import json

import pytest

from dispatcher.errors import InputError
from dispatcher.protocols.native import messages
from dispatcher.protocols.native.decoding import decode
from dispatcher.protocols.native.lookalikes import Lookalike, Reported

JOB, STATE = {"id": "J", "pickup": "A"}, {"status": "idle"}
BODIES = {
    "jobs/new": JOB, "jobs/update": JOB, "jobs/resolve": {"id": "J", "action": "resume"},
    "vehicles/V/state": STATE, "cranes/Q/state": {}, "site/command": {"action": "close", "place": "A"},
    "vehicles/V/command": {"action": "pause"},
}  # fmt: skip


def read(topic, fields, *setting):
    return decode(topic, json.dumps({**BODIES[topic], **fields}).encode(), 0, *setting)


@pytest.mark.parametrize(
    ("topic", "field", "meant", "consequence"),
    [
        ("jobs/new", "weightKg", "weight_kg", "cannot lift it"),
        ("jobs/new", "Weight (t)", "weight_kg", "cannot lift it"),
        ("jobs/new", "weigth", "weight_kg", "cannot lift it"),
        ("jobs/new", "drop_off", "dropoff", "work on the spot"),
        ("jobs/new", "destination", "dropoff", "work on the spot"),
        ("jobs/new", "dropof", "dropoff", "work on the spot"),
        ("jobs/new", "priorty", "priority", "the priority 0"),
        ("jobs/new", "dueDate", "due", "no deadline"),
        ("jobs/new", "vehicleId", "vehicle", "any vehicle"),
        ("jobs/update", "notBefore", "not_before", "stays as it was"),
        ("jobs/resolve", "drop-off", "dropoff", "keeps its dropoff"),
        ("vehicles/V/state", "battery", "battery_pct", "however low"),
        ("vehicles/V/state", "capacityKg", "capacity_kg", "the fleet file"),
        ("cranes/Q/state", "remaining", "remaining_s", "has no remaining_s"),
        ("site/command", "duration", "duration_s", "until someone opens it"),
        ("site/command", "until", "duration_s", "until someone opens it"),
        ("vehicles/V/command", "duration_s", None, "does not end at that time"),
        ("vehicles/V/command", "charger", None, "the daemon chooses"),
        ("jobs/resolve", "via", None, "keeps its stops"),
    ],
)
def test_a_field_that_looks_like_a_known_one_is_named_with_what_follows(topic, field, meant, consequence):
    decoded = read(topic, {field: 5})
    (lookalike,) = decoded.lookalikes
    assert (lookalike.field, lookalike.meant) == (field, meant)
    assert consequence in lookalike.warning and repr(field) in lookalike.warning
    assert decoded.content == read(topic, {}).content


def test_a_senders_own_fields_raise_no_warning():
    own = dict.fromkeys(
        ["height", "width", "sap", "order", "customer", "sku", "quantity", "type", "", "날짜"], 1
    )
    assert read("jobs/new", {**own, "weight_kg": 45, "weight_lb": 99}).lookalikes == ()
    assert read("vehicles/V/state", {**own, "theta": 0, "mode": "auto", "z": 0}).lookalikes == ()


def test_it_is_found_behind_thousands_of_other_fields():
    (lookalike,) = read("jobs/new", {f"k{n}": 0 for n in range(5000)} | {"weightKg": 1}).lookalikes
    assert lookalike.field == "weightKg"


def test_a_setting_makes_lookalikes_or_all_unknown_fields_a_rejection():
    def refusals(fields):
        contents = [
            read("jobs/new", fields, each).content for each in ("accept", "reject_lookalikes", "reject")
        ]
        return [isinstance(each, InputError) and repr(*fields) in str(each) for each in contents]

    assert refusals({"weightKg": 1}) == [False, True, True]
    assert refusals({"sap": 1}) == [False, False, True]
    assert refusals({"weight_kg": 1}) == [False, False, False]


def test_the_memory_of_spellings_is_bounded():
    reported = Reported()
    spellings = [Lookalike(messages.NewJob, str(number), "due") for number in range(3000)]
    for each in spellings:
        reported.add(each)
    assert sum(each in reported for each in spellings) == 1000 and spellings[-1] in reported


@pytest.mark.parametrize(
    ("action", "pickup", "ignored"), [("requeue", "A", ["dropoff"]), ("fail", None, ["pickup", "dropoff"])]
)
def test_a_released_action_may_still_come_with_the_whole_job(action, pickup, ignored):
    fields = {"action": action, "pickup": "A", "dropoff": "B"}
    content, warned, _ = read("jobs/resolve", fields)
    assert (content.action, content.pickup, content.dropoff) == (action, pickup, None)
    assert [each.field for each in warned] == ignored
    assert warned[-1].warning.endswith("so the job keeps its dropoff; it goes only with the action resume")
    assert "goes only with the action" in str(read("jobs/resolve", fields, "reject_lookalikes").content)


@pytest.mark.parametrize(
    ("topic", "fields", "cause"),
    [
        ("site/command", {"action": "resume", "place": None, "vehicle": "V"}, "use vehicles/<id>/command"),
        ("site/command", {"action": "pause", "place": None, "vehicles": ["V"]}, "for the whole fleet"),
        ("site/command", {"action": "resume", "place": None, "job": "J"}, "use jobs/resolve"),
        ("vehicles/V/command", {"vehicle": "W"}, "vehicle: the topic names 'V'"),
    ],
)
def test_a_command_that_names_another_addressee_than_its_topic_is_refused(topic, fields, cause):
    content = read(topic, fields).content
    assert isinstance(content, InputError) and cause in str(content)


def test_a_command_may_repeat_its_vehicle_and_a_closure_may_name_one():
    for topic in ("vehicles/V/command", "site/command"):
        assert read(topic, {"vehicle": "V"}) == read(topic, {})
