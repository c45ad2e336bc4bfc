"""What people can tell a running site, carried out by VDA 5050 vehicles."""

import pytest

from dispatcher.layout.model import Edge, Layout, Node, Station
from tests.protocols.vda5050.hall import Hall, parameter_of, route_of


def ladder(one_way=False):
    """Two aisles, a0 to a8 and b0 to b8, joined at every node. Each has a charger at its start."""
    nodes = [Node(f"{row}{n}", 10 * n, y) for row, y in (("a", 0), ("b", 10)) for n in range(9)]
    edges = [Edge(f"a{n}", f"a{n + 1}", 10, one_way=one_way) for n in range(8)]
    edges += [Edge(f"b{n}", f"b{n + 1}", 10) for n in range(8)] + [
        Edge(f"a{n}", f"b{n}", 10) for n in range(9)
    ]
    return Layout(nodes, edges, [Station("C1", ("a0",), "charger"), Station("C2", ("b0",), "charger")])


@pytest.fixture
def hall(version):
    """Only the tests that bring a new kind of message pay for the check against the schemas."""
    hall = Hall(version, layout=ladder())
    hall.checks_schemas = False
    return hall


def under_load(hall, dropoff="a8", **traits):
    agv = hall.add("A", "a0", **traits)
    hall.submit("j", "a1", dropoff)
    hall.until(lambda: agv.load)
    hall.run(1)
    return agv


def order_count(hall):
    return len({order["orderId"] for order in hall.orders("A")})


def crossed(agv, start, end):
    return f" {start} {end} " in f" {' '.join(agv.visited)} "


@pytest.mark.parametrize("whom", ["vehicle", "fleet"])
def test_a_paused_vehicle_stands_over_a_restart_and_then_finishes_its_order(hall, whom):
    agv = under_load(hall)
    tell = hall.command_site if whom == "fleet" else lambda action: hall.command("A", action)
    tell("pause")
    hall.run(1)
    x = agv.x
    hall.run(100)
    hall.restart()
    hall.run(100)
    assert agv.paused and agv.x == x
    tell("resume")
    hall.until_state("j", "done")
    assert "held" not in hall.changes("j") and order_count(hall) == 1
    assert len(hall.instants("A", "stopPause")) == 1 and not hall.notices("order_failed")


def test_a_pause_and_its_end_are_sent_until_they_arrive(hall):
    agv = under_load(hall)
    hall.checks_schemas = True
    for action in ("pause", "resume"):
        hall.lose(lambda topic, body: topic.endswith("instantActions"))
        hall.command("A", action)
        hall.run(3)
        hall.mend_network()
        hall.until(lambda: agv.paused == (action == "pause"), within_s=5)  # noqa: B023
    hall.until_state("j", "done")


def test_a_pause_that_is_ended_on_the_vehicle_is_begun_again(hall):
    agv = under_load(hall)
    hall.command("A", "pause")
    hall.run(2)
    agv.paused, agv.has_news = False, True
    hall.until(lambda: agv.paused, within_s=2)


def test_a_pause_by_the_vehicles_own_button_is_not_ended_by_us(hall):
    agv = hall.add("A", "a0", paused=True)
    for action in ("pause", "resume"):
        hall.command_site(action)
        hall.run(5)
    assert agv.paused and "paused" in hall.why_unavailable("A")


def test_a_vehicle_that_cannot_pause_stops_at_the_end_of_its_base_with_a_warning(hall):
    agv = under_load(hall, failing={"startPause", "stopPause"})
    hall.command("A", "pause")
    hall.run(100)
    (warning,) = hall.notices("order_failed")
    assert agv.last_node == "a4" and "startPause" in warning.reason
    hall.command("A", "resume")
    hall.until_state("j", "done")


@pytest.mark.parametrize("dropoff", [None, "b2"])
@pytest.mark.parametrize("mishap", ["manual", "failed drop"])
def test_a_held_load_is_delivered_after_a_resume(hall, mishap, dropoff):
    agv = under_load(hall, "a5", failing={"drop"} if mishap == "failed drop" else set())
    if mishap == "manual":
        agv.switch_to("MANUAL")
        hall.run(2)
        agv.x, agv.y, agv.last_node = 30, 10, ""
        agv.switch_to("AUTOMATIC")
    hall.until(lambda: hall.job("j").held)
    agv.failing = set()
    hall.restart()
    hall.run(30)
    assert order_count(hall) == 1
    hall.resolve("j", "resume", dropoff=dropoff)
    hall.until_state("j", "done")
    assert agv.handled == [("pick", "j", "a1"), ("drop", "j", dropoff or "a5")]


