"""A refusal of the job is no fault of the vehicle, and a busy vehicle is not a broken one."""

import pytest

from tests.protocols.vda5050.hall import Hall, actions_of, parameter_of

RACK = {"action_parameters": {"stationType": "rack"}}


def dislikes_racks(error_type, names_action):
    def objection(order):
        if "rack" in parameter_of(order, "stationType"):
            action = actions_of(order, released=False)[0]
            return error_type, {"actionId": action["actionId"]} if names_action else {}
        return None

    return objection


@pytest.mark.parametrize(
    ("version", "error_type", "names_action"),
    [("2.0.0", "orderError", True), ("2.1.0", "vendorError", True), ("3.0.0", "INVALID_ORDER_ACTION", False)],
)
def test_a_job_that_all_refuse_waits_for_a_person_and_the_fleet_works_on(version, error_type, names_action):
    hall = Hall(version)
    fleet = [
        hall.add(node, node, objection=dislikes_racks(error_type, names_action)) for node in ("S0", "N2")
    ]
    hall.submit("bad", "S2", "S3", **RACK)
    hall.run(10)
    hall.submit("good", "S1", "S2")
    hall.until_state("good", "done", within_s=30)
    hall.run(300)
    assert [agv.refusals for agv in fleet] == [["content"], ["content"]]
    assert hall.job("bad").needs_person and not hall.notices("vehicle_rested")


def test_a_job_that_one_vehicle_refuses_in_an_update_goes_to_another(version):
    hall = Hall(version, vda5050={"horizon_nodes": 0})
    hall.add("A", "S0", objection=dislikes_racks("orderError", True))
    hall.submit("j", "S5", "S6", **RACK)
    hall.until(lambda: hall.vehicles["A"].refusals)
    hall.add("B", "N2")
    assert hall.until_state("j", "done").vehicle == "B"
    assert not hall.notices("vehicle_rested")


def test_a_rejection_that_names_no_cause_rests_the_vehicle_only_once():
    hall = Hall()
    agv = hall.add("A", "S0", objection=dislikes_racks("orderError", False))
    hall.submit("bad", "S2", "S3", **RACK)
    hall.run(400)
    assert len(agv.refusals) == 2 and len(hall.notices("vehicle_rested")) == 1
    assert hall.job("bad").needs_person


def test_a_start_out_of_reach_is_the_vehicles_fault():
    hall = Hall()
    hall.add("A", "S0", objection=lambda order: ("noRouteError", {"nodeId": "S0"}))
    hall.submit("j", "S2", "S3")
    hall.run(5)
    assert hall.notices("vehicle_rested") and not hall.job("j").needs_person


@pytest.mark.parametrize("stop_s", [15, 50])
def test_no_order_goes_to_a_vehicle_that_is_still_ending_its_charge(hall, stop_s):
    agv = hall.add("A", "C1", charging=True, instant_s={"stopCharging": stop_s})
    hall.submit("j", "S2", "S3")
    hall.until_state("j", "done")
    assert not agv.refusals and not hall.notices("vehicle_rested") and not hall.notices("order_failed")
    assert len(hall.instants("A", "stopCharging")) == 1


@pytest.mark.parametrize("cancel_s", [15, 100])
def test_no_order_goes_to_a_vehicle_that_is_still_cancelling(hall, cancel_s):
    agv = hall.add("A", "S2", instant_s={"cancelOrder": cancel_s})
    hall.submit("j", "wrapper", "rack-a")
    hall.run(2)
    hall.cancel("j")
    hall.submit("k", "S4", "wrapper")
    hall.until_state("k", "done")
    assert hall.changes("j") == ["assigned", "cancelling", "cancelled"]
    assert not agv.refusals and not hall.notices("vehicle_rested") and not hall.notices("order_failed")


def test_a_loaded_vehicle_that_takes_long_to_brake_for_a_cancel_is_not_held():
    hall = Hall("3.0.0")
    agv = hall.add("A", "S0", instant_s={"cancelOrder": 70})
    hall.submit("j", "S1", "rack-a")
    hall.until(lambda: agv.last_node == "S3")
    agv.extra = {"driving": True}
    agv.add_error("OUTSIDE_OF_CORRIDOR", "CRITICAL")
    hall.run(60)
    agv.extra = {}
    hall.until_state("j", "done")
    assert hall.changes("j") == ["assigned", "started", "done"] and not agv.refusals


@pytest.mark.parametrize("order_id", ["", "of-an-earlier-controller"])
def test_a_vendors_instant_action_does_not_make_an_idle_vehicle_busy(order_id):
    hall = Hall()
    agv = hall.add("A", "S0", order_id=order_id)
    agv.instants["v"], agv.has_news = [{"actionId": "v", "actionType": "blinkLights"}, "RUNNING"], True
    hall.submit("j", "S1", "S2")
    hall.until_state("j", "done", within_s=30)


def test_a_vendors_instant_action_does_not_hold_up_a_cancel():
    hall = Hall()
    agv = hall.add("A", "S2")
    hall.submit("j", "wrapper", "rack-a")
    hall.run(2)
    state = agv.state
    blinking = [{"actionId": "v", "actionStatus": "RUNNING"}]
    agv.state = lambda now_s: (body := state(now_s)) | {"actionStates": body["actionStates"] + blinking}
    hall.cancel("j")
    hall.until_state("j", "cancelled", within_s=5)


def test_actions_that_a_dropped_horizon_leaves_waiting_cost_one_cancel(hall):
    agv = hall.add("A", "S0", keeps_dropped_actions=True)
    hall.submit("far", "goods-out", "rack-a")
    hall.run(2)
    hall.cancel("far")
    for job in ("near", "next", "last"):
        hall.submit(job, "N2", "rack-b")
        hall.until_state(job, "done")
    assert len(hall.instants("A", "cancelOrder")) == 1 and not agv.refusals


def test_a_vehicle_that_fails_to_clear_its_instant_actions_is_not_asked_again():
    hall = Hall("3.0.0")
    hall.add("A", "S0", failing={"clearInstantActions"})
    for _ in range(20):
        hall.restart()
        hall.run(1)
    hall.run(100)
    assert len(hall.instants("A", "clearInstantActions")) == 1


@pytest.mark.parametrize("levels", [{}, {"low_pct": 10, "resume_pct": 95}])
def test_a_vehicle_that_knows_only_bad_and_good_charges_and_then_works(levels):
    hall = Hall(battery=levels)
    agv = hall.add("A", "S1", battery_pct=20)
    hall.submit("j", "S2", "S3")
    hall.until(lambda: agv.running() == ["startCharging"])
    agv.extra = {"batteryState": {"batteryCharge": 20, "charging": True}}
    hall.run(40)
    assert hall.states["j"].state == "queued"
    agv.extra, agv.has_news = {"batteryState": {"batteryCharge": 80, "charging": True}}, True
    hall.until_state("j", "assigned", within_s=5)
