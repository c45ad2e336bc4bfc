"""The JSON behind the console. It is built in slices, between which dispatch goes on, and is shared."""

import asyncio
import secrets
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any, TypeVar

from pydantic_core import to_json

from dispatcher.core.model.state import Job, Vehicle
from dispatcher.layout.model import Layout
from dispatcher.monitoring.figures import census_of
from dispatcher.monitoring.monitor import Monitor
from dispatcher.monitoring.overview import job_row, site_row, vehicle_row
from dispatcher.settings.site import Settings
from dispatcher.times import to_iso

_SLICE = 200
_FRESH_S = 0.5
_MOST_SHARE_OF_LOOP = 0.04
_ROUTE_NODES = 40_000  # for the whole fleet
_Item = TypeVar("_Item")


class Document:
    """However many ask, it is rebuilt at most every `fresh_s`, and less often if that is costly."""

    def __init__(self, pieces: Callable[[], Iterable[bytes]], fresh_s: float = _FRESH_S) -> None:
        self._pieces, self._fresh_s = pieces, fresh_s
        self._body, self._stale_at = b"", -float("inf")
        self._lock = asyncio.Lock()

    async def body(self) -> bytes:
        async with self._lock:
            if time.monotonic() >= self._stale_at:
                pieces, cost_s, began_s = [], 0.0, time.thread_time()
                for piece in self._pieces():
                    pieces.append(piece)
                    if time.thread_time() - began_s > 0.001:
                        cost_s += time.thread_time() - began_s
                        await asyncio.sleep(0)
                        began_s = time.thread_time()
                self._body = b"".join(pieces)
                self._stale_at = time.monotonic() + max(self._fresh_s, cost_s / _MOST_SHARE_OF_LOOP)
            return self._body


def _array(key: bytes, items: Sequence[_Item], row: Callable[[_Item], Any]) -> Iterator[bytes]:
    yield b',"%s":[' % key
    for start in range(0, len(items), _SLICE):
        rows = to_json([row(item) for item in items[start : start + _SLICE]])
        yield (b"," if start else b"") + rows[1:-1]
    yield b"]"


@lru_cache(maxsize=1)
def layout_id(_layout: Layout) -> str:
    """It changes with each start and each reload, and so tells a page to fetch the layout again."""
    return secrets.token_hex(4)


def layout_pieces(layout: Layout) -> Iterator[bytes]:
    index = layout.node_index
    stations = [{"id": each.id, "nodes": each.nodes, "kind": each.kind} for each in layout.stations.values()]
    yield to_json({"has_coordinates": layout.has_coordinates, "stations": stations})[:-1]
    yield from _array(b"nodes", layout.nodes, lambda node: (node.id, node.x, node.y, node.map_id))
    yield from _array(b"edges", layout.edges, lambda edge: (index[edge.start], index[edge.end], edge.one_way))
    curved = [number for number, edge in enumerate(layout.edges) if edge.properties.trajectory]
    yield from _array(b"curves", curved, lambda number: (number, layout.polyline(layout.edges[number])))
    yield b"}"


def route_ahead(vehicle: Vehicle, job: Job | None, most: int) -> tuple[tuple[str, ...], str | None]:
    """The next nodes of the leg that it is on, and the leg's last."""
    order = vehicle.assignment
    if order is None:
        return (), None
    route = order.loaded_route if job and job.state == "started" else order.route
    try:
        here = route.index(vehicle.node)
    except ValueError:
        here = 0
    return route[here : here + most], route[-1] if route else None


class LiveState:
    def __init__(self, monitor: Monitor, settings: Settings, now_s: Callable[[], float]) -> None:
        self._monitor, self._settings, self._now_s = monitor, settings, now_s
        self._start_id = secrets.token_hex(4)

    def pieces(self) -> Iterator[bytes]:
        fleet, now_s = self._monitor.fleet, self._now_s()
        vehicles, jobs = list(fleet.vehicles.values()), list(fleet.jobs.values())
        most_nodes = max(4, _ROUTE_NODES // max(1, len(vehicles)))
        yield to_json(self._headline(now_s))[:-1]
        yield from _array(b"vehicles", vehicles, lambda vehicle: self._vehicle(vehicle, most_nodes))
        yield from _array(b"jobs", jobs, lambda job: job_row(job, now_s))
        yield b"}"

    def _headline(self, now_s: float) -> dict[str, Any]:
        monitor, settings = self._monitor, self._settings
        census = census_of(monitor.fleet, now_s)
        return {
            "site": settings.site,
            "policy": settings.policy,
            "start_id": self._start_id,
            "layout_id": layout_id(monitor.fleet.layout),
            "time": to_iso(now_s),
            "time_scale": settings.time_scale,
            "long_wait_s": settings.timeouts.long_wait_s,
            "broker_up": monitor.broker_is_up,
            "journal_up": monitor.journal_is_up,
            "problems": monitor.problems.current(),
            **site_row(monitor.fleet.site),
            "epoch": monitor.fleet.site.epoch,
            "jobs_taken": monitor.fleet.site.jobs_taken,
            "job_counts": census.jobs,
            "vehicle_counts": census.vehicles,
            "figures": {
                "done": monitor.tally.job_changes["done"],
                "held": census.held,
                "oldest_wait_s": census.oldest_wait_s,
                "solve_s": monitor.last_solve_s,
                "traffic_wait_s": round(monitor.tally.traffic_wait_s, 1) if settings.traffic else None,
                **monitor.tally.recent_waits.figures(),
            },
        }

    def _vehicle(self, vehicle: Vehicle, most_nodes: int) -> dict[str, Any]:
        fleet = self._monitor.fleet
        job = fleet.job_of(vehicle)
        row = vehicle_row(vehicle, job)
        if vehicle.x is None and vehicle.node is not None:
            node = fleet.layout.nodes[fleet.layout.node_index[vehicle.node]]
            row["x"], row["y"] = node.x, node.y
        else:
            row["x"], row["y"] = vehicle.x, vehicle.y
        row["route"], row["goal"] = route_ahead(vehicle, job, most_nodes)
        row["traffic"] = self._monitor.traffic.row(vehicle.id)
        row["phone_silent_s"] = round(fleet.now_s - vehicle.seen_s, 1) if vehicle.has_driver else None
        row["lacks_charger"] = vehicle.lacks_charger
        row["set_aside"] = (vehicle.destination, vehicle.charge_to_pct, vehicle.rest_until_s) != (None,) * 3
        return row
