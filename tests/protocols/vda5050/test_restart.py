import json
from dataclasses import replace
from pathlib import Path

import pytest

from dispatcher.errors import InputError
from dispatcher.layout.model import Layout
from dispatcher.protocols.vda5050 import memory
from tests.protocols.vda5050.hall import LAYOUT, Hall

VERSION_1 = json.loads(Path(__file__).with_name("memory_version_1.json").read_text())


@pytest.mark.parametrize("down_s", [0, 3600])
@pytest.mark.parametrize("after_s", [0.25, 6, 10.5, 26, 40, 62])
def test_a_restart_in_mid_order_carries_on_with_the_same_order(hall, after_s, down_s):
    agv = hall.add("A", "S0")
    hall.submit("j", "wrapper", "rack-a")
    hall.run(after_s)
    hall.restart(down_s)
    hall.until_state("j", "done")
    assert hall.changes("j") == ["assigned", "started", "done"]
    assert len({order["orderId"] for order in hall.orders("A")}) == 1
    assert len(agv.handled) == 2 and not agv.refusals


def test_an_order_that_was_stored_but_never_published_is_sent_once_the_vehicle_reports(hall):
    agv = hall.add("A", "S0")
    hall.lose(lambda topic, body: True)
    hall.submit("j", "S1", "S2")
    hall.step()
    hall.restart()
    hall.run(15)
    assert len(hall.orders("A")) == 1 and hall.instants("A", "stateRequest")
    hall.mend_network()
    hall.until_state("j", "done")
    assert len({order["orderId"] for order in hall.orders("A")}) == 1 and len(agv.handled) == 2


def test_a_cancel_under_way_is_finished_after_a_restart(hall):
    agv = hall.add("A", "S2", speed_mps=0.5)
    hall.submit("j", "wrapper", "rack-a")
    hall.run(2)
    hall.lose(lambda topic, body: True)
    hall.cancel("j")
    hall.mend_network()
    hall.restart(down_s=5)
    hall.until_state("j", "cancelled", within_s=5)
    assert not agv.is_busy


def test_a_loaded_vehicle_is_led_round_a_road_that_was_closed_during_the_restart(hall):
    agv = hall.add("A", "S0")
    hall.submit("j", "goods-in", "N2")
    hall.until(lambda: agv.load)
    edges = [edge for edge in LAYOUT.edges if edge.id != "cross-aisle"]
    hall.restart(layout=Layout(LAYOUT.nodes, edges, LAYOUT.stations.values()))
    hall.until_state("j", "done")
    assert "S6" in agv.visited and len(agv.handled) == 2


def test_a_load_whose_dropoff_has_vanished_is_held(hall):
    agv = hall.add("A", "S0")
    hall.submit("j", "goods-in", "N2")
    hall.until(lambda: agv.load)
    nodes = [replace(node, id="gone") if node.id == "N2" else node for node in LAYOUT.nodes]
    hall.restart(layout=Layout(nodes, [edge for edge in LAYOUT.edges if "N2" not in (edge.start, edge.end)]))
    hall.until(lambda: hall.job("j").held)
    assert "no way" in hall.states["j"].reason


def test_a_state_without_news_stores_nothing(hall):
    hall.add("A", "S0")
    hall.run(5)
    before = dict(hall.stored)
    hall.run(100)
    assert hall.stored == before


def test_a_vehicle_that_is_long_gone_is_forgotten():
    hall = Hall(timeouts={"forget_vehicle_s": 100})
    hall.add("A", "S0")
    assert hall.stored
    del hall.vehicles["A"]
    hall.run(102)
    assert not hall.stored


def test_the_first_stored_format_still_opens():
    hall = Hall()
    hall.add("A", "S0")
    hall.lose(lambda topic, body: True)
    hall.submit("j", "S0", "S1")
    hall.step()
    order = {
        "id": "x-1", "goal": ["j", None, False], "base": 1, "last": 1,
        "steps": [["S0", 0, 0, "hall", "", None, None, False], ["S1", 10, 0, "hall", "e", 1.0, None, False]],
        "actions": {"pick": ["x-2", 0, "pick", {"loadId": "j"}], "drop": ["x-3", 1, "drop", {"loadId": "j"}]},
    }  # fmt: skip
    memory = {"address": ["uagv", "v2", "acme", "A"], "version": "2.1.0", "id_prefix": "x-"}
    record = {"version": 1, "mark": [1, 0.0], "memory": memory | {"order": order, "task": {"job": "j"}}}
    hall.stored = {"vda5050/A": json.dumps(record)}
    hall.mend_network()
    hall.restart()
    hall.until_state("j", "done")
    assert hall.vehicles["A"].order_id == "x-1"


@pytest.mark.parametrize(
    ("text", "cause"),
    [('{"version": 2}', "later release"), ('{"version": 1}', "damaged"), ("[", "damaged"), ("[]", "damaged")],
)
def test_a_record_that_cannot_be_read_is_refused_by_name(text, cause):
    hall = Hall()
    hall.stored = {"vda5050/A": text}
    with pytest.raises(InputError, match=f"vehicle 'A' is .*{cause}"):
        hall.restart()


def _holds(written, sample):
    """Later releases may add keys to a table, and fields to the end of a tuple."""
    if isinstance(sample, dict):
        return all(_holds(written[key], value) for key, value in sample.items())
    if isinstance(sample, list):
        return len(written) >= len(sample) and all(map(_holds, written, sample))
    return written == sample


@pytest.mark.parametrize("key", VERSION_1)
def test_what_the_first_release_stored_is_read_whole(key):
    written = memory.dump(*memory.load(key, VERSION_1[key]))
    assert _holds(json.loads(written), json.loads(VERSION_1[key]))
