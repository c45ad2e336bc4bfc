"""Orders keep to the factsheet, and to the settings of the vehicle's type and serial number."""

import pytest
from pydantic import ValidationError

from dispatcher.core.model.specs import VehicleSpec
from dispatcher.layout.model import Edge, Layout, Node
from tests.protocols.vda5050.hall import Hall, actions_of, parameter_of, route_of

NUMBERED = Layout(
    [Node(str(n), 10 * n, 0) for n in range(6)], [Edge(str(n), str(n + 1), 10) for n in range(5)]
)


def features(agv, fields=(), **actions):
    """Each action is given with the keys of its parameters."""
    listed = [
        {"actionType": name, "actionScopes": ["NODE"], "actionParameters": [{"key": key} for key in keys]}
        for name, keys in ({"pick": (), "drop": ()} | actions).items()
        if keys is not None
    ]
    optional = [{"parameter": name, "support": "SUPPORTED"} for name in fields]
    key = "mobileRobotActions" if agv.v3 else "agvActions"
    return {"protocolFeatures": {"optionalParameters": optional, key: listed}}


def limits(agv, arrays=None, id_length=0, is_numerical=False):
    names = (
        ("maximumArrayLengths", "maximumStringLengths", "maximumIdLength")
        if agv.v3
        else ("maxArrayLens", "maxStringLens", "idLen")
    )
    strings = {names[2]: id_length, "idNumericalOnly": is_numerical}
    return {"protocolLimits": {names[0]: arrays or {}, names[1]: strings}}


def publish(hall, agv, factsheet):
    hall.receive(agv.prefix + "factsheet", factsheet | {"version": agv.version})


def has_speed_limit(hall, serial="A"):
    edges = [edge for order in hall.orders(serial) for edge in order["edges"]]
    return any(key in edge for edge in edges for key in ("maxSpeed", "maximumSpeed"))


@pytest.mark.parametrize("is_listed", [True, False])
def test_only_the_optional_fields_that_are_listed_are_sent(hall, is_listed):
    agv = hall.add("A", "S3")
    speed = "order.edges.maximumSpeed" if agv.v3 else "order.edges.maxSpeed"
    publish(hall, agv, features(agv, [speed] if is_listed else ["order.edges.trajectory"]))
    for job in ("j", "k"):
        hall.submit(job, "S3", "N3")
        hall.until_state(job, "done")
    assert has_speed_limit(hall) == is_listed
    assert sum("Speed" in notice.reason for notice in hall.notices("field_not_supported")) == (not is_listed)


def test_a_factsheet_that_comes_in_mid_order_applies_from_the_next_order(hall):
    agv = hall.add("A", "S0")
    hall.submit("j", "S1", "N3")
    hall.run(2)
    publish(hall, agv, features(agv) | limits(agv, id_length=8))
    hall.until_state("j", "done")
    assert has_speed_limit(hall) and not agv.refusals and not hall.notices("order_failed")


def test_a_vehicle_without_the_drop_action_is_offered_no_job(hall):
    near, _ = hall.add("A", "S1"), hall.add("B", "N2")
    publish(hall, near, features(near, drop=None))
    hall.submit("j", "S1", "S2")
    assert hall.until_state("j", "done").vehicle == "B"
    assert hall.changes("j") == ["assigned", "started", "done"] and "'drop'" in hall.why_unavailable("A")


def test_a_job_with_a_parameter_that_the_factsheet_lacks_is_not_sent_to_that_vehicle(hall):
    near, _ = hall.add("A", "S1"), hall.add("B", "S0")
    publish(hall, near, features(near, pick=["loadId"], drop=["loadId"]))
    hall.submit("high", "S1", "rack-a")
    assert hall.until_state("high", "done").vehicle == "B"
    assert not hall.orders("A") and not hall.notices("vehicle_rested")
    hall.submit("low", "goods-in", "S1", vehicle="A")
    hall.until_state("low", "done")
    assert not parameter_of(hall.orders("A")[0], "stationName")


@pytest.mark.parametrize(("id_length", "is_numerical"), [(8, False), (0, True), (4, True)])
def test_ids_are_as_short_as_the_vehicle_needs_also_over_a_cancel_and_a_restart(
    version, id_length, is_numerical
):
    hall = Hall(version, layout=NUMBERED)
    agv = hall.add("A", "0")
    publish(hall, agv, limits(agv, id_length=id_length, is_numerical=is_numerical))
    hall.sent.clear()
    hall.submit("j", "2", "5")
    hall.run(2)
    hall.cancel("j")
    hall.submit("k", "1", "5")
    hall.until_state("k", "started")
    hall.restart()
    hall.until_state("k", "done")

    def ids(part):
        if isinstance(part, list):
            return [name for each in part for name in ids(each)]
        own = [part[key] for key in ("orderId", "nodeId", "edgeId", "actionId", "startNodeId") if key in part]
        return own + ids([part.get(key, []) for key in ("nodes", "edges", "actions")])

    sent = ids([body for _, body in hall.sent])
    assert max(map(len, sent)) <= (id_length or 9) and (not is_numerical or all(map(str.isdigit, sent)))
    assert hall.states["j"].state == "cancelled" and not agv.refusals and not hall.notices("order_failed")


