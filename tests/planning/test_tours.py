import math
import random
from itertools import pairwise, permutations

import numpy as np
import pytest
from scipy import stats

from dispatcher.errors import InputError
from dispatcher.files.job_log import read_job_log
from dispatcher.files.stops import Stop
from dispatcher.files.tables.options import DETECT
from dispatcher.layout.model import Layout, Node, Station
from dispatcher.planning import extra
from dispatcher.planning.budget import Budget
from dispatcher.planning.methods import LoadLaw, Metric, TourMethod
from dispatcher.planning.tours import jobs
from dispatcher.planning.tours.plan import Rules, make_task, plan_tours, read_instance, summarise
from dispatcher.planning.tours.problem import TourProblem
from dispatcher.planning.tours.uncertain import UncertainLoads
from dispatcher.planning.tours.vrplib_file import Instance
from tests.planning.plants import DATA, sketch

CASES = {1: ((12, 8), math.inf, 200), 2: ((0, 0), 250, 400), 3: ((60, 35), 300, 400)}
ORIGIN = Stop("depot", 0, 0)


class Steps(Budget):
    """Ends a search after a count of steps, so that a result does not depend on the machine."""

    def __init__(self, steps):
        super().__init__()
        self._steps = steps

    def spent(self):
        self._steps -= 1
        return self._steps < 0


def plan(task, method, steps=300, **options):
    return summarise(
        task, plan_tours(task.problem, TourMethod(method), Steps(steps), **options).tours, seed=0
    )


def case(number, **rules):
    (x, y), capacity, max_length = CASES[number]
    instance = read_instance(DATA / "tours" / f"case{number}.csv", f"{x},{y}", None, DETECT)
    return make_task(instance, None, Rules(capacity, max_length, 10, **rules))


def checked_total(number, summary):
    """From the file alone."""
    depot, capacity, max_length = CASES[number]
    lines = (DATA / "tours" / f"case{number}.csv").read_text().split()[1:]
    rows = {name: tuple(map(int, rest)) for name, *rest in (line.split(",") for line in lines)}
    assert sorted(stop for tour in summary["tours"] for stop in tour["stops"]) == sorted(rows)
    for tour in summary["tours"]:
        points = [depot, *(rows[stop] for stop in tour["stops"]), depot]
        travel = sum(abs(a[0] - b[0]) + abs(a[1] - b[1]) for a, b in pairwise(points))
        assert tour["length"] == travel + 10 * len(tour["stops"]) <= max_length
        assert tour["load"] == sum(rows[stop][2] for stop in tour["stops"]) <= capacity
    total = sum(tour["length"] for tour in summary["tours"])
    assert (summary["total_length"], summary["total_travel"]) == (total, total - 10 * len(rows))
    return total


@pytest.mark.parametrize(("number", "total", "tours"), [(1, 988, 5), (2, 1520, 4), (3, 1740, 5)])
def test_clover_gives_the_published_totals(number, total, tours):
    summary = plan(case(number), "clover")
    assert (checked_total(number, summary), len(summary["tours"])) == (total, tours)


@pytest.mark.parametrize(("number", "published"), [(1, 1068), (2, 1700), (3, 1960)])
def test_savings_is_no_worse_than_the_published_run(number, published):
    assert checked_total(number, plan(case(number), "savings")) <= published


def test_clover_with_straight_lines_gives_the_published_total():
    assert int(plan(case(1, metric=Metric.EUCLIDEAN), "clover")["total_length"]) == 853


def test_more_proposals_give_other_feasible_tours():
    summary = plan(case(3), "clover", nearest=3)
    assert checked_total(3, summary) != 1740


def test_best_improves_on_both_heuristics():
    assert checked_total(3, plan(case(3), "best", steps=1000)) < plan(case(3), "savings")["total_length"]


