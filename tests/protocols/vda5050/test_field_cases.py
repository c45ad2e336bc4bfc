"""Situations that users of other VDA 5050 dispatchers have reported."""

import pytest

from tests.protocols.vda5050.hall import Hall


def content(order):
    return {key: value for key, value in order.items() if key not in ("headerId", "timestamp")}


def committed_to_a_job(hall, **traits):
    agv = hall.add("A", "S2", **traits)
    hall.submit("j", "wrapper", "rack-a")
    hall.run(2)
    assert hall.job("j").is_committed
    return agv


def assert_takes_another_job(hall, serial="A"):
    hall.submit("next", "rack-b", "goods-in", vehicle=serial)
    hall.until_state("next", "done")


@pytest.mark.parametrize("update_id", [0, 2])
def test_a_lost_order_is_sent_again_unchanged_and_runs_once(hall, update_id):
    agv = hall.add("A", "S0")

    def copies():
        return [order for order in hall.orders("A") if order["orderUpdateId"] == update_id]

    hall.lose(lambda topic, body: body in copies()[:2])
    hall.submit("j", "wrapper", "rack-a")
    hall.until_state("j", "done")
    first, second, third = copies()
    assert content(first) == content(second) == content(third)
    assert third["headerId"] == first["headerId"] + 2
    assert len(agv.handled) == 2


@pytest.mark.parametrize("pickup", ["S1", "goods-out"])
def test_a_rejected_order_goes_back_in_the_queue_and_its_error_counts_once(hall, pickup):
    agv = hall.add("A", "S0", refuses=True)
    hall.submit("j", pickup, "rack-a")
    hall.run(1.5)
    assert hall.changes("j") == ["assigned", "requeued"]
    assert "rejected the order" in hall.notices("vehicle_rested")[0].reason
    agv.refuses, old_errors = False, list(agv.errors)
    agv.extra = {"errors": old_errors}
    hall.lose(lambda topic, body: body in hall.orders("A")[:3])
    hall.until_state("j", "done")
    assert len(hall.notices("vehicle_rested")) == len(hall.notices("order_failed")) == 1


def test_a_rejection_without_references_is_told_from_an_old_one():
    error = {"errorType": "orderError", "errorLevel": "WARNING"}
    hall = Hall()
    agv = hall.add("A", "S0", extra={"errors": [error]})
    hall.lose(lambda topic, body: topic.endswith("order"))
    hall.submit("j", "S1", "rack-a")
    hall.run(10)
    assert hall.changes("j") == ["assigned"]
    agv.extra, agv.has_news = {"errors": [error, error]}, True
    hall.until_state("j", "queued", within_s=5)


@pytest.mark.parametrize("pickup", ["S1", "goods-out"])
def test_an_order_that_is_never_answered_goes_to_another_vehicle(hall, pickup):
    hall.add("A", "S0")
    hall.lose(lambda topic, body: topic.endswith("A/order"))
    hall.submit("j", pickup, "rack-a")
    hall.run(1)
    hall.add("B", "N2")
    assert hall.until_state("j", "started", within_s=90).vehicle == "B"
    assert [notice.vehicle for notice in hall.notices("vehicle_rested")] == ["A"]


def test_a_vehicle_that_went_to_manual_just_before_gives_the_job_back(hall):
    agv = hall.add("A", "S0")
    hall.submit("j", "S1", "rack-a")
    hall.step()
    agv.switch_to("MANUAL")
    hall.until_state("j", "queued", within_s=1)
    sent = len(hall.sent)
    hall.run(100)
    assert len(hall.sent) == sent and "MANUAL" in hall.why_unavailable("A")
    agv.switch_to("AUTOMATIC")
    hall.until_state("j", "done")


@pytest.mark.parametrize("start", ["N0", "S2"])
def test_an_order_wiped_in_an_unseen_manual_spell_is_not_done(hall, start):
    agv = hall.add("A", start)
    hall.submit("j", "wrapper", "rack-a")
    hall.run(3)
    agv.switch_to("MANUAL")
    agv.switch_to("AUTOMATIC")
    hall.run(1)
    assert hall.states["j"].state == "assigned" and hall.notices("order_failed")
    hall.until_state("j", "done")
    assert len(agv.handled) == 2


