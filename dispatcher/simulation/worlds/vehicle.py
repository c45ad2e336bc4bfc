"""A simulated vehicle. It reads no clock, so it serves a study and a live rehearsal alike."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import accumulate

from dispatcher.core.model.events import VehicleReported, VehicleStatus
from dispatcher.core.model.itinerary import Itinerary
from dispatcher.core.model.profile import profile_of
from dispatcher.core.model.specs import JobSpec, VehicleSpec
from dispatcher.layout.roads import Roads, Router
from dispatcher.settings.engine import VehicleSettings

_INSTANT_S = 1e-4


@lru_cache(maxsize=4096)
def _costs_so_far_m(roads: Roads, nodes: tuple[int, ...]) -> list[float]:
    return list(accumulate(roads.costs_along(nodes), initial=0.0))


class SimulatedVehicle:
    """Drives shortest ways at a steady speed, turns only at nodes, and is never in another's way."""

    def __init__(
        self,
        spec: VehicleSpec,
        defaults: VehicleSettings,
        router: Router,
        handling_s: Callable[[JobSpec], float],
        drove_empty: Callable[[Roads, Sequence[int]], None] = lambda roads, nodes: None,
    ) -> None:
        self.id, self.profile = spec.id, profile_of(spec, None, defaults, router)
        self._layout, self._handling_s, self._drove_empty = router.layout, handling_s, drove_empty
        self.status: VehicleStatus = "idle"
        self.job: JobSpec | None = None
        self.done: str | None = None
        self.next_s = math.inf
        """When it next arrives or finishes, and `advance` is due."""
        self._park: str | None = None
        self._loaded_nodes: tuple[int, ...] = ()
        place = spec.node or ""
        node = self._layout.node_index.get(place)
        self._nodes = (self._layout.target(place) or (0,))[:1] if node is None else (node,)
        self._costs_m, self._leaves_s, self._speed_mps = [0.0], -math.inf, 1.0

    def _step_at(self, now_s: float) -> int:
        """The index in its way of the node at which it stands, or that it reaches next."""
        driven_m = (now_s - _INSTANT_S - self._leaves_s) * self._speed_mps
        return min(bisect_left(self._costs_m, driven_m), len(self._nodes) - 1)

    def node_at(self, now_s: float) -> str:
        return self._layout.node_ids[self._nodes[self._step_at(now_s)]]

    def report(self, now_s: float) -> VehicleReported:
        job = self.job.id if self.job else None
        return VehicleReported(now_s, self.id, self.status, self.node_at(now_s), None, None, job, self.done)

    def follow(self, now_s: float, job: JobSpec | None, park: str | None = None) -> None:
        """Takes an assignment, from the next node on. Once at work it finishes that first."""
        if self.status == "working" or (job, park) == (self.job, self._park):
            return
        step = self._step_at(now_s)
        node, leaves_s = self._nodes[step], max(now_s, self._leaves_s + self._costs_m[step] / self._speed_mps)
        roads = self.profile.empty_roads
        if self.status == "moving":
            self._drove_empty(roads, self._nodes[: step + 1])
        self.job, self._park, way = None, park, None
        if job and (routes := Itinerary(job, self._layout).routes(node, roads, self.profile.loaded_roads)):
            self.job, way, self._loaded_nodes = job, routes[0], routes[1].nodes
        elif park is not None:
            way = roads.route(node, self._layout.target(park) or ())
        self.status = "moving"
        self.next_s = self._set_off(leaves_s, roads, way.nodes if way else (node,), self.profile.speed_mps)
        if self.job is None and self.next_s <= now_s:
            self.advance()

    def advance(self) -> None:
        """Call at `next_s`."""
        if self.status == "moving":
            self._drove_empty(self.profile.empty_roads, self._nodes)
        if self.job and self.status == "moving":
            self.status, profile, half_s = "working", self.profile, self._handling_s(self.job) / 2
            way = (profile.loaded_roads, self._loaded_nodes, profile.loaded_speed_mps)
            self.next_s = self._set_off(self.next_s + half_s, *way) + half_s
            return
        if self.job:
            self.done, self.job = self.job.id, None
        self.status, self.next_s = "idle", math.inf
        self._nodes, self._costs_m, self._leaves_s = self._nodes[-1:], [0.0], -math.inf

    def _set_off(self, leaves_s: float, roads: Roads, nodes: tuple[int, ...], speed_mps: float) -> float:
        """Returns when it arrives."""
        self._nodes, self._leaves_s, self._speed_mps = nodes, leaves_s, speed_mps
        self._costs_m = _costs_so_far_m(roads, nodes)
        return leaves_s + self._costs_m[-1] / speed_mps
