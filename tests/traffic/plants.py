"""Random plants, and a day of bad luck on each."""

import math
from random import Random
from typing import NamedTuple

from dispatcher.core.model import events
from dispatcher.core.model.specs import JobSpec, LoggedJob, VehicleSpec
from dispatcher.layout.model import Block, Edge, Layout, Node, Station
from dispatcher.layout.properties import EdgeProperties
from dispatcher.layout.trajectory import Trajectory
from dispatcher.traffic.guarantee import guarantee_of
from dispatcher.traffic.network import plant_of
from tests.traffic.floor import Floor

LONGEST_DAY_S = 20_000


def random_layout(random):
    """A tree with some more edges, of which some cross, bend or are one-way; and spurs for bays."""
    columns, rows = random.randint(2, 5), random.randint(1, 4)
    xy = {
        f"n{column}{row}": (6 * column + random.uniform(-1, 1), 6 * row + random.uniform(-1, 1))
        for column in range(columns)
        for row in range(rows)
    }
    near = [(a, b) for a in xy for b in xy if a < b and math.dist(xy[a], xy[b]) < 10.5]
    random.shuffle(near)
    groups, pairs, extra_share = {name: {name} for name in xy}, [], random.choice([0, 0.15, 0.4])
    for a, b in sorted(near, key=lambda pair: math.dist(*map(xy.get, pair)) > 8.2):
        if groups[a] is not groups[b] or random.random() < extra_share:
            pairs.append(random.choice([(a, b), (b, a)]))
            joined = groups[a] | groups[b]
            groups |= dict.fromkeys(joined, joined)
    lanes, spurs = list(xy), []
    for number in range(random.randint(3, 9)):
        root, angle = random.choice(lanes + spurs[:1]), random.uniform(0, 2 * math.pi)
        metres = random.uniform(2, 3.5)
        xy[f"s{number}"] = (xy[root][0] + metres * math.cos(angle), xy[root][1] + metres * math.sin(angle))
        pairs.append((root, f"s{number}"))
        spurs.append(f"s{number}")

    def edge(a, b):
        if random.random() > 0.1:
            return Edge(a, b, math.dist(xy[a], xy[b]))
        bend = tuple((p + q) / 2 + random.uniform(-3, 3) for p, q in zip(xy[a], xy[b], strict=True))
        curve = Trajectory(2, (0, 0, 0, 1, 1, 1), tuple((*point, 1.0) for point in (xy[a], bend, xy[b])))
        return Edge(a, b, 1.2 * math.dist(xy[a], xy[b]), properties=EdgeProperties(trajectory=curve))

    nodes, edges = [Node(name, *point) for name, point in xy.items()], [edge(*pair) for pair in pairs]
    for index in random.sample(range(len(edges)), random.choice([0, len(edges) // 3, len(edges)])):
        tried = [*edges[:index], Edge(*pairs[index], edges[index].length_m, True), *edges[index + 1 :]]
        if _is_connected(xy, tried):
            edges = tried
    work = random.sample(list(xy), random.randint(2, 5))
    stations = [Station(f"at {name}", (name,)) for name in work]
    stations += [Station(f"bay {name}", (name,), "parking") for name in spurs if name not in work]
    blocks = []
    if random.random() < 0.3:
        blocks = [
            Block("block", tuple(random.sample(lanes, random.randint(0, 2))), tuple(random.sample(pairs, 2)))
        ]
    return Layout(nodes, edges, stations, blocks)


def _is_connected(names, edges):
    arcs = [(e.start, e.end) for e in edges] + [(e.end, e.start) for e in edges if not e.one_way]
    for some in (arcs, [arc[::-1] for arc in arcs]):
        seen, more = set(), {arcs[0][0]}
        while more:
            seen |= more
            more = {b for a, b in some if a in more} - seen
        if len(seen) < len(names):
            return False
    return True


class Day(NamedTuple):
    floor: Floor
    is_guaranteed: bool


def random_day(seed, floor_class=Floor, restarts_s=()):
    """On most plants the fleet is within the guarantee, and starts at refuges. The rest are overfull."""
    random = Random(seed)
    layout = random_layout(random)
    sizes_m = random.choice([(1.0,), (1.5,), (0.8, 1.8)])
    plant = plant_of(layout, sizes_m)
    guarantee = guarantee_of(plant)
    is_guaranteed = guarantee.vehicles > 1 and random.random() < 0.9
    if is_guaranteed:
        starts = random.sample(guarantee.refuges, min(guarantee.vehicles, random.randint(3, 8)))
    else:
        standing, starts = plant.zones.footprint(sizes_m[-1]).standing, []
        for node in random.sample(
            range(len(layout.nodes)), min(len(layout.nodes), guarantee.vehicles + 2, 6)
        ):
            if all(set(standing[node]).isdisjoint(standing[other]) for other in starts):
                starts.append(node)
    fleet = [
        VehicleSpec(
            f"V{n}",
            layout.node_ids[node],
            speed_mps=random.choice([1.2, 2, 4]),
            diameter_m=sizes_m[~n % len(sizes_m)],
        )
        for n, node in enumerate(starts)
    ]
    places = [station.id for station in layout.stations_of("work")]
    jobs = []
    for number in range(random.randint(4, 7)):
        pickup, dropoff = random.sample(places, 2)
        via = tuple(random.sample(places, 1)) if random.random() < 0.1 else ()
        spec = JobSpec(f"J{number}", pickup, dropoff if via or random.random() < 0.9 else None, via)
        jobs.append(LoggedJob(random.uniform(0, 20), spec, random.choice([2, 2, 2, 10, 30])))
    upsets = {"delay_share": 0.3, "latency_s": random.choice([0, 0.4]), "stalls_per_hour": 30}
    # Improving plans takes most of the time, and no guarantee may depend on how much of it is done.
    traffic = {"disturbances": upsets, "expansions_per_s": random.choice([0, 3, 3, 10] * 3 + [5000])}
    floor = floor_class(layout, fleet, jobs, loss=random.choice([0, 0.1]), seed=seed, **traffic)
    for _ in range(random.randint(2, 7)):
        _add_mishap(floor, random, random.uniform(1, 45), random.choice(jobs).spec.id, random.choice(places))
    for time_s in restarts_s:
        floor.at(time_s, floor.restart)
    return Day(floor.run(LONGEST_DAY_S), is_guaranteed)


def _add_mishap(floor, random, time_s, job, place):
    vehicle, edge = random.choice(floor.fleet).id, random.choice(floor.layout.edges)
    match random.choice(["cancel", "redirect", "closure", "breakdown", "restart", "pause"]):
        case "cancel":
            floor.send_at(events.CancelRequested(time_s, job))
        case "redirect":
            field = random.choice(["pickup", "dropoff"])
            floor.send_at(events.JobUpdated(time_s, JobSpec(job, place, place), (field,)))
        case "closure":
            floor.close_at(time_s, (edge.start, edge.end), random.uniform(3, 45))
        case "breakdown":
            floor.break_at(time_s, vehicle, random.uniform(2, 45))
        case "restart":
            floor.at(time_s, floor.restart)
        case "pause":
            floor.send_at(events.VehicleCommanded(time_s, vehicle, "pause"))
            floor.send_at(events.VehicleCommanded(time_s + random.uniform(2, 40), vehicle, "resume"))


def faults_of(day):
    floor = day.floor
    faults = [f"collision of {each}" for each in floor.collisions()[:3]]
    if floor.engine.next_round_s < math.inf:
        faults.append("it never comes to rest")
    if left := sorted(floor.engine.fleet.jobs):
        if day.is_guaranteed:
            faults.append(f"deadlock with {left} left")
        elif not floor.notices("traffic_blocked"):
            faults.append(f"{left} are left, and no vehicle was named as blocked")
    return faults
