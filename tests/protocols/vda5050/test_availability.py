from itertools import pairwise

import pytest

from dispatcher.core.model.specs import VehicleSpec
from dispatcher.layout.model import Edge, Layout, Node
from tests.protocols.vda5050.hall import Hall, route_of


def for_both(v2, v3, part):
    return {v2: part, v3: part}


FATAL = {"errors": [{"errorType": "motor", "errorLevel": "FATAL"}]}
BLOCKED = {"safetyState": {"fieldViolation": True}}
HINDRANCES = [
    ("MANUAL", {"operatingMode": "MANUAL"}),
    ("INTERVENED", {"operatingMode": "INTERVENED"}),
    ("fatal error 'motor'", FATAL),
    ("emergency stop", {"safetyState": {"eStop": "REMOTE"}}),
    ("emergency stop", {"safetyState": {"activeEmergencyStop": "MANUAL"}}),
    ("protective field", BLOCKED),
    ("paused", {"paused": True}),
    ("not localised", for_both("agvPosition", "mobileRobotPosition", {"positionInitialized": False})),
    ("off the layout", for_both("agvPosition", "mobileRobotPosition", {"x": 900, "y": 0, "mapId": "hall"})),
    ("carries a load", {"loads": [{}]}),
    ("the order 'theirs'", {"orderId": "theirs", "nodeStates": [{"sequenceId": 2, "released": True}]}),
    ("battery is low", for_both("batteryState", "powerSupply", {"batteryCharge": 5})),
]


def tell(vehicle, extra):
    vehicle.extra, vehicle.has_news = extra, True


@pytest.mark.parametrize(("reason", "extra"), HINDRANCES)
def test_a_hindered_vehicle_gets_no_job_until_it_is_well(hall, reason, extra):
    agv = hall.add("A", "S0", extra=extra)
    hall.submit("j", "S2", "S3")
    hall.run(5)
    assert hall.states["j"].state == "queued" and reason in hall.states["j"].reason
    assert not hall.instants("A", "cancelOrder")
    tell(agv, {})
    hall.until_state("j", "done")


def test_a_warning_is_no_hindrance(hall):
    hall.add("A", "S0", extra={"errors": [{"errorType": "dirtyLens", "errorLevel": "WARNING"}]})
    hall.submit("j", "S1", "S2")
    hall.until_state("j", "done")


def test_a_vehicle_on_another_map_is_not_placed_by_its_coordinates():
    hall = Hall(vda5050={"map_id": "yard"})
    hall.add("A", "S0", x=5)
    assert "the map 'hall'" in hall.why_unavailable("A")


def test_a_short_blockage_costs_no_job_but_a_long_one_does(hall):
    agv = hall.add("A", "N0")
    hall.submit("j", "goods-out", "rack-a")
    hall.run(2)
    agv.is_stuck = True
    tell(agv, BLOCKED)
    hall.run(29)
    assert hall.changes("j") == ["assigned"]
    hall.until_state("j", "queued", within_s=15)


def test_an_update_refused_during_a_blockage_is_sent_again_afterwards(hall):
    agv = hall.add("A", "S0")
    hall.submit("j", "wrapper", "rack-a")
    hall.network = lambda topic, body: [0.25]
    hall.until(lambda: len(hall.orders("A")) == 2)
    agv.refuses = True
    tell(agv, BLOCKED)
    hall.run(25)
    agv.refuses = False
    tell(agv, {})
    hall.until_state("j", "done")
    assert agv.refusals == ["unable"] and not hall.instants("A", "cancelOrder")


def test_a_breakdown_before_the_pickup_frees_the_job_once_the_cancel_is_confirmed(hall):
    agv = hall.add("A", "S2")
    hall.submit("j", "wrapper", "rack-a")
    hall.run(2)
    hall.add("B", "S0")
    tell(agv, FATAL)
    assert hall.until_state("j", "done").vehicle == "B"
    assert "held" not in hall.changes("j") and not agv.is_busy


def test_a_critical_error_under_load_leads_to_a_new_order_by_the_remaining_stops():
    hall = Hall("3.0.0")
    agv = hall.add("A", "S0")
    hall.submit("j", "S1", "N2", via=("S2", "goods-out"))
    hall.until(lambda: agv.last_node == "S3")
    agv.add_error("NODE_UNREACHABLE", "CRITICAL")
    hall.until_state("j", "done")
    assert agv.visited.count("S2") == 1 and "N6" in agv.visited and len(agv.handled) == 2
    assert len({order["orderId"] for order in hall.orders("A")}) == 2


@pytest.mark.parametrize("connection", ["OFFLINE", "CONNECTIONBROKEN", "CONNECTION_BROKEN", "HIBERNATING"])
def test_a_lost_connection_frees_a_job_at_once_unless_its_pick_is_released(connection):
    hall = Hall()
    near, far = hall.add("near", "S3"), hall.add("far", "N0")
    hall.submit("bound", "wrapper", "S6", vehicle="near")
    hall.submit("loose", "goods-out", "rack-a", vehicle="far")
    hall.run(2)
    hall.lose(lambda topic, body: True)
    for agv in (near, far):
        hall.receive(agv.prefix + "connection", {"connectionState": connection})
    assert (hall.states["bound"].change, hall.states["loose"].change) == ("held", "requeued")
    hall.run(120)
    hall.mend_network()
    hall.until_state("bound", "done")
    hall.until_state("loose", "done")
    assert len(near.handled) == len(far.handled) == 2


def test_a_silent_vehicle_is_lost_and_nothing_is_said_in_its_name(hall):
    hall.add("A", "S0")
    hall.lose(lambda topic, body: True)
    hall.run(46)
    sent = len(hall.sent)
    hall.run(100)
    assert hall.why_unavailable("A") == "it is silent" and len(hall.sent) == sent