@pytest.mark.parametrize("mishap", ["manual", "reboot"])
def test_an_order_wiped_under_load_is_held_for_a_person(hall, mishap):
    agv = committed_to_a_job(hall)
    hall.until(lambda: agv.last_node == "S6")
    agv.reboot() if mishap == "reboot" else agv.switch_to("AUTOMATIC")
    hall.add("B", "S0")
    hall.run(100)
    assert (hall.states["j"].change, hall.job("j").vehicle, hall.orders("B")) == ("held", "A", [])
    hall.resolve("j", "fail")
    hall.run(1)
    assert "carries a load" in hall.why_unavailable("A")
    agv.load, agv.has_news = None, True
    assert_takes_another_job(hall)


def test_a_reboot_before_the_pickup_only_costs_a_new_order(hall):
    agv = committed_to_a_job(hall)
    agv.reboot()
    hall.until_state("j", "done")
    assert "held" not in hall.changes("j")


def test_a_job_that_may_have_been_done_unseen_before_a_reboot_is_not_done_again(hall):
    agv = hall.add("A", "S0")
    hall.submit("j", "S1", "S2")
    hall.run(1)
    hall.lose(lambda topic, body: True)
    hall.until(lambda: len(agv.handled) == 2)
    agv.reboot()
    hall.mend_network()
    hall.run(100)
    assert hall.job("j").held and len(agv.handled) == 2


def test_a_cancel_that_stays_running_holds_back_orders_for_a_bounded_time(hall):
    committed_to_a_job(hall, cancels="hangs")
    hall.cancel("j")
    hall.submit("k", "S4", "wrapper")
    orders = len(hall.orders("A"))
    hall.run(29)
    assert len(hall.orders("A")) == orders and len(hall.instants("A", "cancelOrder")) == 1
    hall.until_state("j", "cancelled", within_s=5)
    hall.until_state("k", "done")


def test_a_cancel_that_is_never_answered_ends_with_the_job_delivered(hall):
    agv = committed_to_a_job(hall, cancels="ignores")
    hall.cancel("j")
    orders = len(hall.orders("A"))
    hall.run(29)
    assert len(hall.orders("A")) == orders
    hall.until_state("j", "done")
    assert len(agv.handled) == 2
    assert_takes_another_job(hall)


def test_a_vehicle_that_neither_cancels_nor_drives_keeps_its_released_pick(hall):
    agv = committed_to_a_job(hall, cancels="ignores")
    agv.is_stuck = True
    hall.cancel("j")
    hall.run(100)
    assert hall.job("j").held and "cancel" in hall.why_unavailable("A")
    agv.cancels, agv.is_stuck = "obeys", False
    hall.until_state("j", "cancelled")
    assert_takes_another_job(hall)


def test_a_pick_that_finishes_in_spite_of_the_cancel_keeps_the_job_with_the_vehicle(hall):
    agv = committed_to_a_job(hall)
    hall.until(lambda: agv.last_node == "S4")
    hall.network = lambda topic, body: [6] if topic.endswith("instantActions") else [0]
    hall.cancel("j")
    hall.until(lambda: agv.is_cancelled)
    assert agv.running() == ["pick"]
    hall.lose(lambda topic, body: False)
    hall.until_state("j", "done")
    assert hall.changes("j") == ["assigned", "cancelling", "started", "done"]
    assert agv.handled == [("pick", "j", "S5"), ("drop", "j", "N4")]


def test_a_failed_pick_is_no_delivery_and_the_rest_is_cancelled(hall):
    agv = committed_to_a_job(hall, failing={"pick"})
    assert "its pick failed" in hall.until_state("j", "failed").reason
    assert "S6" not in agv.visited and not agv.is_busy
    agv.failing = set()
    assert_takes_another_job(hall)


