from dispatcher.core.model import events
from dispatcher.core.model.specs import VehicleSpec
from dispatcher.layout.model import Edge, Layout, Node, Station
from tests.protocols.vda5050.hall import Hall, actions_of, route_of


def parameters_of(action):
    return {each["key"]: each["value"] for each in action.get("actionParameters", [])}


def test_a_job_is_one_order_whose_base_grows_ahead_of_the_vehicle(hall):
    agv = hall.add("A", "S0")
    hall.submit("j", "wrapper", "rack-a")
    hall.until_state("j", "done")
    assert [route_of(order) for order in hall.orders("A")] == [
        "S0 S1 S2 S3 (S4) (S5) (S6) (N6) (N5) (N4)",
        "S3 S4 (S5) (S6) (N6) (N5) (N4)",
        "S4 S5 S6 (N6) (N5) (N4)",
        "S6 N6 (N5) (N4)",
        "N6 N5 (N4)",
        "N5 N4",
    ]
    assert [order["orderUpdateId"] for order in hall.orders("A")] == list(range(6))
    assert agv.handled == [("pick", "j", "S5"), ("drop", "j", "N4")]
    assert hall.changes("j") == ["assigned", "started", "done"]
    assert agv.refusals == []


def test_the_job_is_committed_in_the_very_step_that_releases_its_pick(hall):
    hall.add("A", "S0")
    hall.submit("j", "wrapper", "rack-a")
    while hall.states["j"].state != "started":
        assert hall.job("j").is_committed == any(actions_of(order) for order in hall.orders("A"))
        hall.step()


def test_parameters_come_from_the_settings_then_the_station_then_the_job(version):
    given = {"stationType": "rack", "loadType": "box", "height": 0, "side": "left", "lhd": "fork"}
    hall = Hall(version, vda5050={"action_parameters": given, "pick_action": "lift"})
    hall.add("A", "S0")
    hall.submit("j", "goods-in", "rack-a", action_parameters={"side": "right", "lhd": None})
    hall.run(1)
    pick, drop = actions_of(hall.orders("A")[0], released=False)
    common = {"stationType": "rack", "loadType": "box", "side": "right", "loadId": "j"}
    assert (pick["actionType"], parameters_of(pick)) == (
        "lift",
        common | {"height": 0, "stationName": "goods-in"},
    )
    assert (drop["actionType"], parameters_of(drop)) == (
        "drop",
        common | {"height": 1.2, "stationName": "rack-a"},
    )


def test_only_versions_that_require_a_station_and_load_type_get_default_ones(hall, version):
    hall.add("A", "S0")
    hall.submit("j", "goods-in", "wrapper")
    hall.run(1)
    required = {} if version == "3.0.0" else {"stationType": "floor", "loadType": "EPAL"}
    assert parameters_of(actions_of(hall.orders("A")[0])[0]) == required | {
        "loadId": "j",
        "stationName": "goods-in",
    }


def test_via_stops_are_passed_and_a_job_on_the_spot_picks_and_drops_there(hall):
    agv = hall.add("A", "S0")
    hall.submit("far", "goods-in", "S1", via=("goods-out",))
    hall.until_state("far", "done")
    assert "N6" in agv.visited
    hall.submit("spot", "S1", None)
    hall.until_state("spot", "done")
    assert route_of(hall.orders("A")[-1]) == "S1"
    assert agv.handled[2:] == [("pick", "spot", "S1"), ("drop", "spot", "S1")]


def test_an_empty_vehicle_is_redirected_by_its_horizon_without_a_stop(hall):
    agv = hall.add("A", "S0")
    hall.submit("far", "goods-out", "rack-a")
    hall.run(2)
    hall.cancel("far")
    hall.submit("near", "N2", "rack-b")
    hall.until_state("near", "done")
    assert agv.visited == ["S0", "S1", "S2", "S3", "N3", "N2", "N1"]
    assert len({order["orderId"] for order in hall.orders("A")}) == 1
    assert not hall.instants("A", "cancelOrder") and not agv.refusals


def test_a_job_goes_to_a_nearer_vehicle_until_its_pick_is_released(hall):
    far = hall.add("A", "S0")
    hall.submit("j", "goods-out", "rack-a")
    hall.run(2)
    near = hall.add("B", "S6")
    assert hall.until_state("j", "done").vehicle == "B"
    assert (far.last_node, far.is_busy, far.handled, len(near.handled)) == ("S3", False, [], 2)


def test_a_job_whose_pick_is_released_goes_to_no_other_vehicle(hall):
    hall.add("A", "S2")
    hall.submit("j", "wrapper", "rack-a")
    hall.run(1)
    hall.add("B", "S5")
    assert hall.until_state("j", "done").vehicle == "A"
    assert hall.orders("B") == []


def test_a_pickup_at_the_end_of_the_base_takes_a_new_order_there(version):
    hall = Hall(version, timeouts={"accept_s": 5})
    agv = hall.add("A", "S0")
    hall.submit("far", "goods-out", "rack-a")
    hall.run(2)
    hall.cancel("far")
    hall.submit("j", "S3", "wrapper")
    hall.until_state("j", "done")
    assert hall.changes("j") == ["assigned", "started", "done"]
    assert route_of(hall.orders("A")[-1]) == "S3 S4 S5" and not agv.refusals


