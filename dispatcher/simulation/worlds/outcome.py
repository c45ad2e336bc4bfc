"""What one run came to, and the tally that a simulated world keeps for it."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from dispatcher.core.engine import Engine
from dispatcher.core.estimates.distributions import Floats
from dispatcher.core.model.decisions import FINAL_STATES, Decision, JobStatus, Notice, TrafficWait
from dispatcher.layout.roads import Roads

_LONGEST_PAUSE_S = 3600.0
_MOST_DRIVES_KEPT = 4096


@dataclass(frozen=True)
class TrafficLoss:
    """The time that vehicles lost to each other."""

    waits_s: Mapping[str, float]
    """By the node at which they stood."""
    detour_s: float
    blocked: Sequence[str]
    """What was said of the vehicles that still had no way at the end."""


@dataclass(frozen=True)
class Outcome:
    jobs: int
    done: int
    cancelled: int
    left_over: Mapping[str, int]
    """The jobs that were rejected or never got done, counted by their reason."""
    ready_s: Floats
    """When each job that a vehicle reached began to wait."""
    wait_s: Floats
    redirects: int
    empty_m: float
    empty_trips: Mapping[tuple[str, str], int]
    """How often a vehicle drove empty from one node to another; an abandoned leg ends where it turned."""
    empty_roads: Mapping[tuple[str, str], int]
    """The same driving, by each two neighbouring nodes."""
    utilisation: Mapping[str, float]
    """Each vehicle's share of the time on a job, less the pauses of over an hour in which none had one."""
    crane_delay_s_per_job: float | None = None
    charging: Mapping[str, float] = field(default_factory=dict)
    """Figures by name, where batteries were simulated."""
    jobs_per_hour: float = 0.0
    """From the first request until nine tenths of the finished jobs were done."""
    traffic: TrafficLoss | None = None
    """None without traffic control."""
    counted_until_s: float = math.inf
    """Jobs that began to wait later were run, but are left out of the figures on waits."""

    @property
    def counted_wait_s(self) -> Floats:
        return self.wait_s[self.ready_s < self.counted_until_s]


class StatusCounter:
    """The figures that follow from the jobs' statuses, be they simulated or recorded."""

    def __init__(self) -> None:
        self.final_states: dict[str, str] = {}
        self._changes: Counter[str] = Counter()
        self._rejections: Counter[str] = Counter()
        self._ready_s: list[float] = []
        self._wait_s: list[float] = []
        self._redirects = 0
        self._first_s, self._done_s = math.inf, list[float]()
        self._owners: dict[str, tuple[str, float]] = {}
        self._busy_s: defaultdict[str, float] = defaultdict(float)
        self._span_s, self._last_s = 0.0, -math.inf

    def count(self, now_s: float, status: JobStatus) -> None:
        self._changes[status.change] += 1
        self._first_s = min(self._first_s, now_s)
        if status.change == "done":
            self._done_s.append(now_s)
        if status.state in FINAL_STATES and status.state != "rejected":
            self.final_states[status.job] = status.state
        if self._owners or now_s - self._last_s <= _LONGEST_PAUSE_S:
            self._span_s += now_s - self._last_s
        self._last_s = now_s
        owner = status.vehicle if status.state in ("assigned", "started") else None
        if former := self._owners.pop(status.job, None):
            self._busy_s[former[0]] += now_s - former[1]
            self._redirects += former[0] != owner and status.state in ("queued", "assigned", "started")
        if owner is not None:
            self._owners[status.job] = (owner, now_s)
        if status.change == "started" and status.wait_s is not None:
            self._ready_s.append(now_s - status.wait_s)
            self._wait_s.append(status.wait_s)
        elif status.change == "rejected":
            self._rejections[status.reason] += 1

    def tally(self, vehicles: Iterable[str], left_over: Counter[str]) -> Outcome:
        """It has no empty travel. `left_over`: the jobs that were taken and not done, by their reason."""
        counted = int(0.9 * len(self._done_s)) or len(self._done_s)
        span_s = self._done_s[counted - 1] - self._first_s if counted else 0.0
        busy_s = self._busy_s.copy()
        for owner, since_s in self._owners.values():
            busy_s[owner] += self._last_s - since_s
        return Outcome(
            jobs=self._changes["queued"] + self._changes["rejected"],
            done=self._changes["done"],
            cancelled=self._changes["cancelled"],
            left_over=dict(self._rejections + left_over),
            ready_s=np.array(self._ready_s),
            wait_s=np.array(self._wait_s),
            redirects=self._redirects,
            empty_m=0.0,
            empty_trips={},
            empty_roads={},
            utilisation={name: busy_s[name] / (self._span_s or 1.0) for name in vehicles},
            jobs_per_hour=3600 * counted / span_s if span_s else 0.0,
        )


