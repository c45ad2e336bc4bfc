import random
from collections import Counter
from contextlib import contextmanager
from dataclasses import replace

import pytest

from dispatcher.errors import InputError
from dispatcher.files.layouts.formats import read_layout
from dispatcher.layout.model import Layout, Station
from dispatcher.layout.roads import Router
from dispatcher.planning.budget import Budget
from dispatcher.planning.flowpath import exact, solver
from dispatcher.planning.flowpath.design import design_flowpath
from dispatcher.planning.methods import FlowpathMethod
from tests.planning.plants import (
    OPTIMA,
    cells,
    cost_of,
    every_design,
    grid,
    is_strongly_connected,
    random_flows,
    random_plant,
    sketch,
)
from tests.support.shared import shared_data


def design(layout, flows, method="best", seconds=200, **options):
    return design_flowpath(layout, flows, FlowpathMethod(method), Budget(seconds), **options)


@pytest.fixture(scope="module")
def shared_solver():
    with solver.solver(Budget(1e4)) as solve:
        yield solve


@pytest.fixture
def one_solver(shared_solver, monkeypatch):
    """The real solver's process, started once for all the small plants."""
    monkeypatch.setattr(exact, "solver", contextmanager(lambda budget: iter([shared_solver])))


def driven_loads(layout, flows):
    """By the daemon's own routes."""
    roads, loads = Router(layout).roads(), Counter()
    for (a, b), trips in flows.items():
        for edge in roads.edges_along(roads.route(layout.node_index[a], layout.target(b)).nodes):
            loads[edge] += trips
    return loads


@pytest.mark.parametrize(
    ("method", "count"),
    [("tabu", 4), ("tabu", 6), ("tabu", 9), ("genetic", 4), ("exact", 4), ("best", 6)],
)
def test_the_proven_optimum_is_reached(method, count):
    layout, flows = cells(count)
    found = design(layout, flows, method)
    assert found.cost == cost_of(found.layout, flows) == OPTIMA[count]
    assert all(edge.one_way for edge in found.layout.edges)
    assert found.proven_optimal == (method in ("exact", "best"))


@pytest.mark.parametrize(("method", "plants"), [("exact", 40), ("best", 60), ("tabu", 10), ("genetic", 2)])
def test_each_method_agrees_with_brute_force(method, plants, one_solver):
    for seed in range(plants):
        layout, flows = random_plant(random.Random(seed))
        least = min(cost_of(other, flows) for other in every_design(layout))
        found = design(layout, flows, method, seed=seed)
        assert found.cost == pytest.approx(least) == cost_of(found.layout, flows), seed
        assert found.cost_before == pytest.approx(cost_of(layout, flows))
        assert found.proven_optimal or method in ("tabu", "genetic")
        assert {edge for edge in layout.edges if edge.one_way} <= set(found.layout.edges)


@pytest.mark.parametrize("method", ["exact", "best", "tabu"])
def test_caps_give_the_cheapest_design_that_keeps_them_or_an_error(method, one_solver):
    binding = 0
    for seed in range(25):
        rng = random.Random(seed)
        layout = grid(3, 2, rng)
        flows = random_flows(layout, rng, 8)
        options = [(max(driven_loads(d, flows).values()), cost_of(d, flows)) for d in every_design(layout)]
        cap, least = min(options)
        if least > min(cost for _, cost in options):
            binding += 1
            found = design(layout, flows, method, max_load=cap)
            assert found.cost == least
            assert max(driven_loads(found.layout, flows).values()) <= cap
            with pytest.raises(InputError, match=r"keeps the caps.*carries \d+ trips"):
                design(layout, flows, method, max_load=cap - 1)
        if binding == 2:
            break
    assert binding == 2


def test_a_cap_on_one_aisle_moves_the_trips_off_it():
    found = design(sketch("a-b b-c c-a"), {("a", "b"): 5.0}, caps={("b", "a"): 4})
    assert found.cost == 5 * 20


def test_a_bridge_over_its_cap_is_named_at_once():
    with pytest.raises(InputError, match="'c' – 'd' carries 7 trips"):
        design(sketch("a-b b-c c-a c-d"), {("a", "d"): 3.0, ("d", "b"): 4.0}, caps={("c", "d"): 6})


