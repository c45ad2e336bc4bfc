import random

from dispatcher.core.engine import Engine
from dispatcher.core.model import events
from dispatcher.core.model.decisions import Notice
from dispatcher.core.model.specs import JobSpec
from dispatcher.core.policy import Parking, Plan
from dispatcher.layout.model import Edge, Layout, Node, Station
from dispatcher.layout.roads import Router
from dispatcher.policies.greedy import Nearest
from dispatcher.settings.engine import EngineSettings


def charger(node):
    return Station(f"charger-{node}", (node,), "charger")


def parking(node):
    return Station(f"parking-{node}", (node,), "parking")


class Street:
    """Nodes 0 to 9 in a row, and a one-way spur from 5 to `trap`."""

    def __init__(self, *stations, **settings):
        nodes = [Node(str(index), 10 * index, 0) for index in range(10)] + [Node("trap", 50, 5)]
        edges = [Edge(str(index), str(index + 1), 10) for index in range(9)] + [Edge("5", "trap", 5, True)]
        self.engine = Engine(Router(Layout(nodes, edges, stations)), EngineSettings(**settings))
        self.now_s = 0.0

    def report(self, vehicle, node, battery_pct=90, status="idle", **fields):
        self.engine.apply(
            events.VehicleReported(self.now_s, vehicle, status, node, battery_pct=battery_pct, **fields)
        )

    def submit(self, job, pickup):
        self.engine.apply(events.JobSubmitted(self.now_s, JobSpec(job, pickup)))

    def wait(self, span_s=1):
        """Returns where each vehicle has been sent."""
        self.now_s += span_s
        self.engine.run_epoch(self.now_s, Nearest())
        self.engine.apply(events.Tick(self.now_s))
        return {name: v.park or v.job for name, v in self.engine.fleet.vehicles.items() if v.park or v.job}

    def assignment(self, vehicle):
        return self.engine.fleet.vehicles[vehicle].assignment


def test_a_low_vehicle_charges_at_the_nearest_charger_and_returns_to_service():
    street = Street(charger("0"), charger("9"))
    street.report("A", "7", 19)
    street.submit("j", "7")
    assert street.wait() == {"A": "charger-9"}
    assert (street.assignment("A").charge, street.assignment("A").route) == (True, ("7", "8", "9"))
    street.report("A", "9", 79, charging=True)
    assert street.wait() == {"A": "charger-9"}
    street.report("A", "9", 80, charging=True)
    assert street.wait() == {"A": "j"}


def test_a_vehicle_that_runs_low_finishes_its_job_first():
    street = Street(charger("0"))
    street.report("A", "7")
    street.submit("j", "7")
    street.wait()
    street.report("A", "7", 10, "working", job="j")
    assert street.wait() == {"A": "j"}
    street.report("A", "7", 10, done="j")
    assert street.wait() == {"A": "charger-0"}


def test_the_lowest_battery_gets_the_only_charger_and_the_next_follows_when_it_is_charged():
    street = Street(charger("0"), parking("5"))
    street.report("A", "1", 15)
    street.report("B", "9", 5)
    assert street.wait() == {"B": "charger-0"}
    street.report("B", "0", 85, charging=True)
    assert street.wait() == {"A": "charger-0", "B": "parking-5"}


def test_with_nowhere_to_park_a_charged_vehicle_steps_aside():
    street = Street(charger("0"), Station("dock", ("1",)))
    street.report("A", "0", 95, charging=True)
    street.report("B", "9", 5)
    assert street.wait() == {"A": "2", "B": "charger-0"}


def test_it_steps_aside_even_where_every_node_is_a_station():
    street = Street(charger("0"), *(Station(node, (node,)) for node in "123456789"))
    street.report("A", "0", 95)
    street.report("B", "9", 5)
    assert street.wait() == {"A": "1", "B": "charger-0"}


def test_a_free_charger_is_preferred_to_moving_a_vehicle_off_a_nearer_one():
    street = Street(charger("0"), charger("9"), parking("5"))
    street.report("A", "0")
    street.report("B", "1", 5)
    assert street.wait() == {"B": "charger-9"}


def test_a_low_vehicle_that_stands_on_a_charger_keeps_it():
    street = Street(charger("0"))
    street.report("A", "0", 15)
    street.report("B", "1", 5)
    assert street.wait() == {"A": "charger-0"}