def test_a_vehicle_that_takes_no_cancel_is_freed_by_deleting_its_horizon(hall):
    agv = committed_to_a_job(hall, failing={"pick"}, cancels="ignores")
    hall.until_state("j", "failed")
    agv.failing = set()
    assert_takes_another_job(hall)
    assert not agv.refusals


def test_a_failed_pick_is_no_delivery_even_if_the_drop_finishes(hall):
    agv = hall.add("A", "S0", failing={"pick"}, cancels="ignores")
    hall.submit("j", "S1", "S2")
    hall.until(lambda: agv.running() == ["drop"])
    agv.load = "air"
    hall.until_state("j", "failed")


def test_a_failed_drop_is_no_delivery_and_waits_for_a_person(hall):
    agv = committed_to_a_job(hall, failing={"drop"})
    hall.until(lambda: hall.job("j").held)
    hall.run(100)
    assert "its drop failed" in hall.states["j"].reason and hall.states["j"].state == "started"
    agv.load, agv.failing = None, set()
    hall.resolve("j", "requeue")
    hall.until_state("j", "done")


def test_a_horizon_that_a_cancel_leaves_does_not_block_the_next_order(hall):
    agv = committed_to_a_job(hall, cancels="keeps horizon")
    hall.cancel("j")
    hall.until_state("j", "cancelled", within_s=2)
    assert agv.nodes and {status for _, status in agv.actions.values()} == {"FAILED"}
    assert_takes_another_job(hall)
    assert not hall.notices("order_failed")


def test_a_horizon_left_by_another_master_is_cancelled_once_there_is_work(hall):
    leftover = {"nodeId": "S1", "sequenceId": 2, "released": False, "actions": []}
    agv = hall.add("A", "S0", order_id="theirs", nodes=[leftover])
    hall.run(10)
    assert not hall.instants("A", "cancelOrder")
    assert_takes_another_job(hall)
    assert len(hall.instants("A", "cancelOrder")) == 1 and not agv.refusals


def test_a_retained_online_that_comes_again_changes_nothing(hall):
    agv = committed_to_a_job(hall)
    for retained in (True, False):
        hall.receive(agv.prefix + "connection", {"connectionState": "ONLINE", "headerId": 0}, retained)
    hall.until_state("j", "done")
    assert hall.changes("j") == ["assigned", "started", "done"]


def test_a_vehicle_is_usable_though_no_online_follows_a_broken_connection(hall):
    agv = hall.add("A", "S0")
    hall.restart()
    hall.receive(agv.prefix + "connection", {"connectionState": "CONNECTIONBROKEN"}, retained=True)
    assert_takes_another_job(hall)


def test_the_topics_serial_counts_and_oddities_are_tolerated(hall):
    oddities = {
        "serialNumber": "other", "manufacturer": "ACME Inc.", "vendorField": {"a": [None]},
        "timestamp": "2026-03-02T08:00:00.1234567+01:00", "information": None, "errors": None,
    }  # fmt: skip
    hall.add("A", "S0", extra=oddities)
    assert_takes_another_job(hall)
    assert list(hall.engine.fleet.vehicles) == ["A"]


def test_an_update_missed_out_of_radio_range_is_sent_again_and_not_cancelled(hall):
    agv = hall.add("A", "S0")
    hall.submit("j", "goods-in", "rack-a")
    hall.until(lambda: agv.load)
    hall.lose(lambda topic, body: len(hall.orders("A")) > 1)
    hall.run(35)
    hall.mend_network()
    hall.until_state("j", "done")
    assert not hall.instants("A", "cancelOrder")


def test_an_order_taken_after_it_was_given_up_is_cancelled(hall):
    slow = hall.add("A", "S2")
    hall.network = lambda topic, body: [30] if topic.endswith("A/order") else [0]
    hall.submit("j", "wrapper", "rack-a")
    hall.run(1)
    hall.add("B", "N0")
    assert hall.until_state("j", "done").vehicle == "B"
    assert slow.order_id and slow.is_cancelled and not slow.handled
