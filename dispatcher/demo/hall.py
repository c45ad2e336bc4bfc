"""A hall whose aisles are two-way and one vehicle wide, shared by VDA 5050 vehicles under traffic control."""

import math
from collections.abc import Iterator, Sequence
from itertools import count, pairwise
from random import Random

from dispatcher.core.model.specs import JobSpec, LoggedJob, VehicleSpec
from dispatcher.demo.stage import Stage
from dispatcher.layout.model import Edge, Layout, Node, Station
from dispatcher.settings.site import Settings
from dispatcher.simulation.live.vda5050 import Vda5050Site

_SPEED = 8
_CELL_M = 4.0
_COLUMNS, _ROWS = 10, 6
_AISLES = (0, 3, 6, 9)
_BAYS = [(column, row) for column in (4, 5, 2, 7, 1, 8) for row in (-1, _ROWS)]
_VEHICLES, _SPEED_MPS = 8, 1.2
_JOBS_PER_HOUR = 330


def _node(column: int, row: int) -> Node:
    return Node(f"{chr(ord('A') + column)}{row + 1}", _CELL_M * column, _CELL_M * row)


def _layout() -> Layout:
    """Four aisles between two cross aisles. Each has two stations, and the bays lie outside."""
    lines = [[_node(column, row) for row in range(_ROWS)] for column in _AISLES]
    lines += [[_node(column, row) for column in range(_COLUMNS)] for row in (0, _ROWS - 1)]
    lines += [[_node(column, row), _node(column, min(max(row, 0), _ROWS - 1))] for column, row in _BAYS]
    edges = [Edge(a.id, b.id, math.dist((a.x, a.y), (b.x, b.y))) for line in lines for a, b in pairwise(line)]
    racks = [_node(column, row) for column in _AISLES for row in (1, _ROWS - 2)]
    stations = [Station(f"Rack {number}", (node.id,)) for number, node in enumerate(racks, 1)]
    stations += [Station(f"Bay {n}", (_node(*bay).id,), "parking") for n, bay in enumerate(_BAYS, 1)]
    return Layout(list({node.id: node for line in lines for node in line}.values()), edges, stations)


def _endless_jobs(places: Sequence[str]) -> Iterator[LoggedJob]:
    """The first few wait from the start, so that the aisles fill at once."""
    random, time_s = Random(1), 0.0
    for number in count(1):
        time_s += random.expovariate(_JOBS_PER_HOUR / 3600) if number > _VEHICLES else 0.0
        pickup, dropoff = random.sample(places, 2)
        yield LoggedJob(time_s, JobSpec(f"J{number}", pickup, dropoff), None)


def hall_stage() -> Stage:
    layout = _layout()
    fleet = [
        VehicleSpec(f"AGV{number}", node=_node(*bay).id, speed_mps=_SPEED_MPS, loaded_speed_mps=_SPEED_MPS)
        for number, bay in enumerate(_BAYS[:_VEHICLES], 1)
    ]
    handling = {"setup": {"kind": "uniform", "low_s": 9, "high_s": 11}}
    racks = [station.id for station in layout.stations_of("work")]
    return Stage(
        f"A hall with two-way aisles and {_VEHICLES} VDA 5050 vehicles",
        layout,
        fleet,
        Settings.model_validate({"vda5050": {}, "traffic": {}, "handling": handling}),
        _SPEED,
        lambda topics, pace: Vda5050Site(layout, fleet, _endless_jobs(racks), topics, pace),
    )
