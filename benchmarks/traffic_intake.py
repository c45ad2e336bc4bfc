"""How soon a new job is answered, with and without traffic control: python -m benchmarks.traffic_intake

Simulated VDA 5050 vehicles work in a two-way warehouse, through Mosquitto, with more jobs than they can do.
`--rounds` runs them on simulated time instead, and gives the CPU time of each round of planning.
"""

import argparse
import asyncio
import re
import tempfile
import time
from itertools import count, pairwise
from pathlib import Path
from random import Random
from urllib.request import urlopen

import aiomqtt
import numpy as np

from dispatcher.core.model.events import TrafficRound
from dispatcher.core.model.specs import JobSpec, LoggedJob, VehicleSpec
from dispatcher.files.layouts.formats import write_layout
from dispatcher.layout.model import Edge, Layout, Node, Station
from dispatcher.protocols.native.topics import Topics
from dispatcher.simulation.live.player import Pace, Scoreboard, play
from dispatcher.simulation.live.vda5050 import Vda5050Site
from tests.protocols.vda5050.hall import Hall
from tests.support.daemon import Daemon
from tests.support.mosquitto import Mosquitto

CELL_M, SPEED_MPS, JOBS_PER_S, WARM_UP_S = 2.0, 1.5, 5, 3


def warehouse(aisles, length=25):
    """Aisles with a cross aisle at every sixth node, and stations on spurs to both sides."""

    def node(column, row):
        return Node(f"{column}-{row}", CELL_M * column, CELL_M * row)

    columns = range(1, 3 * aisles, 3)
    lines = [[node(column, row) for row in range(length)] for column in columns]
    lines += [[node(column, row) for column in range(1, 3 * aisles - 1)] for row in range(0, length, 6)]
    spurs = [
        [node(c, r), node(c + side, r)] for c in columns for r in range(length) if r % 6 for side in (-1, 1)
    ]
    nodes = {each.id: each for line in lines + spurs for each in line}
    edges = [Edge(a.id, b.id, CELL_M) for line in lines + spurs for a, b in pairwise(line)]
    return Layout(list(nodes.values()), edges, [Station(f"S{end.id}", (end.id,)) for _, end in spurs])


class Stopwatch(Scoreboard):
    """Times each job from its publication to its first status, by the wall and by the daemon's CPU clock."""

    def __init__(self, pid):
        super().__init__()
        self.sent, self.lags_s, self._cpu_clock = {}, [], (~pid << 3) | 2  # as clock_getcpuclockid gives it

    def read(self):
        return np.array([time.perf_counter(), time.clock_gettime(self._cpu_clock)])

    def jobs(self, places):
        random = Random(2)
        for number in count():
            yield LoggedJob(
                WARM_UP_S + number / JOBS_PER_S, JobSpec(f"J{number}", *random.sample(places, 2)), None
            )
            self.sent[f"J{number}"] = self.read()

    def hear(self, now_s, status):
        super().hear(now_s, status)
        if status["id"] in self.sent:
            self.lags_s.append(self.read() - self.sent.pop(status["id"]))


async def drive(port, layout, watch, options):
    places, topics, start_s = sorted(layout.stations), Topics("test"), time.time()
    starts = Random(1).sample(places, options.vehicles)
    fleet = [VehicleSpec(f"V{n}", node=place[1:], speed_mps=SPEED_MPS) for n, place in enumerate(starts)]
    pace = Pace(1, lambda world_s: start_s + world_s, 2)
    async with aiomqtt.Client("127.0.0.1", port) as client:
        client.pending_calls_threshold = 1000
        site = Vda5050Site(layout, fleet, watch.jobs(places), topics, pace)
        playing = asyncio.create_task(play(client, topics, site, pace, watch))
        await asyncio.wait([playing], timeout=WARM_UP_S + options.seconds)
        playing.cancel()


def run(folder, section, options):
    layout = warehouse(options.aisles)
    write_layout(layout, folder / "layout.json")
    settings = f"[vda5050]\n[vehicles]\nspeed_mps = {SPEED_MPS}\n{section}"
    with (
        Mosquitto(folder / "broker") as broker,
        Daemon(
            folder, broker.url, folder / "layout.json", "--http", "127.0.0.1:0", settings=settings
        ) as daemon,
    ):
        watch = Stopwatch(daemon.process.pid)
        began = watch.read()
        asyncio.run(drive(broker.port, layout, watch, options))
        wall_s, cpu_s = watch.read() - began
        with urlopen(daemon.wait_for("http_listening")["url"].rstrip("/") + "/metrics") as page:
            rounds = dict(re.findall(r"traffic_round_seconds_(sum|count) (\S+)", page.read().decode()))
    print(f"{section or 'without [traffic]'}: {len(layout.nodes)} nodes, {options.vehicles} vehicles")
    print(f"  {cpu_s / wall_s:.0%} of a core; {rounds['count']} rounds in {float(rounds['sum']):.1f} s")
    for name, lags_s in zip(("wall", "daemon's CPU"), np.array(watch.lags_s).T, strict=True):
        print(f"  {len(lags_s)} answers, by the {name} clock: {spread(lags_s)}")


class TimedHall(Hall):
    """A round's time includes making the orders that follow from it."""

    def __init__(self, layout):
        self.rounds_s, self.states_s = [], []
        super().__init__(layout=layout, policy="balanced", traffic={}, vehicles={"speed_mps": SPEED_MPS})
        self.checks_schemas = False

    def apply(self, event):
        began_s = time.thread_time()
        super().apply(event)
        if isinstance(event, TrafficRound):
            self.rounds_s.append(time.thread_time() - began_s)

    def receive(self, *message):
        began_s = time.thread_time()
        super().receive(*message)
        self.states_s.append(time.thread_time() - began_s)


def time_rounds(options):
    hall, random = TimedHall(warehouse(options.aisles)), Random(1)
    places = sorted(hall.layout.stations)
    for number, place in enumerate(random.sample(places, options.vehicles)):
        hall.add(f"V{number}", place[1:], speed_mps=SPEED_MPS)
    hall.rounds_s.clear()
    hall.states_s.clear()
    for number in range(options.seconds * JOBS_PER_S):
        hall.submit(f"J{number}", *random.sample(places, 2))
        if number % JOBS_PER_S == 0:
            hall.run(1)
    print(f"{len(hall.layout.nodes)} nodes, {options.vehicles} vehicles, {options.seconds} s")
    for name, times_s in (("rounds", hall.rounds_s), ("states", hall.states_s)):
        print(f"  {len(times_s)} {name}, {sum(times_s) / options.seconds:.0%} of a core, {spread(times_s)}")


def spread(times_s):
    return "median {:.1f} ms, 95% {:.1f} ms, longest {:.1f} ms".format(
        *1000 * np.percentile(times_s, [50, 95, 100])
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for flag, default in (("--vehicles", 60), ("--aisles", 12), ("--seconds", 40)):
        parser.add_argument(flag, type=int, default=default)
    parser.add_argument("--rounds", action="store_true")
    options = parser.parse_args()
    if options.rounds:
        time_rounds(options)
    else:
        for section in ("", "[traffic]"):
            with tempfile.TemporaryDirectory() as name:
                run(Path(name), section, options)