def random_problem(rng, stops):
    """One-way distances, and fractions that do not add up exactly."""
    distance = np.array([[rng.uniform(1, 9) * (a != b) for a in range(stops + 1)] for b in range(stops + 1)])
    xy = np.array([(rng.random(), rng.random()) for _ in distance])
    demand = np.array([0, *(rng.choice([0, 0.1, 0.2, 0.3]) for _ in range(stops))])
    return TourProblem(tuple(map(str, range(stops + 1))), xy, demand, distance, 0.6, rng.uniform(19, 40), 0.7)


def test_on_one_way_distances_every_plan_is_feasible_and_best_is_never_worse():
    for seed in range(40):
        problem, totals = random_problem(rng := random.Random(seed), rng.randint(1, 14)), {}
        for method in TourMethod:
            tours = plan_tours(problem, method, Steps(40), nearest=1 + seed % 3).tours
            assert sorted(stop for tour in tours for stop in tour) == list(problem.stops)
            travels = [sum(problem.distance[leg] for leg in pairwise([0, *tour, 0])) for tour in tours]
            for tour, travel in zip(tours, travels, strict=True):
                assert travel + 0.7 * len(tour) <= problem.max_length + 1e-9
                assert sum(problem.demand[tour]) <= 0.6 + 1e-9
            totals[method] = sum(travels)
        assert totals["best"] <= min(totals.values()) + 1e-9


def test_best_finds_the_shortest_plan_of_a_few_stops():
    problem = random_problem(random.Random(3), 5)
    splits = (
        [list(order[a:b]) for a, b in pairwise([0, *(i for i in range(1, 5) if cuts >> (i - 1) & 1), 5])]
        for order in permutations(problem.stops)
        for cuts in range(16)
    )
    least = min(problem.total_travel(tours) for tours in splits if all(map(problem.fits, tours)))
    assert problem.total_travel(plan_tours(problem, TourMethod.BEST, Budget()).tours) == pytest.approx(least)


@pytest.mark.parametrize("method", list(TourMethod))
def test_a_load_that_just_fits_does_despite_rounding(method):
    task = make_task(Instance(ORIGIN, [Stop("a", 9, 0, 0.1), Stop("b", 9, 1, 0.2)]), None, Rules(0.3))
    assert len(plan(task, method)["tours"]) == 1


@pytest.mark.parametrize("method", list(TourMethod))
def test_stops_at_the_depot_are_served(method):
    task = make_task(Instance(ORIGIN, [Stop("a", 0, 0), Stop("b", 0, 0)]), None, Rules())
    assert sorted(stop for tour in plan(task, method)["tours"] for stop in tour["stops"]) == ["a", "b"]


@pytest.mark.parametrize("method", list(TourMethod))
def test_a_tour_follows_the_one_way_aisles(method):
    task = make_task(Instance(Stop("a"), list(map(Stop, "dbc"))), sketch("a>b b>c c>d d>a"), Rules())
    assert plan(task, method)["tours"] == [{"stops": ["b", "c", "d"], "load": 0, "length": 40}]


def test_coordinates_find_their_nodes():
    task = make_task(Instance(ORIGIN, [Stop("bin", 20.5, 0)]), sketch("a-b b-c"), Rules())
    assert task.sites.places == ("a", "c")


def test_a_station_with_several_nodes_is_served_at_the_nearest():
    layout = sketch("a-b b-c", [Station("dock", ("c", "b"))])
    assert (
        plan(make_task(Instance(Stop("a"), [Stop("dock")]), layout, Rules()), "clover")["total_length"] == 20
    )


@pytest.mark.parametrize(
    ("stop", "rules", "message"),
    [
        (
            Stop("b", demand=9),
            Rules(capacity=8),
            "'b' fits no tour: its demand of 9 is over the capacity of 8",
        ),
        (Stop("b"), Rules(max_length=24, allowance=5), "'b' fits no tour: .* is 25, over the length limit"),
        (Stop("c"), Rules(), "'c' fits no tour: no road leads from it back"),
        (Stop("e"), Rules(), "has no place 'e'"),
        (Stop("far", 99, 99), Rules(), "'far' is not on the layout"),
        (
            Stop("b", demand=9),
            Rules(10, loads=UncertainLoads(LoadLaw.POISSON)),
            "reduce the capacity from 10",
        ),
    ],
)
def test_a_stop_that_fits_no_tour_is_named(stop, rules, message):
    with pytest.raises(InputError, match=message):
        make_task(Instance(Stop("a"), [stop]), sketch("a-b b>c"), rules)


