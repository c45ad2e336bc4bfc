import copy
import json
import random
from contextlib import suppress

import pytest
from jsonschema import ValidationError

from dispatcher.errors import InputError
from dispatcher.settings.loading import load_settings
from tests.protocols.vda5050 import schemas
from tests.protocols.vda5050.hall import EXAMPLE, LAYOUT, Hall
from tests.protocols.vda5050.strict_vehicle import StrictVehicle
from tests.support.commands import dispatcher_json
from tests.support.shared import shared_data

STATE = StrictVehicle("A", "2.1.0", LAYOUT, "S0").state(0)
TOPIC = "uagv/v2/acme/A/state"


@pytest.mark.parametrize("version", ["2.0.0", "2.1.0", "3.0.0"])
def test_every_kind_of_message_passes_its_versions_schema_and_a_misspelt_key_would_not(version):
    shared_data("vda5050-schemas")
    hall = Hall(version)
    agv = hall.add("A", "S0", x=0.1, battery_pct=5)
    hall.submit("j", "S3", "N3")
    hall.until_state("j", "assigned")
    hall.run(3)
    hall.cancel("j")
    hall.restart()
    hall.submit("k", "S3", "N3")
    hall.until_state("k", "done")
    for kind in ("cancelOrder", "stateRequest", "factsheetRequest", "stopCharging"):
        assert hall.instants("A", kind)
    order = hall.orders("A")[0]
    position = order["nodes"][0]["nodePosition"]
    position["allowedDeviationXy"] = position.pop("allowedDeviationXY")
    with pytest.raises(ValidationError, match="allowedDeviationXy"):
        schemas.check(agv.prefix + "order", order)
    if version != "2.0.0":
        schemas.validator(version, "state").validate(agv.state(hall.now_s))


@pytest.mark.parametrize(("key", "expected"), [("standard", []), ("auto", ["cancelOrder"]), ("both", None)])
def test_the_old_key_goes_only_where_the_settings_or_the_vehicle_demand_it(key, expected):
    hall = Hall("2.0.0", vda5050={"instant_actions_key": key})
    hall.checks_schemas = False
    references = [{"referenceKey": "topic", "referenceValue": "instantActions"}]
    hall.add("A", "S2", extra={"errors": [{"errorType": "validationError", "errorReferences": references}]})
    hall.submit("j", "wrapper", "rack-a")
    hall.run(2)
    hall.cancel("j")
    kinds = [body["actions"][0]["actionType"] for _, body in hall.sent if "instantActions" in body]
    assert kinds == (["factsheetRequest", "cancelOrder"] if expected is None else expected)


@pytest.mark.parametrize(
    ("topic", "body", "cause"),
    [
        (TOPIC, b"{", "not valid JSON"),
        (TOPIC, b"[]", "JSON object"),
        (TOPIC, b"[" * 5000, "nested too deeply"),
        (
            TOPIC,
            {key: value for key, value in STATE.items() if key != "nodeStates"},
            "nodeStates: is missing",
        ),
        (TOPIC, STATE | {"actionStates": [{"actionId": "a"}]}, r"actionStates\[0\].actionStatus"),
        (TOPIC, STATE | {"agvPosition": {"x": 1e300, "y": 0}}, "agvPosition.x"),
        (TOPIC, STATE | {"version": "1.1.0"}, "not VDA 5050 2.x or 3.x"),
        ("uagv/v2/acme//state", STATE, "serial number '' must not be empty"),
        (f"uagv/v2/acme/{'x' * 129}/state", STATE, "at most 128"),
        ("uagv/v2/acme/A/connection", {}, "connectionState"),
        ("uagv/v2/acme/A/factsheet", {"typeSpecification": {"maxLoadMass": "much"}}, "maxLoadMass"),
        ("elsewhere", STATE, "such a topic"),
    ],
)
def test_a_message_that_cannot_be_used_is_refused_with_its_cause_and_changes_nothing(topic, body, cause):
    hall = Hall()
    with pytest.raises(InputError, match=cause):
        hall.receive(topic, body)
    hall.step()
    assert not (hall.stored or hall.sent or hall.engine.fleet.vehicles)