def test_a_drop_that_fails_again_is_held_again(hall):
    under_load(hall, "a2", failing={"drop"})
    for orders in (1, 2):
        hall.run(40)
        assert hall.job("j").held and order_count(hall) == orders
        hall.resolve("j", "resume")


def test_a_resume_while_the_vehicle_is_still_in_manual_waits_for_it(hall):
    agv = under_load(hall)
    agv.switch_to("MANUAL")
    hall.run(2)
    hall.resolve("j", "resume")
    hall.run(10)
    agv.switch_to("AUTOMATIC")
    hall.until_state("j", "done")


@pytest.mark.parametrize("is_held", [True, False])
def test_a_job_that_a_person_has_finished_frees_its_vehicle(hall, is_held):
    agv = under_load(hall, failing={"drop"})
    hall.until(lambda: hall.job("j").held or not is_held)
    agv.load, agv.failing, agv.has_news = None, set(), True
    hall.resolve("j", "done")
    assert hall.states["j"].state == "done"
    hall.submit("k", "b4", "b5")
    hall.until_state("k", "done")
    assert [load for _, load, _ in agv.handled] == ["j", "k", "k"]


@pytest.mark.parametrize(("dropoff", "cancels"), [("a8", 0), ("a3", 1)])
@pytest.mark.parametrize("new_dropoff", ["b6", "a4"])
def test_a_new_dropoff_replaces_the_horizon_and_cancels_only_what_is_released(
    hall, dropoff, cancels, new_dropoff
):
    agv = under_load(hall, dropoff)
    hall.update("j", dropoff=new_dropoff)
    hall.until_state("j", "done")
    assert agv.handled[1:] == [("drop", "j", new_dropoff)] and not agv.refusals
    # The base ends at a4, and a released node can gain no action.
    assert len(hall.instants("A", "cancelOrder")) == max(cancels, new_dropoff == "a4")


@pytest.mark.parametrize("dropoff", ["a8", "a3"])
def test_new_parameters_reach_the_drop(hall, dropoff):
    under_load(hall, dropoff)
    hall.update("j", dropoff_parameters={"height": 2.5})
    hall.until_state("j", "done")
    assert parameter_of(hall.orders("A")[-1], "height") == [2.5]


@pytest.mark.parametrize("pickup", ["a2", "a6"])
def test_a_new_pickup_is_driven_to(hall, pickup):
    agv = hall.add("A", "a0")
    hall.submit("j", pickup, "a8")
    hall.run(2)
    hall.update("j", pickup="b5")
    hall.until_state("j", "done")
    assert agv.handled == [("pick", "j", "b5"), ("drop", "j", "a8")]


def test_a_change_that_does_not_concern_the_order_sends_nothing(hall):
    under_load(hall)
    sent = len(hall.sent)
    hall.update("j", description="urgent")
    hall.command_site("close", edge=("b7", "b8"))
    hall.step()
    assert len(hall.sent) == sent


def test_a_vehicle_is_sent_to_a_place_and_back_and_told_to_charge(hall):
    agv = hall.add("A", "a2", battery_pct=60)
    for place in ("a3", "a2", "a3"):
        hall.command("A", "send", place)
        hall.until(lambda: agv.last_node == place and not agv.is_busy, within_s=10)  # noqa: B023
        hall.run(1)
    hall.command("A", "charge")
    hall.until(lambda: agv.charging, within_s=30)


def test_a_removed_vehicle_stays_away_until_it_reports_and_its_charger_is_free(version):
    layout = ladder()
    hall = Hall(version, layout=Layout(layout.nodes, layout.edges, [layout.stations["C1"]]))
    towed = hall.add("A", "a1", battery_pct=5)
    hall.until(lambda: towed.charging)
    hall.run(1)
    del hall.vehicles["A"]
    hall.receive(towed.prefix + "connection", {"connectionState": "OFFLINE"})
    other = hall.add("B", "a3", battery_pct=5)
    hall.command("A", "remove")
    hall.until(lambda: other.charging)
    assert list(hall.engine.fleet.vehicles) == ["B"]
    hall.vehicles["A"], towed.has_news = towed, True
    hall.until(lambda: "A" in hall.engine.fleet.vehicles, within_s=5)


@pytest.mark.parametrize("pickup", ["a1", "a3", "a7"], ids=["loaded", "pick released", "empty"])
@pytest.mark.parametrize("closed", [{"edge": ("a5", "a6")}, {"place": "a6"}])
def test_a_closure_in_the_horizon_is_driven_round_without_a_cancel(hall, pickup, closed):
    agv = hall.add("A", "a0")
    hall.submit("j", pickup, "a8")
    hall.run(9.5)
    hall.command_site("close", **closed)
    assert "a5 (a6)" not in route_of(hall.orders("A")[-1]).replace("(a5)", "a5")
    hall.until_state("j", "done")
    assert not crossed(agv, "a5", "a6") and len(agv.handled) == 2
    assert order_count(hall) == 1 and not hall.instants("A", "cancelOrder") and not agv.refusals