def test_best_uses_what_it_has_and_says_which(monkeypatch):
    problem = case(1).problem
    assert plan_tours(problem, TourMethod.BEST, Steps(300))[1:] == ("pyvrp", None)
    hurried = plan_tours(problem, TourMethod.BEST, Steps(0))
    assert f"no time was left for PyVRP, so this is the plan of {hurried.made_by}" in hurried.caveat
    monkeypatch.setattr(extra, "find_spec", lambda name: None)
    tours, made_by, caveat = plan_tours(problem, TourMethod.BEST, Budget())
    assert (sum(map(problem.length, tours)), made_by) == (988, "clover")
    assert "pip install '.[plan]'" in caveat
    assert plan(case(1), "clover")["total_length"] == 988


@pytest.mark.parametrize(
    ("loads", "law"),
    [
        (UncertainLoads(LoadLaw.POISSON), stats.poisson),
        (UncertainLoads(LoadLaw.BINOMIAL, binomial_p=0.5), lambda mean: stats.binom(round(mean / 0.5), 0.5)),
        (UncertainLoads(LoadLaw.GAMMA, gamma_scale=3), lambda mean: stats.gamma(mean / 3, scale=3)),
    ],
)
def test_uncertain_loads_overflow_about_as_often_as_was_accepted(loads, law):
    summary = plan(case(2, loads=loads), "savings")
    assert law(summary["planning_capacity"]).sf(250) == pytest.approx(0.05, abs=0.01)
    for tour in summary["tours"]:
        assert tour["load"] <= summary["planning_capacity"]
        assert tour["overflow_chance"] == pytest.approx(law(tour["load"]).sf(250), abs=0.003)


@pytest.mark.parametrize("name", ["=1+1", "+A", "-1", "@x", "007", 'a,"b"', "창고 1", "'x"])
def test_jobs_read_back_unchanged_and_hold_no_formula(name, tmp_path):
    layout = Layout([Node(name, 0, 0), Node(name + "2", 5, 0), Node("c", 9, 0)], [])
    stops = [Stop(name + "2", demand=1.125), Stop("c", demand=1)]
    task = make_task(Instance(Stop(name), stops), layout, Rules(metric=Metric.EUCLIDEAN))
    jobs.require_writable(task, name.replace("+", ""))
    text = jobs.job_table(task, [[1, 2]], "=run")
    assert not any(cell.lstrip('"').startswith(tuple("=+-@")) for cell in text.split("\n")[1].split(","))
    (path := tmp_path / "jobs.csv").write_text(text, encoding="utf-8")
    for known in (layout, None):
        (job,) = read_job_log(path, known)
        assert (job.spec.id, job.spec.stops, job.spec.weight_kg) == (
            "=run-1",
            (name, name + "2", "c", name),
            2.125,
        )


def test_a_place_that_would_read_back_as_two_is_refused():
    with pytest.raises(InputError, match=r"'a\|b' cannot stand"):
        jobs.require_writable(make_task(Instance(ORIGIN, [Stop("a|b", 1, 1)]), None, Rules()), "tour")


def test_all_stops_that_the_layout_lacks_are_named_and_can_be_skipped():
    layout, instance = sketch("a>b b>a"), Instance(Stop("a"), [Stop("y"), Stop("b"), Stop("z", 500, 500)])
    with pytest.raises(InputError, match=r"2 of 3 stops .*'y', 'z' .*--skip-unknown-places"):
        make_task(instance, layout, Rules())
    assert make_task(instance, layout, Rules(), skip_unknown=True).sites.places == ("a", "b")
