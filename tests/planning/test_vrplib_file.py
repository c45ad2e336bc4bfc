import pytest

from dispatcher.errors import InputError
from dispatcher.planning.methods import Metric
from dispatcher.planning.tours.plan import Rules, make_task
from dispatcher.planning.tours.vrplib_file import is_vrplib, read_vrplib
from tests.support.shared import shared_data

SMALL = """NAME : small
COMMENT : THEREOF
TYPE : CVRP
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 10
NODE_COORD_SECTION
1 1 1
2 0 0
3 3 4
DEMAND_SECTION
1 4
2 0
3 5
DEPOT_SECTION
2
-1
EOF
"""


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (path := tmp_path / "small.txt").write_text(text, encoding=encoding)
        assert is_vrplib(path)
        return read_vrplib(path)

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_depot_may_be_any_node_and_stops_keep_their_numbers(read, encoding):
    problem = make_task(read(SMALL.replace("\n", "\r\n"), encoding), None, Rules()).problem
    assert (problem.ids, problem.demand.tolist(), problem.capacity) == (("2", "1", "3"), [0, 4, 5], 10)
    assert problem.distance[0].tolist() == [0, 1, 5]


def test_flags_beat_the_file(read):
    problem = make_task(read(SMALL), None, Rules(capacity=7, metric=Metric.EUCLIDEAN)).problem
    assert (problem.capacity, problem.distance[0, 1]) == (7, pytest.approx(2**0.5))


def test_a_matrix_keeps_its_directions(read):
    matrix = "EDGE_WEIGHT_SECTION\n9999 1 2\n3 9999 4\n5 6 9999\n"
    text = SMALL.replace("EUC_2D", "EXPLICIT\nEDGE_WEIGHT_FORMAT : FULL_MATRIX")
    instance = read(text.replace("NODE_COORD_SECTION\n1 1 1\n2 0 0\n3 3 4\n", matrix))
    assert make_task(instance, None, Rules()).problem.distance.tolist() == [[0, 3, 4], [1, 0, 2], [6, 5, 0]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1 4\n2 0\n", "2 0\n1 4\n", "line 12: must hold node 1 and its demand"),
        ("3 3 4", "3 3 nan", "line 10: must hold node 3 and its x and y"),
        ("3 5\n", "", "has 2 nodes, but DIMENSION is 3"),
        ("3 5", "3 -5", "DEMAND: must hold only numbers from 0"),
        ("CAPACITY : 10", "CAPACITY : many", "CAPACITY: must hold 1 number"),
        ("DIMENSION : 3", "DIMENSION : 900000", "too many"),
        ("EUC_2D", "GEO", "must be one of"),
        ("2\n-1", "2\n3\n-1", "exactly one"),
        ("EOF\n", "TIME_WINDOW_SECTION\n1 0 9\n", "not supported"),
        ("TYPE : CVRP", "nonsense", "not a VRPLIB file"),
    ],
)
def test_a_faulty_file_is_refused_with_the_cause(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(SMALL.replace(old, new))


def test_public_instances_are_measured_as_their_best_known_costs_are():
    classic, modern = (read_vrplib(shared_data(f"vrp/{name}.vrp")) for name in ("CMT6", "X-n101-k25"))
    assert (classic.metric, classic.max_length, classic.allowance) == (Metric.EUCLIDEAN, 200, 10)
    assert (modern.metric, modern.capacity, len(modern.stops)) == (Metric.ROUNDED, 206, 100)
