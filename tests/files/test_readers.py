import csv

import pytest

from dispatcher.core.model.specs import JobSpec, LoggedJob, SequenceSlot, VehicleSpec
from dispatcher.errors import InputError
from dispatcher.files.fleet import read_fleet
from dispatcher.files.flows import read_flows
from dispatcher.files.job_log import read_job_log
from dispatcher.files.layouts.formats import read_layout
from dispatcher.files.notices import collected_notices
from dispatcher.files.stops import Stop, read_stops
from dispatcher.files.text import read_text
from dispatcher.layout.model import Layout, Node, Station
from tests.support.shared import shared_data

SITE = Layout([Node(name, 0, 0) for name in ("A", "B", "007", "NA")], [], [Station("Dock 1 ", ("A",))])


def test_a_job_log_holds_every_field_of_a_job(saved):
    path = saved(
        "id,time,pickup,dropoff,via,weight_kg,priority,due,not_before,requires,vehicle,sequence,"
        "sequence_index,handling_s,action_parameters\n"
        'J,10,A,B,007|NA;A,5,high,900,30,clamp; cold,F1,crane,2,45,"{""height"": 1.5}"\n'
    )
    slot = SequenceSlot("crane", 2)
    spec = JobSpec(
        "J", "A", "B", ("007", "NA", "A"), 5, 1, 900, 30, ("clamp", "cold"), "F1", slot, {"height": 1.5}
    )
    assert read_job_log(path, SITE) == [LoggedJob(10, spec, 45)]


def test_jobs_of_one_time_keep_their_order(saved):
    jobs = read_job_log(saved("time,pickup\n5,A\n0,B\n5,B\n0,A\n"), None)
    assert [job.spec.id for job in jobs] == ["job-2", "job-4", "job-1", "job-3"]


def test_only_jobs_to_submit_may_lack_a_time(saved):
    path = saved("pickup\nDock 1\n")
    assert read_job_log(path, None, time_required=False) == [LoggedJob(0, JobSpec("job-1", "Dock 1"))]
    with pytest.raises(InputError, match="--column time="):
        read_job_log(path, None)


def test_a_place_takes_the_layouts_spelling(saved):
    jobs = read_job_log(saved("time,pickup,dropoff\n0,DOCK  1,7\n1,7.0,NA\n2,a,n/a\n"), SITE)
    assert [job.spec.stops for job in jobs] == [("Dock 1 ", "007"), ("007", "NA"), ("A",)]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("J,0,Dok 1,,", r"table.csv: line 2, column 'pickup': 'Dok 1' is not.*did you mean 'Dock 1 '"),
        ("J,0,A,B|C,", "holds 'C'"),
        ("a/b,0,A,,", "MQTT topic"),
        (",0,A,,", "column 'id': is empty"),
        ("J,0,A,,crane", "needs a sequence_index"),
    ],
)
def test_a_bad_job_is_named(saved, rows, message):
    with pytest.raises(InputError, match=message):
        read_job_log(saved("id,time,pickup,via,sequence\n" + rows), SITE)


@pytest.mark.parametrize("site", ["shipyard", "crossdock"])
def test_the_reference_logs_equal_a_plain_reading(site):
    layout, path = read_layout(shared_data(f"{site}/layout.json")), shared_data(f"{site}/jobs.csv")
    plain = {
        row["id"]: (row["pickup"], row["dropoff"] or None, float(row["handling_s"]))
        for row in csv.DictReader(path.read_text().splitlines())
    }
    jobs = read_job_log(path, layout)
    assert {job.spec.id: (job.spec.pickup, job.spec.dropoff, job.handling_s) for job in jobs} == plain


def test_a_fleet_is_converted_to_kg_and_mps(saved):
    path = saved(
        "Forklift,Home,Capacity (t),Speed km/h,Attachments,Type\nF1,a,2.5,18,clamp|cold,reach\nF2,,,,,\n"
    )
    assert read_fleet(path, SITE) == [
        VehicleSpec("F1", "A", 2500, 5, None, ("clamp", "cold"), "reach"),
        VehicleSpec("F2"),
    ]