def test_no_damage_to_a_state_raises_anything_but_an_input_error():
    rng, hall = random.Random(1), Hall()
    agv = hall.add("A", "S0")
    hall.checks_schemas = False
    junk = [None, "", "x\n", -1, 2**70, 1e308, 0.5, True, [], [None], [{}], {}, {"x": {}}]
    for number in range(1500):
        if not hall.engine.fleet.jobs:
            hall.submit(f"j{number}", "S2", "rack-a")
        part = state = copy.deepcopy(agv.state(hall.now_s))
        while True:
            key = rng.choice(list(part) if isinstance(part, dict) else range(len(part)))
            if not (isinstance(part[key], dict | list) and part[key] and rng.random() < 0.8):
                break
            part = part[key]
        part[key] = rng.choice(junk)
        with suppress(InputError):
            hall.receive(agv.prefix + "state", state)
        hall.step()
        for job in [job.spec.id for job in hall.engine.fleet.jobs.values() if job.held]:
            hall.resolve(job, "fail")
            agv.load = None
    hall.restart()
    assert hall.orders("A") and json.loads(hall.stored["vda5050/A"])["version"] == 1


def test_a_late_state_is_dropped_but_a_rebooted_vehicle_with_an_old_clock_is_heard():
    hall = Hall()
    agv = hall.add("A", "S0")
    del hall.vehicles["A"]
    manual = agv.state(hall.now_s) | {"operatingMode": "MANUAL"}
    hall.receive(TOPIC, agv.state(hall.now_s + 1))
    hall.receive(TOPIC, manual)
    assert hall.why_unavailable("A") is None
    agv.reboot()
    for uptime_s in (10, 20):
        hall.run(10)
        hall.receive(TOPIC, agv.state(uptime_s) | {"paused": True})
    assert "paused" in hall.why_unavailable("A")


def test_two_manufacturers_cannot_share_a_serial_number_at_once():
    hall = Hall()
    hall.add("A", "S0")
    with pytest.raises(InputError, match="in use by a vehicle of 'acme'"):
        hall.receive("uagv/v2/other/A/state", STATE)


def test_vehicles_past_the_limit_are_refused():
    hall = Hall(limits={"vehicles": 1})
    hall.add("A", "S0")
    with pytest.raises(InputError, match=r"limits\.vehicles"):
        hall.receive("uagv/v2/acme/B/connection", {"connectionState": "ONLINE"})


def test_a_vehicle_is_answered_under_its_own_prefix_and_in_its_own_version():
    hall = Hall(vda5050={"interface": "plant/7/agv"})
    levels = {"state": 0, "connection": 1, "factsheet": 0}
    expected = {f"plant/7/agv/+/+/+/{name}": qos for name, qos in levels.items()}
    assert dict(hall.protocol.subscriptions) == expected | {"dispatch/v1/default/devices/+/state": 0}
    hall.receive(
        "plant/7/agv/v2.0.0/acme/007/connection", {"version": "2.0.1", "connectionState": "ONLINE"}, True
    )
    hall.receive("plant/7/agv/v2/acme/cleared/connection", b"")
    [(topic, body)] = hall.sent
    assert (topic, body["version"]) == ("plant/7/agv/v2.0.0/acme/007/instantActions", "2.0.1")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('interface = "a/#"', "must not hold '#'"),
        ("interface = []", "must not be empty"),
        ('mapid = "a"', "did you mean 'map_id'"),
        ("base_nodes = 0", "base_nodes"),
        ("action_parameters = { height = nan }", "finite"),
        ("action_parameters = { day = 2026-01-01 }", "day"),
    ],
)
def test_wrong_settings_are_named(tmp_path, line, cause):
    (tmp_path / "site.toml").write_text(f"[vda5050]\n{line}\n")
    with pytest.raises(InputError, match=cause):
        load_settings(tmp_path / "site.toml")


def test_the_example_passes_the_check_without_a_warning():
    assert dispatcher_json("check", "--config", EXAMPLE / "settings.toml")["warnings"] == []