def test_loads_are_those_of_the_routes_that_the_daemon_gives():
    layout, flows = cells(20)
    found = design(layout, flows, "tabu", seconds=0)
    driven = {(edge.start, edge.end): trips for edge, trips in driven_loads(found.layout, flows).items()}
    assert {(aisle.start, aisle.end): aisle.load for aisle in found.aisles if aisle.load} == driven


def test_dead_ends_and_bridges_stay_two_way_and_are_named():
    found = design(sketch("a-b b-c c-a c-d d-e e-f f-d f-g"), {("a", "g"): 1.0})
    kept = {
        (aisle.start, aisle.end): aisle.two_way_because for aisle in found.aisles if aisle.two_way_because
    }
    assert kept == {("c", "d"): "bridge", ("f", "g"): "dead end"}
    assert {(edge.start, edge.end) for edge in found.layout.edges if not edge.one_way} == set(kept)


def test_a_one_way_aisle_stays_so_even_against_the_trips():
    assert design(sketch("b>a b-c c-a"), {("a", "b"): 1.0}).cost == 20


def test_two_opposed_edges_are_one_aisle_of_which_one_is_kept():
    found = design(sketch("a>b b>a b>c c>b c>a a>c c>d d>c"), {("b", "a"): 1.0})
    assert sorted(edge.start + edge.end for edge in found.layout.edges) == ["ac", "ba", "cb", "cd", "dc"]


def test_a_vehicle_that_may_not_use_every_aisle_keeps_its_way_back():
    layout = sketch("a-b b-c c-a")
    narrow = replace(layout.edges[2], vehicle_types=("small",))
    found = design(Layout(layout.nodes, [*layout.edges[:2], narrow]), {("a", "b"): 1.0})
    assert len(set(Router(found.layout).roads("large").components)) == 1
    assert [edge.one_way for edge in found.layout.edges] == [False, False, True]
    assert not found.proven_optimal


def test_a_station_with_several_nodes_is_served_at_the_nearest():
    layout = sketch("a-b b-c c-d d-e e-a", [Station("dock", ("c", "e"))])
    assert design(layout, {("a", "dock"): 2.0}).cost == 20


def test_a_part_that_was_cut_off_already_is_left_alone_and_named():
    found = design(sketch("a-b b-c c-a c>x x-y"), {("a", "b"): 1.0})
    assert found.outside == ["x", "y"]
    assert not found.layout.edges[-1].one_way


@pytest.mark.parametrize(
    ("flows", "message"),
    [
        ({("a", "b"): 1.0, ("a", "x"): 1.0}, "cannot drive from 'a' to 'x' and back"),
        ({("a", "nowhere"): 1.0}, "'nowhere', which is not in the layout"),
        ({("a", "a"): 1.0}, "no trip"),
    ],
)
def test_trips_that_cannot_be_driven_are_refused(flows, message):
    with pytest.raises(InputError, match=message):
        design(sketch("a-b b-c c-a c>x"), flows)


@pytest.mark.parametrize("method", list(FlowpathMethod))
def test_without_any_time_the_result_is_still_strongly_connected(method):
    layout, flows = cells(12)
    found = design(layout, flows, method, seconds=0)
    assert is_strongly_connected(found.layout)
    assert not found.proven_optimal
    assert found.lower_bound <= OPTIMA[12] <= found.cost


def test_the_same_seed_gives_the_same_design():
    layout = grid(3, 4, rng := random.Random(1))
    flows = random_flows(layout, rng, 2)
    first, again = (design(layout, flows, "tabu", seed=5).layout.edges for _ in range(2))
    assert first == again


def test_a_model_that_is_too_large_is_refused():
    layout = grid(15, 15, rng := random.Random(1))
    with pytest.raises(InputError, match="Use --method tabu"):
        design(layout, random_flows(layout, rng, 2000), "exact")


def test_real_plant_models_keep_every_way_that_they_had():
    designed = 0
    for path in sorted(shared_data("opentcs").rglob("*.xml")):
        layout = read_layout(path)
        before = Router(layout).roads().components
        main = Counter(before).most_common(1)[0][0]
        places = [node for node, label in zip(layout.node_ids, before, strict=True) if label == main]
        if len(places) > 1:
            found = design(layout, {(places[0], places[-1]): 1.0}, seconds=0.1)
            after = Router(found.layout).roads().components
            assert len(set(zip(before, after, strict=True))) == len(set(before)), path
            designed += 1
    assert designed