def test_a_speed_that_no_vehicle_has_settles_the_decimal_mark(saved):
    path = saved("id;node;capacity_kg;speed_mps\nF1;A;5.000;5,556\n")
    assert read_fleet(path, None) == [VehicleSpec("F1", "A", 5000, 5.556)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,node,speed_mps\nF1,A,0\n", "above 0"),
        ("id,node,speed\nF1,A,12\n", "--speed-unit"),
        ("id,node\nF1,Z\n", "not a station or node"),
        ("id,time,pickup\nJ,0,A\n", "--column node="),
    ],
)
def test_a_bad_fleet_is_named(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_fleet(saved(content), SITE)


@pytest.mark.parametrize(
    "content",
    [
        "from,to,trips\nA,B,1\nB,A,4.5\nA,B,2\nB,007,0\n",
        "Origin;Destination;Moves\nA;B;3\nB;A;4,5\nTotal;;7,5\n",
        ",A,B\nA,,3\nB,4.5,\n",
        "Trips a day\n\nFrom/To\ta\tb\tSum\nA\t-\t3\t3\nB\t4,5\tx\t4,5\nTotal\t4,5\t3\t7,5\n",
        "to\\from,A,B\nA,0,4.5\nB,3,0\n",
        "B,A,from/to\n3,0,A\n0,4.5,B\n",
        "Name,ID,A,B\nA,1,0,3\nB,2,4.5,0\n",
        "B,A,from,note\n3,0,A,ok\n0,4.5,B,ok\n",
    ],
)
@pytest.mark.parametrize("layout", [None, SITE])
def test_flows_come_as_a_list_or_a_matrix(saved, content, layout):
    assert read_flows(saved(content), layout) == {("A", "B"): 3, ("B", "A"): 4.5}


def test_a_matrix_may_number_its_places_or_have_other_sinks_than_sources(saved):
    assert read_flows(saved(",1,2\n1,0,2\n2,1,0\n"), None) == {("1", "2"): 2, ("2", "1"): 1}
    assert read_flows(saved(",X,Y\nA,5,6\n"), None) == {("A", "X"): 5, ("A", "Y"): 6}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("from,to,Paletten\nA,B,3\n", "--column trips="),
        ("from,to,Paletten\n7,7,7\n7,7,3\n", "--column trips="),
        ("A,B,3\nB,A,4\n", "needs a column"),
        (",A,B\nA,0,-3\nB,1,0\n", "line 2.*negative"),
        (",A,B\nA,0,3,4\nB,1,0\n", "line 2.*no place above"),
        (",A,Z\nA,0,3\n", "'Z' is not a station"),
        ("from,to,trips\nA,B,0\n", "no trips"),
    ],
)
def test_bad_flows_are_named(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_flows(saved(content), SITE)


def test_stops_have_coordinates_or_only_names(saved):
    path = saved("Stop;X (mm);Y [m];Qty\n1.0;1500;2,5-;3 pallets\n2.0;0;(1);1 pallet\n")
    assert read_stops(path) == [Stop("1", 1.5, -2.5, 3), Stop("2", 0, -1, 1)]
    assert read_stops(saved("station\nDock 1/2\n")) == [Stop("Dock 1/2")]


@pytest.mark.parametrize(
    ("content", "message"),
    [("id,x,y\n1,0,\n", "column 'y': is missing"), ("id,demand\n1,2 t\n2,5 kg\n", "line 3.*unit")],
)
def test_bad_stops_are_named(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_stops(saved(content))


def test_text_that_cannot_be_had_is_named(tmp_path, saved):
    for path, message in [
        (tmp_path / "absent", "no such file"),
        (tmp_path, "is a folder"),
        (saved("x" * 2000, name="big"), "larger than the limit"),
        (saved("a\nü", "cp1252"), "line 2: is not UTF-8"),
    ]:
        with pytest.raises(InputError, match=message):
            read_text(path, most_mb=0.001)


@pytest.mark.parametrize("gap", ["", "n/a", "NaN"])
def test_a_missing_count_or_demand_is_told(saved, gap):
    with collected_notices() as notices:
        assert read_flows(saved(f"from,to,trips\nA,B,3\nB,A,{gap}\n"), None) == {("A", "B"): 3}
        stops = read_stops(saved(f"id,demand,x,y\nA,{gap},0,0\nB,2,1,1\n"), demand_required=True)
    assert [stop.demand for stop in stops] == [0, 2]
    assert "without a number of trips are left out: 1, from line 3" in " ".join(notices)
    assert "without a demand take up no capacity: 1, from line 2" in " ".join(notices)
