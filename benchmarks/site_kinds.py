"""Sites of many kinds, on which the policies are compared. A seed gives the stations and the jobs."""

from dataclasses import dataclass, replace

import numpy as np

from dispatcher.core.model.specs import JobSpec, LoggedJob, VehicleSpec
from dispatcher.layout.model import Edge, Layout, Node, Station
from dispatcher.layout.roads import Router
from dispatcher.settings.engine import EngineSettings
from dispatcher.settings.traffic import TrafficSettings
from dispatcher.simulation.scenarios.registry import load_scenario
from dispatcher.simulation.worlds.workload import Workload

AISLE_M, BAY_M, SPEED_MPS = 12.0, 4.0, 1.5
TRANSFER_S, ON_SPOT_S = 30.0, 180.0
GRIDS = {3: (4, 4), 8: (6, 4), 12: (8, 6), 40: (14, 10)}
"""The crossings, across and along, for each size of fleet."""


@dataclass(frozen=True)
class Hall:
    """A grid of aisles, with stations and parking places in bays off its crossings."""

    vehicles: int
    load: float
    """The fleet's utilisation if each job took a vehicle at random."""
    transfers: float = 1.0
    one_way_flow: bool = False
    """Loads go from the west half to the east half."""
    one_way_aisles: bool = False
    batch: int = 1
    """The mean number of jobs that come together at one station, as from a lorry."""
    mixed_fleet: bool = False
    traffic: bool = False

    def __str__(self):
        traits = {
            f"{self.transfers:.0%} transfers": self.transfers < 1,
            "one-way flow": self.one_way_flow,
            "one-way aisles": self.one_way_aisles,
            f"batches of {self.batch}": self.batch > 1,
            "two capacities": self.mixed_fleet,
            "traffic control": self.traffic,
        }
        size = [f"{self.vehicles} vehicles", f"load {self.load:g}"]
        return ", ".join(size + [name for name, applies in traits.items() if applies])

    def workload(self, seed, jobs):
        random = np.random.default_rng([seed, self.vehicles])
        layout = self._layout(random)
        fleet = [
            VehicleSpec(f"V{n:02}", bay.nodes[0], 2000 if n % 2 or not self.mixed_fleet else 1000, SPEED_MPS)
            for n, bay in enumerate(layout.stations_of("parking")[: self.vehicles])
        ]
        settings = EngineSettings(traffic=TrafficSettings() if self.traffic else None)
        return Workload(layout, settings, fleet, self._jobs(layout, random, jobs))

    def _layout(self, random):
        columns, rows = GRIDS[self.vehicles]
        crossings = [(x, y) for x in range(columns) for y in range(rows)]
        nodes = [Node(f"N{x}-{y}", x * AISLE_M, y * AISLE_M) for x, y in crossings]
        # One-way aisles alternate, and with even counts the outer ones form a ring.
        aisles = [((x, y), (x + 1, y))[:: -1 if y % 2 else 1] for x, y in crossings if x + 1 < columns]
        aisles += [((x, y), (x, y + 1))[:: 1 if x % 2 else -1] for x, y in crossings if y + 1 < rows]
        edges = [
            Edge("N{}-{}".format(*start), "N{}-{}".format(*end), AISLE_M, self.one_way_aisles)
            for start, end in aisles
        ]
        stations = []
        for kind, count, side in (("work", 6 + self.vehicles, 1), ("parking", self.vehicles + 2, -1)):
            for x, y in (crossings[at] for at in sorted(random.choice(len(crossings), count, replace=False))):
                bay = Node(f"{kind}-{x}-{y}", x * AISLE_M + side * BAY_M, y * AISLE_M + side * BAY_M)
                nodes.append(bay)
                edges.append(Edge(f"N{x}-{y}", bay.id, round(BAY_M * 2**0.5, 2)))
                stations.append(Station(f"{kind[0].upper()}{x}-{y}", (bay.id,), kind))
        return Layout(nodes, edges, stations)

    def _jobs(self, layout, random, count):
        places = [station.id for station in layout.stations_of("work")]
        targets = [layout.target(place) for place in places]
        drive_s = Router(layout).roads().metres(targets, np.array(targets)[:, 0]).T / SPEED_MPS
        asks, receives = random.lognormal(0, 0.6, (2, len(places)))
        if self.one_way_flow:
            asks[len(places) // 2 :] = receives[: len(places) // 2] = 0
        batches = np.cumsum(random.random(count) < 1 / self.batch)
        pickups = random.choice(len(places), count + 1, p=asks / asks.sum())[batches]
        ends = (random.gumbel(size=(count, len(places))) + np.log(receives + 1e-300)).argsort(axis=1)
        is_transfer = random.random(count) < self.transfers
        ends = np.where(is_transfer, np.where(ends[:, -1] == pickups, ends[:, -2], ends[:, -1]), pickups)
        handling_s = np.where(is_transfer, TRANSFER_S, ON_SPOT_S) * random.gamma(9, 1 / 9, count)
        job_s = (handling_s + drive_s[pickups, ends] + drive_s[random.permutation(ends), pickups]).mean()
        gap_s = self.batch * job_s / (self.vehicles * self.load)
        times_s = np.cumsum(random.exponential(gap_s, count + 1))[batches]
        weights_kg = np.where(random.random(count) < 0.25, 1500.0, 500.0)
        return [
            LoggedJob(
                float(times_s[n]),
                JobSpec(
                    f"J{n}",
                    places[pickups[n]],
                    places[ends[n]] if is_transfer[n] else None,
                    weight_kg=float(weights_kg[n]) if self.mixed_fleet else None,
                ),
                float(handling_s[n]),
            )
            for n in range(count)
        ]


HALLS = [
    Hall(3, 0.3),
    Hall(3, 0.75),
    Hall(3, 0.6, transfers=0.3),
    Hall(8, 0.3, one_way_aisles=True),
    Hall(8, 0.6),
    Hall(8, 0.95),
    Hall(8, 0.4, one_way_flow=True),
    Hall(8, 0.85, one_way_flow=True),
    Hall(8, 0.5, one_way_flow=True, batch=12),
    Hall(12, 0.2),
    Hall(12, 0.5, one_way_aisles=True),
    Hall(12, 0.4, transfers=0.3),
    Hall(12, 0.8, transfers=0.6, mixed_fleet=True),
    Hall(12, 0.7, batch=6),
    Hall(40, 0.3, mixed_fleet=True),
    Hall(40, 0.7, one_way_flow=True, one_way_aisles=True),
    Hall(40, 1.15),
]
CONTROLLED_HALLS = [
    Hall(3, 0.5, traffic=True),
    Hall(8, 0.3, one_way_aisles=True, traffic=True),
    Hall(8, 0.6, one_way_flow=True, traffic=True),
    Hall(12, 0.6, one_way_aisles=True, traffic=True),
]


def yard(seed, vehicles=120, **keys):
    """The built-in shipyard, with roads, rates and jobs of its own."""
    scenario = load_scenario("shipyard", EngineSettings(), overrides={"yard_seed": seed, **keys})
    return scenario.workload(vehicles, seed)


def with_handling_by_place(workload, seed):
    """Each pickup's handling takes from half to twice as long, and the total stays the same."""
    places = sorted({job.spec.pickup for job in workload.jobs})
    factors = dict(zip(places, 2 ** np.random.default_rng(seed).uniform(-1, 1, len(places)), strict=True))
    mean = np.mean([factors[job.spec.pickup] for job in workload.jobs])
    jobs = [
        replace(job, handling_s=job.handling_s * factors[job.spec.pickup] / mean) for job in workload.jobs
    ]
    return replace(workload, jobs=jobs)
