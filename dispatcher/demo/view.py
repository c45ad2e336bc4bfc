"""The demo in a terminal: a live map, or plain lines where there is no terminal."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from dispatcher.demo.stage import Stage
from dispatcher.service.daemon import Daemon
from dispatcher.simulation.live.player import Pace, Scoreboard
from dispatcher.times import span

_PLAIN_EVERY_S = 2.0
_LINES_BESIDE_MAP = 14
_MARKS = {
    "idle": ("o", "green"),
    "working": ("#", "blue"),
    "moving": (">", "bold yellow"),
    "waiting": ("!", "bold red"),
}
"""Where several share a character of the map, the last shows."""


@dataclass(frozen=True)
class Scene:
    stage: Stage
    daemon: Daemon
    pace: Pace
    board: Scoreboard

    def opening(self) -> list[str]:
        settings, url = self.daemon.settings, self.daemon.http_url
        return [
            f"{self.stage.title}, dispatched by {settings.policy} at {self.pace.speed:g} times real time",
            f"Broker {self.daemon.broker}, site {settings.site}. Ctrl-C ends the demo.",
            *([f"Live map: {url}"] if url else []),
        ]

    def counts(self) -> Counter[str]:
        fleet = self.daemon.engine.fleet
        counts = Counter[str](vehicle.status for vehicle in fleet.vehicles.values())
        counts["waiting"] = sum(job.state != "started" for job in fleet.jobs.values())
        return counts

    def figures(self) -> str:
        minutes, board = int(self.pace.now_s() // 60), self.board
        clock = f"{minutes // 60}:{minutes % 60:02} h"
        parts = [clock, f"{board.ended['done']} jobs done", f"mean wait {board.wait_mean_s:.0f} s"]
        return ", ".join([*parts, *self.stage.remarks()])

    def summary(self) -> list[str]:
        board, fleet = self.board, self.daemon.engine.fleet
        traffic_s = self.daemon.monitor.tally.traffic_wait_s
        return [
            f"Summary of {span(self.pace.now_s())} of simulated time",
            f"  {board.ended['done']} jobs done of {fleet.site.jobs_taken}, {len(fleet.jobs)} still open",
            f"  wait for a vehicle: mean {board.wait_mean_s:.0f} s, longest {board.wait_max_s:.0f} s",
            f"  {fleet.site.epoch} decisions, {board.redirects} redirects",
            *([f"  {span(traffic_s)} stood for traffic, by all vehicles"] if fleet.courses else []),
            *(f"  {remark}" for remark in self.stage.remarks()),
            "Next: dispatcher simulate --help, dispatcher replay --help, dispatcher run --help",
        ]


def _map(scene: Scene, columns: int, rows: int) -> Text:
    fleet, layout = scene.daemon.engine.fleet, scene.stage.layout
    xy = np.array([(node.x, -node.y) for node in layout.nodes])
    xy -= xy.min(axis=0)
    extent = np.maximum(xy.max(axis=0), 1e-9)
    # No more characters than the layout has distinct coordinates for, so that a grid stays even.
    steps = np.array([max(1, len(np.unique(axis)) - 1) for axis in xy.T])
    room = np.array([columns - 1, rows - 1])
    size = np.where(steps <= room, steps * np.minimum(room // steps, (4, 2)), room)
    cells = (xy / extent * size).round().astype(int).tolist()
    grid = [[(" ", "")] * (size[0] + 1) for _ in range(size[1] + 1)]
    nodes: dict[str, list[int]] = {name: [] for name in _MARKS}
    for vehicle in fleet.vehicles.values():
        if vehicle.node is not None and vehicle.status in nodes:
            course = fleet.courses.get(vehicle.id)  # its own node is the end of its base
            nodes[vehicle.status].append(course.steps[0].node if course else layout.node_index[vehicle.node])
    for job in fleet.jobs.values():
        if job.state != "started":
            nodes["waiting"] += layout.target(job.spec.pickup) or ()
    for column, row in cells:
        grid[row][column] = (".", "dim")
    for name, mark in _MARKS.items():
        for node in nodes[name]:
            grid[cells[node][1]][cells[node][0]] = mark
    return Text("\n").join(Text.assemble(*row) for row in grid)


def picture(scene: Scene, console: Console) -> Group:
    counts, (title, *addresses) = scene.counts(), scene.opening()
    labels = {"idle": "idle", "working": "working", "moving": "driving empty", "waiting": "jobs waiting"}
    key = [Text.assemble(mark, f" {counts[name]} {labels[name]}") for name, mark in _MARKS.items()]
    lines = [
        Text(title, "bold"),
        *map(Text, addresses),
        Text(),
        _map(scene, max(console.width - 1, 10), max(console.height - _LINES_BESIDE_MAP, 4)),
        Text(),
        Text("   ").join(key),
        Text(scene.figures(), "bold"),
        *(Text(_printable(f"{each['id']}: {each.get('reason')}"), "dim") for each in scene.board.latest),
    ]
    for line in lines:
        line.no_wrap, line.overflow = True, "ellipsis"
    return Group(*lines)


def _printable(text: str) -> str:
    """Anyone on this machine may send the demo a job."""
    return "".join(c if c.isprintable() else " " for c in text)


@contextmanager
def showing(scene: Scene) -> Iterator[Callable[[], None]]:
    """Yields a function to call several times a second."""
    console = Console()
    if console.is_terminal and not console.is_dumb_terminal:
        with Live(console=console, auto_refresh=False, vertical_overflow="crop") as live:
            yield lambda: live.update(picture(scene, console), refresh=True)
        return
    print(*scene.opening(), sep="\n", flush=True)
    shown_s = 0.0

    def show() -> None:
        nonlocal shown_s
        if scene.pace.now_s() - shown_s >= _PLAIN_EVERY_S * scene.pace.speed:
            shown_s, counts = scene.pace.now_s(), scene.counts()
            vehicles = ", ".join(f"{counts[name]} {name}" for name in ("working", "moving", "idle"))
            print(f"{scene.figures()}; {counts['waiting']} waiting; vehicles: {vehicles}", flush=True)

    yield show