def test_a_route_over_a_node_whose_id_is_too_long_is_not_sent(hall):
    agv = hall.add("A", "S0")
    publish(hall, agv, limits(agv, is_numerical=True))
    hall.submit("j", "S1", "S2")
    hall.run(5)
    assert not hall.orders("A") and hall.job("j").needs_person


@pytest.mark.parametrize("most", [1, 2, 4])
def test_a_vehicle_never_holds_more_nodes_than_its_state_can_list(hall, most):
    agv = hall.add("A", "S0")
    publish(hall, agv, limits(agv, {"state.nodeStates": most}))
    hall.submit("j", "S3", "rack-a")
    held = []
    hall.until(lambda: held.append(len(agv.nodes)) or hall.states["j"].state == "done")
    assert max(held) == most and len(agv.handled) == 2 and not agv.refusals


def test_the_factsheets_size_is_the_vehicles_diameter(hall):
    agv = hall.add("A", "S0")
    publish(hall, agv, {"physicalParameters": {"width": 1.2, "length": 1.6}})
    assert hall.engine.fleet.profiles["A"].diameter_m == 2


@pytest.mark.parametrize(
    ("set_m", "listed_m", "warnings"), [(2.5, None, 1), (2.0, None, 0), (1.0, None, 0), (2.5, 2.2, 0)]
)
def test_a_factsheet_that_leaves_less_room_than_the_settings_is_warned_of(set_m, listed_m, warnings):
    hall = Hall(listed=[VehicleSpec("A", diameter_m=listed_m)], traffic={"vehicle_diameter_m": set_m})
    agv = hall.add("A", "S0")
    for _ in range(2):
        publish(hall, agv, {"physicalParameters": {"width": 1.2, "length": 1.6}})
    reasons = [notice.reason for notice in hall.notices("diameter_reduced")]
    assert ["2 m, which replaces 2.5 m" in reason for reason in reasons] == [True] * warnings


def test_a_mistake_in_the_factsheets_features_does_not_cost_its_load_limit(hall):
    agv = hall.add("A", "S0")
    broken = {"protocolFeatures": {"agvActions": [7], "optionalParameters": "all"}}
    publish(
        hall, agv, broken | {"typeSpecification": {"maxLoadMass": 300}, "physicalParameters": {"width": []}}
    )
    assert hall.engine.fleet.profiles["A"].capacity_kg == 300


def test_a_serial_numbers_settings_beat_its_types_which_beat_the_sites(version):
    settings = {
        "base_nodes": 2,
        "action_parameters": {"side": "left"},
        "types": {"tug": {"horizon_nodes": 0, "pick_action": "couple", "action_parameters": {"lhd": "hook"}}},
        "vehicles": {"B": {"base_nodes": 1, "omit_fields": ["order.edges.maxSpeed"]}},
    }
    hall = Hall(version, listed=[VehicleSpec("A", vehicle_type="tug")], vda5050=settings)
    for serial in "ABC":
        hall.add(serial, "S0")
    publish(hall, hall.vehicles["B"], {"typeSpecification": {"seriesName": "tug"}})
    for serial in "ABC":
        hall.submit(serial, "S3", "N3", vehicle=serial)
    hall.until(lambda: all("N3" in agv.visited for agv in hall.vehicles.values()))
    assert [route_of(hall.orders(serial)[0]) for serial in "ABC"] == [
        "S0 S1 S2",
        "S0 S1",
        "S0 S1 S2 (S3) (N3)",
    ]
    coupling = next(order for order in hall.orders("A") if actions_of(order))
    assert actions_of(coupling)[0]["actionType"] == "couple"
    assert (parameter_of(coupling, "side")[0], parameter_of(coupling, "lhd")[0]) == ("left", "hook")
    assert [has_speed_limit(hall, serial) for serial in "ABC"] == [True, False, True]


def test_the_settings_beat_the_factsheet(version):
    given = {"optional_fields": ["order.edges.maxSpeed"], "supported_actions": ["pick", "drop"]}
    hall = Hall(version, vda5050={"vehicles": {"A": given}})
    agv = hall.add("A", "S3")
    publish(hall, agv, features(agv, drop=None))
    hall.submit("j", "S3", "N3")
    hall.until_state("j", "done")
    assert has_speed_limit(hall)


def test_without_a_horizon_a_job_is_done_and_a_redirect_works(version):
    hall = Hall(version, vda5050={"horizon_nodes": 0, "base_nodes": 1})
    agv = hall.add("A", "S0")
    hall.submit("far", "goods-out", "rack-a")
    hall.run(2)
    hall.cancel("far")
    hall.submit("j", "S3", "rack-b")
    hall.until_state("j", "done")
    assert not any("(" in route_of(order) for order in hall.orders("A"))
    assert not agv.refusals and not hall.notices("order_failed")


def test_a_site_wide_key_under_a_vehicle_is_refused_by_name():
    with pytest.raises(ValidationError, match="unknown key 'interface'"):
        Hall(vda5050={"vehicles": {"A": {"interface": "x"}}})


def test_a_vehicle_that_lists_no_charging_action_is_only_driven_to_the_charger(hall):
    agv = hall.add("A", "S0")
    publish(hall, agv, features(agv))
    agv.battery_pct, agv.has_news = 10, True
    hall.until(lambda: agv.last_node == "C1")
    assert not any(actions_of(order) for order in hall.orders("A"))