def test_a_released_pick_is_cancelled_and_the_next_order_begins_between_nodes(hall):
    agv = hall.add("A", "S2")
    hall.submit("j", "wrapper", "rack-a")
    hall.run(2)
    hall.cancel("j")
    assert hall.states["j"].change == "cancelling"
    hall.until_state("j", "cancelled", within_s=2)
    hall.submit("k", "S4", "wrapper")
    hall.until_state("k", "done")
    first, second = next(o for o in hall.orders("A") if o["orderId"] == agv.order_id)["nodes"][:2]
    assert 20 < first["nodePosition"]["x"] < 25 and second["nodeId"] == "S3"
    assert [load for _, load, _ in agv.handled] == ["k", "k"] and not agv.refusals


def test_a_vehicle_a_little_off_its_node_gets_a_deviation_that_covers_it(hall):
    agv = hall.add("A", "S0", x=0.2)
    hall.submit("j", "goods-in", "S1")
    hall.until_state("j", "done")
    assert route_of(hall.orders("A")[0]) == "S0 S1" and not agv.refusals


def test_a_vehicle_that_knows_only_its_last_node_is_served(hall):
    hall.add("A", "S0", extra={"agvPosition": None, "mobileRobotPosition": None})
    hall.submit("j", "S1", "S2")
    hall.until_state("j", "done")


def test_a_vehicle_that_lists_no_horizon_is_not_taken_to_have_lost_its_order():
    hall = Hall(vda5050={"base_nodes": 1})
    hall.add("A", "S0")

    def without_horizon(topic, body):
        body.get("nodeStates", [])[:] = [node for node in body.get("nodeStates", []) if node["released"]]
        return [0]

    hall.network = without_horizon
    hall.submit("j", "wrapper", "rack-a")
    hall.until_state("j", "done")
    assert not hall.notices("order_failed")


def test_a_request_for_more_base_is_granted_within_a_bound(hall):
    hall.add("A", "S0", is_stuck=True, extra={"newBaseRequest": True})
    hall.submit("j", "goods-out", "rack-a")
    hall.run(10)
    assert [route_of(order) for order in hall.orders("A")] == ["S0 S1 S2 S3 S4 S5 S6 (N6) (N5) (N4)"]


def test_edges_carry_the_layouts_id_and_speed_limit(hall, version):
    hall.add("A", "S3")
    hall.submit("j", "N3", "N2")
    hall.run(1)
    slow, plain = hall.orders("A")[0]["edges"]
    key = "maximumSpeed" if version == "3.0.0" else "maxSpeed"
    assert (slow["edgeId"], slow[key], plain["edgeId"], key in plain) == ("cross-aisle", 0.8, "N3-N2", False)


def test_a_nodes_map_is_the_layouts_else_the_settings_else_the_vehicles():
    layout = Layout([Node("a", 0, 0), Node("b", 9, 0, "upstairs")], [Edge("a", "b", 9)])
    for settings, expected in (({}, "hall"), ({"map_id": "ground"}, "ground")):
        hall = Hall(layout=layout, vda5050=settings)
        hall.add("A", "a", extra={"agvPosition": {"x": 0, "y": 0}} if settings else {})
        hall.submit("j", "a", "b")
        hall.run(1)
        assert [node["nodePosition"]["mapId"] for node in hall.orders("A")[0]["nodes"]] == [
            expected,
            "upstairs",
        ]


def test_a_route_keeps_to_the_edges_of_the_vehicles_type():
    nodes = [Node("a", 0, 0), Node("b", 10, 0), Node("c", 5, 5)]
    edges = [Edge("a", "b", 10, vehicle_types=("small",)), Edge("a", "c", 7), Edge("c", "b", 7)]
    hall = Hall(
        layout=Layout(nodes, edges, [Station("out", ("b",))]), listed=[VehicleSpec("A", vehicle_type="big")]
    )
    hall.add("A", "a")
    hall.submit("j", "a", "out")
    hall.run(1)
    assert route_of(hall.orders("A")[0]) == "a c b"


def test_versions_and_native_vehicles_share_one_fleet():
    hall = Hall()
    places = {"2.0.0": "S0", "2.1.0": "S3", "3.0.0": "N6"}
    for version, node in places.items():
        hall.add(version, node, version)
        hall.submit(f"at-{node}", node, "rack-b")
    hall.apply(events.VehicleReported(hall.now_s, "forklift", "idle", "N2"))
    hall.submit("native", "N2", "rack-b")
    hall.run(1)
    assert hall.states["native"].vehicle == "forklift" and not hall.orders("forklift")
    hall.apply(events.VehicleReported(hall.now_s, "forklift", "unavailable", "N1", done="native"))
    for version, node in places.items():
        assert hall.until_state(f"at-{node}", "done").vehicle == version
