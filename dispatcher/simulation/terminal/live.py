"""The terminal as the daemon meets it: a host, AGVs and cranes that speak the native protocol."""

import math
from dataclasses import replace
from typing import Any

from pydantic_core import to_json

from dispatcher.core.model.events import CraneReported, VehicleReported
from dispatcher.protocols.base import Outgoing
from dispatcher.protocols.native.encoding import job_object
from dispatcher.protocols.native.outgoing import AssignmentMessage
from dispatcher.protocols.native.topics import Topics
from dispatcher.simulation.live.player import Pace
from dispatcher.simulation.terminal.scenario import TerminalScenario
from dispatcher.simulation.terminal.world import Terminal


class LiveTerminal:
    """Works one ship after another, each with the next seed."""

    def __init__(
        self, scenario: TerminalScenario, vehicles: int, topics: Topics, pace: Pace, ships: float = math.inf
    ) -> None:
        self._scenario, self._vehicles, self._ships = scenario, vehicles, ships
        self._topics, self._pace = topics, pace
        self._earlier_waits_s: list[float] = []
        self._ship, self._heartbeat_s = 0, 0.0
        self._berth(0.0)

    def _berth(self, now_s: float) -> None:
        keys, layout, self._ship = self._scenario.keys, self._scenario.layout, self._ship + 1
        self.world = Terminal(keys, layout, self._vehicles, self._ship - 1, now_s, f"ship{self._ship}-")
        jobs = [replace(job, due=self._pace.engine_time_s(job.due or 0)) for job in self.world.jobs.values()]
        self._unsent = [Outgoing(self._topics.new_job, to_json(job_object(job)), qos=1) for job in jobs]

    @property
    def quay_waits_s(self) -> list[float]:
        """For every box so far."""
        return [*self._earlier_waits_s, *self.world.quay_waits_s.values()]

    @property
    def is_finished(self) -> bool:
        return self._ship >= self._ships and self._ship_is_done

    @property
    def _ship_is_done(self) -> bool:
        return len(self.world.done) >= len(self.world.jobs) and not self.world.agenda.said

    def assign(self, now_s: float, vehicle: str, assignment: dict[str, Any]) -> None:
        try:
            job, agv = AssignmentMessage.model_validate(assignment).job, self.world.agvs[vehicle]
        except (ValueError, KeyError):
            return
        self.world.agenda.run_until(now_s)
        agv.follow(job.id if job else None)

    def step(self, now_s: float) -> list[Outgoing]:
        if self._ship_is_done and not self.is_finished:
            self._earlier_waits_s = self.quay_waits_s
            self._berth(now_s)
        self.world.agenda.run_until(now_s)
        self.world.report_positions()
        if now_s - self._heartbeat_s >= self._pace.heartbeat_s:
            self._heartbeat_s = now_s
            for agv in self.world.agvs.values():
                agv.report()
        jobs, self._unsent = self._unsent, []
        return jobs + [self._message(said) for said in self.world.take_said()]

    def _message(self, said: VehicleReported | CraneReported) -> Outgoing:
        state = {"job": said.job, "phase": said.phase}
        if isinstance(said, CraneReported):
            topic = self._topics.crane_state(said.crane)
        else:
            topic = self._topics.state(said.vehicle)
            state |= {"status": said.status, "node": said.node, "done": said.done}
        return Outgoing(topic, to_json({key: value for key, value in state.items() if value is not None}))
