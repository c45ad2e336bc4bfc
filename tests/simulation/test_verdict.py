"""What a study says in sentences, and what its report says of traffic."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from dispatcher.layout.model import Layout, Station
from dispatcher.simulation.report.page import report_page
from dispatcher.simulation.studies.results import results_of
from dispatcher.simulation.studies.study import Variant
from dispatcher.simulation.studies.verdict import dates_of, fleet_size_advice, verdict_of, warnings_of
from dispatcher.simulation.worlds.outcome import Outcome, TrafficLoss
from tests.support.street import street


def variant(policy, vehicles, *waits_s, **fields):
    """A run of two jobs for each mean wait."""
    run = Outcome(2, 2, 0, {}, np.array([0.0, 600]), np.zeros(2), 0, 0.0, {}, {}, {"V": 0.5})
    return Variant(
        policy, vehicles, [replace(run, wait_s=np.full(2, each_s), **fields) for each_s in waits_s]
    )


@pytest.mark.parametrize(
    ("waits_s", "advice"),
    [
        ((300, 100, 60), "more vehicles still help: the mean wait is 100 s with 8, and 60 s with 12."),
        (
            (300, 100, 97),
            "more than 8 vehicles hardly help: the mean wait is 100 s with 8, and 97 s with 12.",
        ),
        ((300, 299, 100), "more vehicles still help"),
        ((300, 100, 150), "more than 8 vehicles do harm"),
        ((0.9, 0.3, 0), "more than 4 vehicles hardly help"),
    ],
)
def test_where_more_vehicles_stop_helping(waits_s, advice):
    variants = [variant("fifo", size, each_s) for size, each_s in zip((4, 8, 12), waits_s, strict=True)]
    (sentence,) = fleet_size_advice(results_of(variants))
    assert sentence.startswith(f"Under fifo, {advice}")


@pytest.mark.parametrize(
    ("variants", "verdict"),
    [
        ([variant("a", 1, 50)], "With 1 vehicle, a gives a mean wait of 50 s."),
        (
            [variant("a", 3, 50), variant("b", 3, 40)],
            "With 3 vehicles, b gives the shortest mean wait, 40 s.",
        ),
        ([variant("a", 3, 50, 30), variant("b", 3, 40, 36)], "b and a give about the same mean wait, 38 s."),
        ([variant("a", 3, 50), variant("b", 3, 9, done=1, left_over={"why": 1})], "a gives the shortest"),
        ([variant("a", 3, 50), variant("a", 6, 49)], "50 s, and more than 3 vehicles hardly help."),
    ],
)
def test_the_verdict_is_one_sentence(variants, verdict):
    assert verdict in verdict_of(variants, results_of(variants), None)


def test_the_dates_are_those_of_the_requests():
    dated = variant("a", 1, 5, ready_s=np.array([1_772_438_400.0, 1_772_528_400]))
    assert dates_of([dated]) == "From 2026-03-02 08:00 to 2026-03-03 09:00 UTC."
    assert dates_of([variant("a", 1, 5)]) == "The jobs come within 10 min, and have no dates."


def test_only_vehicles_that_pass_through_each_other_get_the_warning_on_capacity():
    blocked = TrafficLoss({}, 0, ["V is blocked; it waits for W"])
    for each, expected in [
        (variant("a", 1, 5), []),
        (variant("a", 2, 5), ["capacity is overstated"]),
        (variant("a", 2, 5, traffic=blocked), ["V is blocked"]),
    ]:
        warnings = warnings_of([each], results_of([each]), None)
        assert all(part in warning for part, warning in zip(expected, warnings, strict=True))


def test_the_report_shows_where_traffic_costs_time_on_the_layout_and_by_place():
    layout = Layout(street().nodes, street().edges, [Station("<b>Dock", ("N3",))])
    variants = [variant("a", 2, 5, traffic=TrafficLoss({"N7": 20, "N4": 80}, 10, []))]
    (result,) = results_of(variants)
    assert (result["traffic_s_per_job"], list(result["traffic_waits_s"])) == (55, ["N4", "N7"])
    section = report_page("log", layout, variants, 0).partition("Where traffic costs time")[2]
    picture = ElementTree.fromstring("<svg" + section.partition("<svg")[2].partition("</svg>")[0] + "</svg>")
    radii = {each[0].text: float(each.get("r")) for each in picture.findall("{*}circle") if len(each)}
    assert radii["N4: 80"] == 2 * radii["N7: 20"]
    assert "<td>N4</td><td>next to &lt;b&gt;Dock</td><td>80</td><td>40.0</td><td>80</td>" in section
