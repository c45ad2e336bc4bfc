from dispatcher.core.model.specs import JobSpec, LoggedJob, VehicleSpec
from dispatcher.layout.model import Edge, Layout, Node, Station
from dispatcher.settings.engine import EngineSettings
from dispatcher.simulation.worlds.workload import Workload
from dispatcher.simulation.worlds.world import run_workload
from tests.support.street import street


def run(ends, layout=None, vehicles=1, policy="anticipate"):
    """Jobs come far apart, and vehicles drive at 1 m/s."""
    jobs = [LoggedJob(5000 * n, JobSpec(f"J{n}", *pair), 10) for n, pair in enumerate(ends)]
    fleet = [VehicleSpec(f"V{n}", "N9", speed_mps=1) for n in range(vehicles)]
    return run_workload(Workload(layout or street(), EngineSettings(), fleet, jobs), policy)


def with_parking(*nodes):
    return Layout(
        street().nodes, street().edges, [Station(f"P-{node}", (node,), "parking") for node in nodes]
    )


def test_a_freed_vehicle_returns_to_where_work_keeps_appearing():
    ends = [("N1", "N9")] * 8
    assert run(ends).wait_s[3:].tolist() == [0] * 5
    assert run(ends, policy="balanced").wait_s[3:].tolist() == [800] * 5


def test_it_follows_the_work_when_that_moves():
    assert run([("N1", "N5")] * 20 + [("N9", "N5")] * 100).wait_s[-1] == 0


def test_a_vehicle_stays_where_no_place_is_clearly_better():
    ends = [("N0", "N5"), ("N10", "N5")] * 10
    assert run(ends).empty_m == run(ends, policy="balanced").empty_m


def test_where_there_are_parking_places_only_those_are_used():
    outcome = run([("N1", "N9")] * 8, with_parking("N3", "N10"))
    assert outcome.wait_s[3:].tolist() == [200] * 5
    assert {end for _, end in outcome.empty_trips} == {"N1", "N3"}


def test_two_vehicles_never_get_one_parking_place():
    jobs = [LoggedJob(0, JobSpec(f"J{n}", "N1", "N9"), 10) for n in range(3)]
    fleet = [VehicleSpec(f"V{n}", "N1") for n in range(3)]
    outcome = run_workload(Workload(with_parking("N2", "N3"), EngineSettings(), fleet, jobs), "anticipate")
    assert outcome.empty_trips == {("N9", "N2"): 1, ("N9", "N3"): 1}


def test_no_vehicle_is_parked_in_a_dead_end():
    nodes, edges = [*street().nodes, Node("trap", 100, 1)], [*street().edges, Edge("N2", "trap", 1, True)]
    outcome = run([("N1", "N9")] * 8, Layout(nodes, edges, [Station("P", ("trap",), "parking")]))
    assert outcome.done == 8
