"""A simulated vehicle. It reads no clock, so it serves a study and a live rehearsal alike."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import Literal, NamedTuple

from dispatcher.core.model.decisions import Assignment
from dispatcher.core.model.events import VehicleReported, VehicleStatus
from dispatcher.core.model.profile import VehicleProfile, profile_of
from dispatcher.core.model.specs import JobSpec, VehicleSpec
from dispatcher.layout.model import Layout
from dispatcher.layout.roads import Roads, Router
from dispatcher.settings.engine import VehicleSettings
from dispatcher.simulation.worlds.battery import Battery
from dispatcher.simulation.worlds.trace import Activity, Tracer

_INSTANT_S = 1e-4


@lru_cache(maxsize=4096)
def _costs_so_far_m(roads: Roads, nodes: tuple[int, ...]) -> list[float]:
    return list(accumulate(roads.costs_along(nodes), initial=0.0))


@lru_cache(maxsize=4096)
def _nodes_of(layout: Layout, route: tuple[str, ...]) -> tuple[int, ...]:
    """Empty for a route on another layout."""
    try:
        return tuple(map(layout.node_index.__getitem__, route))
    except KeyError:
        return ()


class _Pause(NamedTuple):
    since_s: float
    next_s: float
    """The vehicle's `next_s` when the pause began."""