def test_one_lost_heartbeat_does_not_lose_the_vehicle(hall):
    hall.add("A", "S0")
    hall.run(2)
    until_s = hall.now_s + 30
    hall.lose(lambda topic, body: hall.now_s < until_s)
    hall.run(100)
    assert not hall.notices("vehicle_lost")


def test_a_retained_state_is_no_proof_of_life(hall):
    agv = hall.add("A", "S0")
    hall.receive("uagv/v2/acme/ghost/state", agv.state(hall.now_s), retained=True)
    assert list(hall.engine.fleet.vehicles) == ["A"]


@pytest.mark.parametrize(("listed_kg", "expected_kg"), [(None, 800), (500, 500), (2000, 800)])
def test_the_lower_of_the_factsheets_and_the_fleet_files_load_limit_holds(version, listed_kg, expected_kg):
    hall = Hall(version, listed=[VehicleSpec("A", capacity_kg=listed_kg)])
    most, by_type = (
        ("maximumLoadMass", "maximumWeight") if version == "3.0.0" else ("maxLoadMass", "maxWeight")
    )
    sets = [{"loadType": "EPAL", by_type: 800}, {"loadType": "box", by_type: 50}]
    factsheet = {"typeSpecification": {most: 1000}, "loadSpecification": {"loadSets": sets}}
    hall.receive(f"uagv/v{version[0]}/acme/A/factsheet", factsheet, retained=True)
    hall.add("A", "S0")
    hall.submit("heavy", "S0", "S1", weight_kg=expected_kg + 1)
    hall.submit("light", "S0", "S1", weight_kg=expected_kg)
    hall.until_state("light", "done")
    assert "capacity" in hall.states["heavy"].reason and not hall.instants("A", "factsheetRequest")


def test_the_factsheets_order_length_and_interval_are_kept_to(hall, version):
    agv = hall.add("A", "S0")
    assert len(hall.instants("A", "factsheetRequest")) == 1
    names = (
        ("maximumArrayLengths", "minimumOrderInterval") if agv.v3 else ("maxArrayLens", "minOrderInterval")
    )
    limits = {names[0]: {"order.nodes": 4}, "timing": {names[1]: 8}}
    hall.receive(agv.prefix + "factsheet", {"version": version, "protocolLimits": limits})
    sent_s = []
    hall.lose(lambda topic, body: topic.endswith("order") and sent_s.append(hall.now_s))
    hall.submit("j", "S2", "rack-b", via=("goods-out",))
    hall.until_state("j", "done")
    assert max(len(order["nodes"]) for order in hall.orders("A")) == 4
    assert min(later - earlier for earlier, later in pairwise(sent_s)) >= 8


def test_the_factsheets_series_is_the_vehicle_type_where_the_layout_names_it():
    nodes = [Node("a", 0, 0), Node("b", 10, 0), Node("c", 5, 5)]
    edges = [
        Edge("a", "b", 10, vehicle_types=("acme.small",)),
        Edge("a", "c", 7, vehicle_types=("acme.big",)),
    ]
    hall = Hall(layout=Layout(nodes, [*edges, Edge("c", "b", 7)]))
    hall.receive(hall.add("A", "a").prefix + "factsheet", {"typeSpecification": {"seriesName": "big"}})
    hall.submit("j", "a", "b")
    hall.run(1)
    assert route_of(hall.orders("A")[0]) == "a c b"


def test_a_low_vehicle_charges_and_is_told_to_stop_before_its_next_order(hall):
    agv = hall.add("A", "S0", battery_pct=10)
    hall.submit("j", "S2", "S3")
    hall.until(lambda: agv.charging)
    assert agv.last_node == "C1" and hall.states["j"].state == "queued"
    hall.until_state("j", "done")
    assert agv.battery_pct >= 80 and not agv.refusals and len(hall.instants("A", "stopCharging")) == 1


def test_the_only_charger_is_tried_again_some_time_after_it_has_failed(hall):
    agv = hall.add("A", "C1", battery_pct=10, failing={"startCharging"})
    hall.run(50)
    assert len(hall.orders("A")) == len(hall.notices("order_failed")) == 1
    agv.failing = set()
    hall.until(lambda: agv.charging, within_s=hall.settings.timeouts.closure_s)


def test_an_idle_vehicle_parks_once_and_a_job_turns_it_on_the_way(version):
    hall = Hall(version, parking={"after_idle_s": 1})
    agv = hall.add("A", "N2")
    hall.run(3)
    assert route_of(hall.orders("A")[0]).endswith("(P1)")
    hall.submit("j", "S3", "S4")
    hall.until_state("j", "done")
    assert "P1" not in agv.visited and not hall.instants("A", "cancelOrder")
    hall.until(lambda: agv.last_node == "P3")
    orders = len(hall.orders("A"))
    hall.run(200)
    assert len(hall.orders("A")) == orders


def test_a_long_list_of_ended_instant_actions_is_cleared():
    hall = Hall("3.0.0")
    agv = hall.add("A", "S0")
    for _ in range(30):
        hall.restart()
        hall.run(1)
    assert hall.instants("A", "clearInstantActions") and len(agv.instants) < 12


def test_a_vehicle_that_docks_beside_the_chargers_node_is_left_to_charge():
    hall = Hall(battery={"low_pct": 1, "resume_pct": 100})
    agv = hall.add("A", "S1", battery_pct=0)
    hall.until(lambda: agv.charging)
    agv.x += 1.5
    hall.run(95)
    assert len(hall.orders("A")) == 1 and agv.charging