def test_a_charger_with_a_broken_vehicle_on_it_is_not_free():
    street = Street(charger("0"), parking("5"))
    street.report("A", "0", status="unavailable")
    street.report("B", "1", 5)
    assert street.wait() == {}


def test_a_vehicle_that_breaks_down_or_falls_silent_on_its_way_gives_up_the_charger():
    street = Street(charger("0"))
    street.report("A", "3", 5)
    assert street.wait() == {"A": "charger-0"}
    street.report("A", "2", 5, "unavailable")
    street.report("B", "9", 10)
    assert street.wait() == {"B": "charger-0"}
    street.now_s += 60
    street.report("C", "8", 15)
    assert street.wait() == {"C": "charger-0"}


def test_a_node_that_is_both_charger_and_parking_place_holds_one_vehicle():
    street = Street(charger("0"), parking("0"), parking("9"), parking={"after_idle_s": 0})
    street.report("A", "1")
    assert street.wait() == {"A": "parking-0"}
    street.report("A", "0")
    street.report("B", "2", 5)
    assert street.wait() == {"A": "parking-9", "B": "charger-0"}
    street.report("C", "1")
    assert "C" not in street.wait()


def test_a_vehicle_that_runs_low_on_its_way_to_such_a_node_charges_there():
    street = Street(charger("0"), parking("0"), parking={"after_idle_s": 0})
    street.report("A", "3")
    street.wait()
    street.report("A", "2", 10)
    assert street.wait() == {"A": "charger-0"}


def test_idle_vehicles_stay_by_default():
    street = Street(parking("0"))
    street.report("A", "4")
    assert street.wait(40) == {}


def test_idle_vehicles_go_to_a_free_place_each_and_a_job_frees_it():
    street = Street(parking("0"), parking("9"), parking={"after_idle_s": 10})
    for vehicle, node in (("A", "1"), ("B", "2"), ("C", "3")):
        street.report(vehicle, node)
    assert street.wait(9) == {}
    assert street.wait(1) == {"A": "parking-0", "B": "parking-9"}
    assert not street.assignment("A").charge
    street.submit("j", "0")
    assert street.wait() == {"A": "j", "B": "parking-9", "C": "parking-0"}


def test_no_vehicle_is_sent_where_it_could_never_leave():
    street = Street(charger("trap"), parking("trap"), charger("0"), parking("9"), parking={"after_idle_s": 0})
    street.report("A", "5", 5)
    street.report("B", "5")
    assert street.wait() == {"A": "charger-0", "B": "parking-9"}


def test_a_policy_may_park_a_vehicle_only_at_a_free_place():
    street = Street(parking("0"), parking("9"))
    street.report("A", "4")
    street.report("B", "9")
    view, _ = street.engine.begin_epoch(0)
    assert view.free_parking == ("parking-0",)
    wishes = [Parking("A", place, "why") for place in ("parking-9", "3", "parking-0")]
    decisions = street.engine.end_epoch(0, view, Plan(parking=[*wishes, Parking("B", "parking-0", "why")]))
    assert [each.vehicle for each in decisions if isinstance(each, Notice)] == ["A", "A", "B"]
    assert street.wait() == {"A": "parking-0"}


def test_no_node_is_promised_twice_and_every_low_vehicle_gets_charged():
    for seed in range(30):
        rng = random.Random(seed)
        stations = [kind(node) for kind in (charger, parking) for node in rng.sample("0123456789", 2)]
        street = Street(*stations, parking={"after_idle_s": rng.choice([None, 0, 3])})
        places = {station.id: station.nodes[0] for station in stations}
        nodes = dict(zip("ABCDE", rng.sample("0123456789", 5), strict=True))
        levels = {vehicle: rng.choice([5, 15, 90]) for vehicle in nodes}
        for _ in range(60):
            for vehicle, node in nodes.items():
                street.report(vehicle, node, levels[vehicle])
            sent = {vehicle: places.get(place, place) for vehicle, place in street.wait().items()}
            assert len(set(sent.values())) == len(sent), seed
            for vehicle, node in sent.items():
                if nodes[vehicle] == node and street.assignment(vehicle).charge:
                    levels[vehicle] += 20
                elif rng.random() < 0.5:
                    nodes[vehicle] = node
        assert min(levels.values()) >= 80, seed