@pytest.mark.parametrize("edge", [("a1", "a2"), ("a2", "a3")])
def test_a_closure_in_the_base_takes_a_cancel_and_a_new_order(hall, edge):
    agv = under_load(hall)
    hall.command_site("close", edge=edge)
    hall.until_state("j", "done")
    assert not crossed(agv, *edge) and "b2" in agv.visited and order_count(hall) == 2
    assert "held" not in hall.changes("j") and not hall.notices("order_failed")


def test_via_stops_that_are_behind_the_base_are_not_visited_again_after_a_closure(hall):
    agv = hall.add("A", "a0")
    hall.submit("j", "a1", "a8", via=("a2", "a7"))
    hall.until(lambda: agv.load)
    hall.command_site("close", edge=("a5", "a6"))
    hall.until_state("j", "done")
    assert agv.visited.count("a2") == agv.visited.count("a7") == 1


@pytest.mark.parametrize("place", ["a3", "a8"])
def test_a_load_that_is_cut_off_waits_and_goes_on_when_the_way_opens(hall, place):
    agv = under_load(hall, place)
    hall.command_site("close", place=place)
    hall.run(100)
    assert place not in agv.visited and hall.job("j").needs_person
    hall.command_site("open", place=place)
    hall.until_state("j", "done")
    assert len(agv.handled) == 2


@pytest.mark.parametrize("pickup", ["a1", "a6"], ids=["loaded", "empty"])
def test_an_aisle_that_a_vehicle_finds_blocked_is_closed_and_all_go_round(hall, pickup):
    first = hall.add("A", "a0", obstacles={("a3", "a4")})
    hall.submit("j", pickup, "a8")
    hall.until_state("j", "done")
    second = hall.add("B", "a2", obstacles={("a3", "a4")})
    hall.submit("k", "a2", "a5", vehicle="B")
    hall.until_state("k", "done")
    assert len(hall.notices("aisle_blocked")) == len(hall.notices("order_failed")) == 1
    assert "b4" in first.visited and "b4" in second.visited
    assert not hall.notices("vehicle_rested") and "held" not in hall.changes("j")


def test_a_loaded_vehicle_does_not_back_out_of_a_blocked_one_way_aisle(version):
    hall = Hall(version, layout=ladder(one_way=True))
    agv = under_load(hall, obstacles={("a3", "a4")})
    hall.until(lambda: hall.job("j").needs_person)
    hall.run(60)
    assert 30 < agv.x < 40 and order_count(hall) <= 2
    agv.obstacles = set()
    hall.command_site("open", edge=("a3", "a4"))
    hall.resolve("j", "resume")
    hall.until_state("j", "done")


def test_a_vendors_error_type_can_mean_a_blocked_way():
    hall = Hall(layout=ladder(), vda5050={"blocked_way_errors": ["pathBlocked"]})
    agv = under_load(hall, speed_mps=0.1)
    agv.is_stuck, agv.is_driving = True, False
    agv.add_error("PATH_BLOCKED")
    hall.run(1)
    assert "a1" in hall.notices("aisle_blocked")[0].reason


def test_a_charger_that_fails_is_reported_and_the_vehicle_goes_to_another(hall):
    agv = hall.add("A", "a1", battery_pct=10, failing={"startCharging"})
    hall.until(lambda: hall.notices("charger_failed"))
    agv.failing = set()
    hall.until(lambda: agv.charging, within_s=30)
    assert agv.last_node == "b0" and len(hall.notices("charger_failed")) == 1


def test_a_resume_right_after_a_pause_that_arrives_late_leaves_no_vehicle_paused(hall):
    under_load(hall)
    hall.network = lambda topic, body: [1.5] if "startPause" in str(body.get("actions")) else [0]
    hall.command("A", "pause")
    hall.command("A", "resume")
    hall.until_state("j", "done")


def test_a_vehicle_that_reports_but_stands_still_is_named_and_its_job_moves():
    hall = Hall()
    hall.add("A", "S0", is_stuck=True)
    hall.add("B", "N6")
    hall.submit("j", "wrapper", "goods-out")
    assert hall.until_state("j", "assigned").vehicle == "A"
    assert hall.until_state("j", "done", within_s=900).vehicle == "B"
    assert [notice.vehicle for notice in hall.notices("vehicle_stalled")] == ["A"]
