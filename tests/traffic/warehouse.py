"""A warehouse on a grid of 1 m, with two-way lanes, and a backlog of jobs between its shelves."""

from itertools import product
from random import Random

from dispatcher.core.model.specs import JobSpec, LoggedJob, VehicleSpec
from dispatcher.layout.model import Edge, Layout, Node
from dispatcher.settings.engine import EngineSettings
from dispatcher.simulation.worlds.workload import Workload

SHELF_CELLS, AISLE_CELLS = 10, 3
HANDLING_S = 10.0
CALM = {"vehicle_diameter_m": 0.9}
DISTURBED = CALM | {"disturbances": {"latency_s": 0.1, "stalls_per_hour": 4, "stall_s": 10}}


def warehouse(shelves_across, shelf_rows, vehicles, jobs, traffic=CALM, seed=0):
    """The shelves of a row are one cell apart. Vehicles pick and drop in the aisles, beside a shelf."""
    width, depth = shelves_across * (SHELF_CELLS + 1) + 1, (shelf_rows + 1) * (AISLE_CELLS + 1) - 1

    def is_shelf(x, y):
        return x % (SHELF_CELLS + 1) > 0 and y % (AISLE_CELLS + 1) == AISLE_CELLS and 0 < y < depth

    names = {(x, y): f"{x}_{y}" for x, y in product(range(width), range(depth)) if not is_shelf(x, y)}
    edges = [
        Edge(name, names[cell], 1.0)
        for (x, y), name in names.items()
        for cell in ((x + 1, y), (x, y + 1))
        if cell in names
    ]
    layout = Layout([Node(name, *cell) for cell, name in names.items()], edges, [])
    places = [name for (x, y), name in names.items() if is_shelf(x, y - 1) or is_shelf(x, y + 1)]
    random = Random(seed)
    fleet = [
        VehicleSpec(f"V{number:03}", node, speed_mps=1, loaded_speed_mps=1)
        for number, node in enumerate(random.sample(places, vehicles))
    ]
    log = [LoggedJob(0, JobSpec(f"J{n:04}", *random.sample(places, 2)), HANDLING_S) for n in range(jobs)]
    return Workload(layout, EngineSettings.model_validate({"traffic": traffic}), fleet, log)
