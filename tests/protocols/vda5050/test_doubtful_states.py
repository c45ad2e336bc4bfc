"""States that are invalid, contradict themselves, or tell only half of what has happened."""

import pytest

from tests.protocols.vda5050.hall import Hall


def rewrite_states(hall, change):
    def network(topic, body):
        if topic.endswith("/state"):
            change(body)
        return [0]

    hall.network = network


@pytest.mark.parametrize("was_seen_to_clear", [True, False])
def test_the_same_critical_error_on_a_second_order_holds_the_load(was_seen_to_clear):
    hall = Hall("3.0.0")
    agv = hall.add("A", "S0")
    hall.submit("j", "S1", "rack-a")
    hall.until(lambda: agv.last_node == "S2")
    first = agv.order_id
    agv.add_error("LOAD_SHIFTED", "CRITICAL")
    if not was_seen_to_clear:
        agv.extra = {"errors": list(agv.errors)}
    hall.until(lambda: agv.order_id != first)
    hall.run(1)
    agv.is_stuck = True
    agv.add_error("LOAD_SHIFTED", "CRITICAL")
    hall.until(lambda: agv.is_cancelled, within_s=30)
    agv.is_stuck = False
    hall.until(lambda: hall.job("j").held, within_s=5)
    assert "LOAD_SHIFTED" in hall.states["j"].reason
    assert len({order["orderId"] for order in hall.orders("A")}) == 2


@pytest.mark.parametrize("later", [{}, {"loads": None}])
@pytest.mark.parametrize("is_order_echoed", [True, False])
def test_nothing_is_concluded_from_a_state_in_startup(later, is_order_echoed):
    hall = Hall("3.0.0")
    agv = hall.add("A", "S2")
    hall.submit("j", "wrapper", "rack-a")
    hall.run(1 if is_order_echoed else 0)
    hall.lose(lambda topic, body: topic.endswith("state"))
    hall.until(lambda: agv.load)
    agv.reboot()
    agv.mode, agv.extra = "STARTUP", {"loads": [], "lastNodeId": "S2", "mobileRobotPosition": None}
    hall.mend_network()
    hall.add("B", "S4")
    hall.run(20)
    assert hall.job("j").held
    agv.mode, agv.extra, agv.has_news = "AUTOMATIC", later, True
    hall.run(60)
    assert hall.job("j").held and not hall.orders("B") and len(agv.handled) == 1 and not agv.refusals


def test_a_vehicle_that_starts_up_short_of_the_pickup_gets_its_order_anew():
    hall = Hall("3.0.0")
    agv = hall.add("A", "S2")
    hall.submit("j", "wrapper", "rack-a")
    hall.run(2)
    agv.reboot()
    hall.receive(agv.prefix + "state", agv.header(hall.now_s) | {"operatingMode": "STARTUP", "loads": 7})
    assert "STARTUP" in hall.why_unavailable("A")
    hall.until_state("j", "done")


def test_the_position_of_a_vehicle_that_is_not_localised_proves_nothing():
    hall = Hall()
    agv = hall.add("A", "S2", extra={"loads": None})
    hall.submit("j", "wrapper", "rack-a")
    hall.run(1)
    hall.lose(lambda topic, body: True)
    hall.until(lambda: agv.load)
    agv.reboot()
    agv.extra |= {"lastNodeId": "", "agvPosition": {"x": 20, "y": 0, "positionInitialized": False}}
    hall.mend_network()
    hall.add("B", "S4")
    hall.run(60)
    assert hall.job("j").held and not hall.orders("B")


@pytest.mark.parametrize("status", ["WAITING", "RUNNING"])
def test_a_drop_that_finishes_before_its_pick_is_no_delivery(hall, status):
    def never_picks(state):
        state["loads"] = None
        for action in state["actionStates"]:
            if action["actionType"] == "pick":
                action["actionStatus"] = status

    hall.add("A", "S0")
    rewrite_states(hall, never_picks)
    hall.submit("j", "S0", "S1")
    hall.run(60)
    assert hall.job("j").held and f"its pick as {status}" in hall.states["j"].reason


def blank_when_idle(state):
    if not state["nodeStates"] and all(each["actionStatus"] == "FINISHED" for each in state["actionStates"]):
        state["orderId"], state["orderUpdateId"] = "", 0


def test_our_finished_drop_counts_though_the_order_id_is_blank(hall):
    hall.add("A", "S0")
    rewrite_states(hall, blank_when_idle)
    for job in ("j", "k"):
        hall.submit(job, "S1", "S2")
        hall.until_state(job, "done")
        assert hall.changes(job) == ["assigned", "started", "done"]


def test_a_blank_order_id_at_the_end_of_charging_or_parking_is_no_setback(version):
    hall = Hall(version, parking={"after_idle_s": 1})
    rewrite_states(hall, blank_when_idle)
    low, idle = hall.add("A", "S0", battery_pct=10), hall.add("B", "N2")
    hall.until(lambda: low.charging and idle.last_node.startswith("P"))
    hall.run(5)
    assert not hall.notices("order_failed")


@pytest.mark.parametrize("keeps_nodes", [True, False])
@pytest.mark.parametrize("dropoff", ["S2", None])
def test_a_switch_to_manual_that_comes_as_two_states_holds_the_job(hall, keeps_nodes, dropoff):
    agv = hall.add("A", "S0")
    hall.submit("j", "S1", dropoff)
    hall.until(lambda: agv.running() == ["pick"])
    nodes, agv.is_stuck, agv.cancels = agv.nodes, True, "ignores"
    for entry in agv.actions.values():
        entry[1] = "FAILED"
    agv.switch_to("AUTOMATIC")
    agv.nodes = nodes if keeps_nodes else []
    hall.run(1)
    agv.switch_to("MANUAL")
    hall.run(10)
    assert hall.job("j").held


@pytest.mark.parametrize("mode", ["SERVICE", "TEACHIN"])
@pytest.mark.parametrize("at", ["S1", "S4", "S6"])
def test_an_order_that_outlives_a_spell_in_service_carries_on(mode, at):
    hall = Hall()
    agv = hall.add("A", "S0")
    hall.submit("j", "wrapper", "rack-a")
    hall.until(lambda: agv.last_node == at)
    hall.step()
    for each in (mode, "AUTOMATIC"):
        agv.mode, agv.has_news = each, True
        hall.run(1)
    hall.until_state("j", "done")
    assert not hall.instants("A", "cancelOrder") and not hall.notices("order_failed")
