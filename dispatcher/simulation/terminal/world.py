"""The terminal, event by event. It reads no clock, so it serves a study and a live run alike."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from dispatcher.core.model.events import CraneReported, VehicleReported, VehicleStatus
from dispatcher.core.model.specs import JobSpec
from dispatcher.layout.model import Layout
from dispatcher.layout.roads import Roads, Router
from dispatcher.simulation.terminal import site
from dispatcher.simulation.terminal.agenda import Agenda
from dispatcher.simulation.terminal.crane import Call, Crane
from dispatcher.simulation.terminal.draws import WorldDraws
from dispatcher.simulation.terminal.driving import passing_times_s
from dispatcher.simulation.terminal.keys import TerminalKeys

_WORLD_STREAM = 2008  # keeps the world's draws apart from any that a policy makes from the same seed


class Terminal:
    def __init__(
        self,
        keys: TerminalKeys,
        layout: Layout,
        vehicles: int,
        seed: int,
        start_s: float = 0,
        prefix: str = "",
    ) -> None:
        self.keys, self.layout, self.roads = keys, layout, Router(layout).roads()
        self.agenda = agenda = Agenda(start_s)
        random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_WORLD_STREAM,)))
        self.jobs = {job.id: job for job in site.jobs_of(keys, random, start_s, prefix)}
        self.draws = WorldDraws(keys, list(self.jobs.values()), random)
        self.cranes = {
            name: Crane(name, settings, agenda, self.draws, keys.reports == "all")
            for name, settings in site.cranes_of(keys).items()
        }
        for job in self.jobs.values():
            assert job.sequence is not None
            self.cranes[job.sequence.name].add(Call(job, gives=job.pickup == job.sequence.name))
        self.done: list[str] = []
        self.drove_empty: Callable[[Roads, Sequence[int]], None] = lambda roads, nodes: None
        self.agvs = {spec.id: Agv(spec.id, spec.node or "", self) for spec in site.fleet_of(keys, vehicles)}

    @property
    def quay_waits_s(self) -> dict[str, float]:
        quays = (crane for crane in self.cranes.values() if crane.settings.kind == "quay")
        return {job: wait_s for crane in quays for job, wait_s in crane.waits_s.items()}

    @property
    def crane_delay_s_per_job(self) -> float:
        waits_s = self.quay_waits_s
        return sum(waits_s.values()) / max(len(waits_s), 1)

    def take_said(self) -> list[VehicleReported | CraneReported]:
        said, self.agenda.said = self.agenda.said, []
        return said

    def report_positions(self) -> None:
        for agv in self.agvs.values():
            if agv.node != agv.reported_node:
                agv.report()


class Agv:
    """Never in another's way, except at a crane."""

    def __init__(self, name: str, place: str, terminal: Terminal) -> None:
        self.id, self._terminal, self._agenda = name, terminal, terminal.agenda
        self.status: VehicleStatus = "idle"
        self.job: JobSpec | None = None
        self._phase: str | None = None
        self._done: str | None = None
        self._yard_call: Call | None = None
        self._way = (terminal.layout.target(place) or (0,))[:1]
        self._passing_s = [-np.inf]
        self.report()

    @property
    def _step(self) -> int:
        return min(bisect_left(self._passing_s, self._agenda.now_s + 1e-6), len(self._way) - 1)

    @property
    def node(self) -> str:
        """Where it stands, or the next that it reaches."""
        return self._terminal.layout.node_ids[self._way[self._step]]

    def report(self) -> None:
        self.reported_node = node = self.node
        phase = None if self._terminal.keys.reports == "plain" else self._phase
        job = self.job.id if self.job else None
        state = VehicleReported(self._agenda.now_s, self.id, self.status, node, job=job, done=self._done)
        self._agenda.said.append(state._replace(phase=phase))

    def follow(self, name: str | None) -> None:
        """Takes an assignment. Once at work it finishes that first."""
        job, former = self._terminal.jobs.get(name or ""), self.job
        if self.status == "working" or job is former or name in self._terminal.done:
            return
        if former and self._yard_call:
            self._terminal.cranes[former.pickup].withdraw(self._yard_call)
        self.job, self._yard_call = job, None
        if job and (crane := self._terminal.cranes[job.pickup]).settings.kind == "yard":
            self._yard_call = Call(job, gives=True)
            crane.add(self._yard_call)
        if not (job and former and job.pickup == former.pickup):
            step = self._step
            if self.status == "moving":
                self._terminal.drove_empty(self._terminal.roads, self._way[: step + 1])
            self.status = "moving"
            self._drive(job.pickup if job else None, self._reach_pickup)
        self.report()

    def _drive(self, place: str | None, then: Callable[[], None]) -> None:
        """From the next node on; with no place, just to there."""
        terminal, step, now_s = self._terminal, self._step, self._agenda.now_s
        node, leaves_s = self._way[step], max(now_s, self._passing_s[step])
        route = terminal.roads.route(node, terminal.layout.target(place) or ()) if place else None
        self._way = route.nodes if route else (node,)
        nodes = [terminal.layout.nodes[index] for index in self._way]
        slowdown = terminal.draws.slowdown[self.job.id][self.status == "working"] if self.job else 1.0
        times_s = passing_times_s(nodes, terminal.keys.speed_mps, terminal.keys.motion)
        self._passing_s = passing_s = [leaves_s + slowdown * time_s for time_s in times_s]
        self._agenda.after(passing_s[-1] - now_s, lambda: then() if self._passing_s is passing_s else None)

    def _reach_pickup(self) -> None:
        self._terminal.drove_empty(self._terminal.roads, self._way)
        call = self._yard_call
        if self.job and call is None:
            # Any empty vehicle will do for the next box off the ship.
            call = next(
                (each for each in self._terminal.cranes[self.job.pickup].calls if not each.on_leaving), None
            )
        if call is None:
            self.job = None
            self._change("idle")
            return
        self.job, self._yard_call = call.job, None
        self._wait_at(self._terminal.cranes[call.job.pickup], call, self._carry)

    def _wait_at(self, crane: Crane, call: Call, then: Callable[[], None]) -> None:
        call.on_handover, call.on_leaving = partial(self._change, "working", "handling"), then
        self._change("working", "waiting")
        crane.look()

    def _carry(self) -> None:
        assert self.job is not None
        self._drive(self.job.dropoff, self._reach_dropoff)
        self._change("working", "carrying")

    def _reach_dropoff(self) -> None:
        assert self.job is not None and self.job.dropoff is not None
        crane = self._terminal.cranes[self.job.dropoff]
        if crane.settings.kind == "yard":
            crane.add(Call(self.job, gives=False))
        if (call := next((each for each in crane.calls if each.job is self.job), None)) is not None:
            self._wait_at(crane, call, self._finish)
        else:
            self._finish()

    def _finish(self) -> None:
        assert self.job is not None
        self._terminal.done.append(self.job.id)
        self._done, self.job = self.job.id, None
        self._change("idle")

    def _change(self, status: VehicleStatus, phase: str | None = None) -> None:
        self.status, self._phase = status, phase
        self.report()
