import pytest

from dispatcher.files.check.site import check_site
from dispatcher.files.layouts.formats import write_layout
from dispatcher.files.tables.reader import TableOptions
from dispatcher.layout.model import Edge, Layout, Node, Station
from dispatcher.settings.site import Settings
from tests.support.layouts import LAYOUTS
from tests.support.shared import shared_data

NODES = [Node(name, x, 0) for x, name in enumerate("ABCD")]
ROADS = [Edge("A", "B", 1), Edge("B", "C", 1)]


@pytest.fixture
def warnings(tmp_path, saved):
    def check(edges, stations=(), fleet=None, jobs=None, **settings):
        write_layout(Layout(NODES, ROADS + edges, stations), tmp_path / "site.json")
        site = Settings(
            layout=tmp_path / "site.json", fleet=fleet and saved(fleet, name="fleet.csv"), **settings
        )
        return check_site(site, jobs and saved(jobs), TableOptions()).warnings

    return check


@pytest.mark.parametrize(
    ("edges", "expected"),
    [
        ([Edge("C", "D", 1)], []),
        ([], ["the station 'S' cannot be reached or left", "the node 'D' cannot be reached or left"]),
        ([Edge("C", "D", 1, True)], ["the station 'S' cannot be left", "the node 'D' cannot be left"]),
        ([Edge("D", "C", 1, True)], ["the station 'S' cannot be reached", "the node 'D' cannot be reached"]),
        ([Edge("C", "D", 1, load="empty")], ["the station 'S' cannot be reached or left with a load"]),
        (
            [Edge("C", "D", 1, vehicle_types=("amr",)), Edge("A", "C", 2, vehicle_types=("tug",))],
            ["the station 'S' cannot be reached or left by the vehicle type 'tug'"],
        ),
        (
            [Edge("C", "D", 1000)],
            ["the edge 'C to D': the length is far from the straight line; is its unit right?"],
        ),
    ],
)
def test_a_place_that_is_cut_off_is_named(warnings, edges, expected):
    assert warnings(edges, [Station("S", ("D",))]) == expected


def test_each_job_that_no_vehicle_can_take_is_named_with_its_cause(warnings):
    found = warnings(
        [Edge("C", "D", 1, True, vehicle_types=("amr",))],
        fleet="id,node,capacity_kg,capabilities,vehicle_type\nF1,A,1000,clamp,tug\nF2,D,2000,,amr\n",
        jobs="id,time,pickup,dropoff,weight_kg,requires,vehicle,due\n"
        "fine,1,A,C,1000,clamp,F1,\nheavy,2,A,B,1500,clamp,,\ncold,3,A,B,,cold,,\npinned,4,A,B,,,F9,\n"
        "trapped,5,D,A,,,,\nbarred,6,A,D,,,,\nlate,7,A,B,,,,5\n",
    )
    assert found[2:] == [
        "vehicles that start where no way leads to the main part of the layout: 'F2'",
        "1 job that no vehicle can take, being heavier than the capacity of 1000 kg: 'heavy'",
        "1 job that no vehicle can take, for lack of the capabilities 'cold': 'cold'",
        "1 job pinned to a vehicle that is not in the fleet: 'pinned'",
        "1 job that cannot be driven, since no way leads through the places: 'trapped'",
        "1 job that no vehicle can take, for lack of a way to the places: 'barred'",
        "1 job due before it may start: 'late'",
    ]


def test_the_settings_supply_a_capacity_that_the_fleet_leaves_out(warnings):
    files = {"fleet": "id,node\nF1,A\n", "jobs": "time,pickup,weight_kg\n1,A,500\n"}
    assert "no capacity_kg is known" in warnings([Edge("C", "D", 1)], **files)[0]
    assert warnings([Edge("C", "D", 1)], **files, vehicles={"capacity_kg": 500}) == []


def test_a_misspelt_vehicle_type_gets_a_suggestion(warnings):
    found = warnings([Edge("C", "D", 1, vehicle_types=("tugger",))], fleet="id,node,type\nF1,A,tuger\n")
    assert "did you mean 'tugger'" in found[0]


def test_separate_networks_of_separate_types_are_no_fault():
    path = next(shared_data("lif/vdma-1.0").glob("08-*.json"))
    assert check_site(Settings(layout=path), None, TableOptions()).warnings == []


def lif_warnings(number, jobs=None, **settings):
    path = next(shared_data("lif/vdma-1.0").glob(f"{number:02}-*.json"))
    return "\n".join(check_site(Settings(layout=path, **settings), jobs, TableOptions()).warnings)


def test_what_will_not_reach_a_vehicle_is_named(saved):
    assert "the optional action 'BEEP' at 'N1-N2' is not sent" in lif_warnings(18)
    assert lif_warnings(18, vda5050={"extra_actions": ["BEEP"]}) == ""
    assert "do not begin and end at their nodes" in lif_warnings(17)
    assert "'S01_Level_B', 'S01_Level_2' have a height but no stationType" in lif_warnings(15, vda5050={})
    assert "the station 'S01' offers no drop" in lif_warnings(6, saved("time,pickup,dropoff\n1,N1,S01\n"))


def test_the_model_gives_a_vehicle_of_the_fleet_its_type():
    site = Settings(layout=LAYOUTS / "tcs-2-routing-group.xml", fleet=LAYOUTS / "tcs-2-fleet.csv")
    check = check_site(site, None, TableOptions())
    assert (check.warnings, check.summary["layout"]["vehicle_types"]) == ([], ["Wide", "default"])