class SimulatedVehicle:
    """Drives its routes at a steady speed, turns only at nodes, and is never in another's way."""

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
        """When it next arrives, finishes or has more charge to report, and `advance` is due."""
        self.battery: Battery | None = None
        self.tracer: Tracer | None = None
        self.reaction_s = 0.0
        """How long it takes to set off when it stands."""
        self.has_positioning, self.has_driver = True, False
        self._goal: tuple[str | None, bool] = (None, False)
        """Where it is to wait, and whether to charge there."""
        self._pause: _Pause | None = None
        self._drop_s = 0.0
        self._loaded_nodes: tuple[int, ...] = ()
        self._roads, self._speed_mps = self.profile.empty_roads, 1.0
        self.put_at(spec.node or "")

    def put_at(self, place: str) -> None:
        """Only while it is idle."""
        node = self._layout.node_index.get(place)
        self._nodes = (self._layout.target(place) or (0,))[:1] if node is None else (node,)
        self._costs_m, self._leaves_s = [0.0], -math.inf

    def refit(self, profile: VehicleProfile, layout: Layout) -> None:
        """From its next drive on. The layout must have the same nodes as the one before."""
        self.profile, self._layout = profile, layout

    def _step_at(self, now_s: float) -> int:
        """The index in its way of the node at which it stands, or that it reaches next."""
        moved_until_s = now_s if self._pause is None else self._pause.since_s
        driven_m = (moved_until_s - _INSTANT_S - self._leaves_s) * self._speed_mps
        return min(bisect_left(self._costs_m, driven_m), len(self._nodes) - 1)

    def node_at(self, now_s: float) -> str:
        return self._layout.node_ids[self._nodes[self._step_at(now_s)]]

    def report(self, now_s: float) -> VehicleReported:
        job, battery = self.job.id if self.job else None, self.battery
        node = self.node_at(now_s) if self.has_positioning else None
        report = VehicleReported(now_s, self.id, self.status, node, None, None, job, self.done)
        if self.has_driver and job and self.status == "moving":
            report = report._replace(committed=True)
        if battery is None:
            return report
        return report._replace(battery_pct=battery.level_pct, charging=battery.charging_since_s is not None)

    def follow(self, now_s: float, assignment: Assignment) -> None:
        """Takes an assignment, from the next node on. Once at work it finishes that first."""
        if self._pause is not None:
            paused_s = now_s - self._pause.since_s
            self._leaves_s, self.next_s = self._leaves_s + paused_s, self._pause.next_s + paused_s
            self._pause = None
        if self.status != "working":
            self._turn(now_s, assignment)
        elif assignment.loaded and assignment.job and self.job and assignment.job.id == self.job.id:
            self._divert(now_s, assignment)
        if assignment.paused and self.status != "idle":
            self._pause, self.next_s = _Pause(now_s, self.next_s), math.inf

    def _next_node(self, now_s: float) -> tuple[int, float]:
        """Its index in the way, and when the vehicle can leave it."""
        step = self._step_at(now_s)
        return step, max(now_s, self._leaves_s + self._costs_m[step] / self._speed_mps)

    def _way(self, roads: Roads, node: int, route: tuple[str, ...]) -> tuple[int, ...] | None:
        """The route from the node on. From a node that is not on it, the shortest way to its end."""
        nodes = _nodes_of(self._layout, route)
        if node in nodes:
            return nodes[nodes.index(node) :]
        detour = roads.route(node, nodes[-1:]) if nodes else None
        return detour.nodes if detour else None

    def _turn(self, now_s: float, assignment: Assignment) -> None:
        job, goal = assignment.job, (assignment.park, assignment.charge)
        step, leaves_s = self._next_node(now_s)
        node, roads = self._nodes[step], self.profile.empty_roads
        way = self._way(roads, node, assignment.route) if job or assignment.park else None
        is_the_same = (job and job.id, goal) == (self.job and self.job.id, self._goal)
        self._loaded_nodes = _nodes_of(self._layout, assignment.loaded_route)
        if is_the_same and way in (None, self._nodes[step:]):
            return
        if self.status == "moving":
            self._note_empty_drive(step)
        elif way:
            leaves_s += self.reaction_s
        if self.battery is not None:
            self.battery.stop_charging(now_s)
        self.job, self._goal, self.status = job if way and self._loaded_nodes else None, goal, "moving"
        self.next_s = self._set_off(leaves_s, roads, way or (node,), self.profile.speed_mps)
        if self.job is None and self.next_s <= now_s:
            self.advance()

    def _divert(self, now_s: float, assignment: Assignment) -> None:
        step, leaves_s = self._next_node(now_s)
        roads = self.profile.loaded_roads
        way = self._way(roads, self._nodes[step], assignment.loaded_route)
        if way is not None and way != self._nodes[step:]:
            self._note_drive(step)
            self.next_s = self._set_off(leaves_s, roads, way, self.profile.loaded_speed_mps) + self._drop_s

    def advance(self) -> None:
        """Call at `next_s`."""
        now_s, last = self.next_s, len(self._nodes) - 1
        if self.status == "moving":
            self._note_empty_drive(last)
        else:
            self._note_drive(last)
        if self.job and self.status == "moving":
            self.status, profile, self._drop_s = "working", self.profile, self._handling_s(self.job) / 2
            way = (profile.loaded_roads, self._loaded_nodes, profile.loaded_speed_mps)
            self.next_s = self._set_off(now_s + self._drop_s, *way) + self._drop_s
            self._trace_handling("pick", self._nodes[0], now_s)
            return
        if self.job:
            self._trace_handling("drop", self._nodes[-1], now_s - self._drop_s)
            self.done, self.job = self.job.id, None
        self.status = "idle"
        self.next_s = self.battery.charge(now_s) if self.battery and self._goal[1] else math.inf
        self._nodes, self._costs_m, self._leaves_s = self._nodes[-1:], [0.0], -math.inf

    def _note_empty_drive(self, step: int) -> None:
        self._drove_empty(self._roads, self._nodes[: step + 1])
        self._note_drive(step)

    def _note_drive(self, step: int) -> None:
        if self.battery is not None:
            self.battery.drain(self._costs_m[step])
        if self.tracer is not None:
            times_s = [self._leaves_s + cost_m / self._speed_mps for cost_m in self._costs_m[: step + 1]]
            for nodes, span_s in zip(pairwise(self._nodes), pairwise(times_s), strict=False):
                self.tracer(Activity(self.id, "drive", self.job.id if self.job else None, *nodes, *span_s))

    def _trace_handling(self, kind: Literal["pick", "drop"], node: int, start_s: float) -> None:
        if self.tracer is not None and self.job is not None:
            self.tracer(Activity(self.id, kind, self.job.id, node, node, start_s, start_s + self._drop_s))

    def _set_off(self, leaves_s: float, roads: Roads, nodes: tuple[int, ...], speed_mps: float) -> float:
        """Returns when it arrives."""
        self._nodes, self._leaves_s, self._speed_mps = nodes, leaves_s, speed_mps
        self._roads, self._costs_m = roads, _costs_so_far_m(roads, nodes)
        return leaves_s + self._costs_m[-1] / speed_mps