class OutcomeCounter(StatusCounter):
    """Hears every decision of the engine, and every empty drive of the vehicles."""

    def __init__(self, engine: Engine) -> None:
        super().__init__()
        self._fleet = engine.fleet
        self.detour_s = 0.0
        self._traffic_waits_s: defaultdict[str, float] = defaultdict(float)
        self._blocked: dict[str | None, str] = {}
        self._trips: Counter[tuple[int, int]] = Counter()
        self._arcs: defaultdict[Roads, Counter[tuple[int, int]]] = defaultdict(Counter)
        self._drives: Counter[tuple[Roads, tuple[int, ...]]] = Counter()
        """Not yet in `_trips` and `_arcs`. Most drives recur, and each is taken apart only once."""

    def drove_empty(self, roads: Roads, nodes: Sequence[int]) -> None:
        if len(nodes) > 1:
            self._drives[roads, tuple(nodes)] += 1
            if len(self._drives) >= _MOST_DRIVES_KEPT:
                self._count_drives()

    def _count_drives(self) -> None:
        for (roads, nodes), count in self._drives.items():
            self._trips[nodes[0], nodes[-1]] += count
            arcs = self._arcs[roads]
            if count == 1:
                arcs.update(pairwise(nodes))
            else:
                for arc in pairwise(nodes):
                    arcs[arc] += count
        self._drives.clear()

    def hear(self, now_s: float, decisions: Iterable[Decision]) -> None:
        for each in decisions:
            if isinstance(each, TrafficWait):
                self._traffic_waits_s[each.node] += each.seconds
            elif isinstance(each, Notice) and each.name == "traffic_blocked":
                self._blocked[each.vehicle] = f"{each.vehicle} is blocked; {each.reason}"
            elif isinstance(each, Notice) and each.name == "traffic_cleared":
                del self._blocked[each.vehicle]
            elif isinstance(each, JobStatus) and each.change not in ("waiting", "repeated", "updated"):
                self.count(now_s, each)

    def outcome(self, crane_delay_s_per_job: float | None = None) -> Outcome:
        self._count_drives()
        ids = self._fleet.layout.node_ids
        empty_m, empty_roads = 0.0, Counter[tuple[str, str]]()
        for roads, arcs in self._arcs.items():
            for (start, end), count in arcs.items():
                empty_m += count * roads.edges_along((start, end))[0].length_m
                empty_roads[ids[start], ids[end]] += count
        loss = TrafficLoss(dict(self._traffic_waits_s), self.detour_s, list(self._blocked.values()))
        return replace(
            self.tally(self._fleet.vehicles, Counter(job.reason for job in self._fleet.jobs.values())),
            empty_m=empty_m,
            empty_trips={(ids[start], ids[end]): count for (start, end), count in self._trips.items()},
            empty_roads=dict(empty_roads),
            crane_delay_s_per_job=crane_delay_s_per_job,
            traffic=loss if self._fleet.settings.traffic else None,
        )
