"""Runs the terminal through the engine."""

from dataclasses import dataclass

from dispatcher.core.engine import Engine
from dispatcher.core.model.decisions import Assignment, Decision
from dispatcher.core.model.events import JobSubmitted
from dispatcher.core.policy import Policy
from dispatcher.errors import InputError
from dispatcher.layout.model import Layout
from dispatcher.layout.roads import Router
from dispatcher.policies.registry import make_policy
from dispatcher.settings.engine import EngineSettings
from dispatcher.simulation.studies.scenario import Design, ScenarioSource
from dispatcher.simulation.terminal import site
from dispatcher.simulation.terminal.keys import TerminalKeys
from dispatcher.simulation.terminal.world import Terminal
from dispatcher.simulation.worlds.outcome import Outcome, OutcomeCounter
from dispatcher.simulation.worlds.world import Progress


@dataclass(frozen=True)
class TerminalScenario:
    keys: TerminalKeys
    layout: Layout
    settings: EngineSettings
    design: Design

    def run(self, policy: str, vehicles: int, seed: int, progress: Progress | None = None) -> Outcome:
        return Run(self, make_policy(policy, self.settings), vehicles, seed).finish(progress)


def terminal(source: ScenarioSource) -> TerminalScenario:
    if source.settings.traffic:
        raise InputError(
            "[traffic] does not apply to a terminal, whose driving times are drawn at random;"
            " remove that section, or replay a log on the terminal's own layout"
        )
    keys = source.parsed(TerminalKeys)
    sizes = [keys.vehicles] if isinstance(keys.vehicles, int) else keys.vehicles or [9]
    settings = site.settings_of(keys, source.settings)
    return TerminalScenario(keys, site.layout_of(keys), settings, Design(keys.policies, sizes, keys.runs))


class Run:
    def __init__(self, scenario: TerminalScenario, policy: Policy, vehicles: int, seed: int) -> None:
        settings = scenario.settings.model_copy(update={"seed": scenario.settings.seed + seed})
        self.world, self.policy = Terminal(scenario.keys, scenario.layout, vehicles, seed), policy
        self.engine = Engine(Router(scenario.layout), settings)
        self._counter = OutcomeCounter(self.engine)
        self.world.drove_empty = self._counter.drove_empty

    def finish(self, progress: Progress | None = None) -> Outcome:
        """Ends when nothing moves, whether or not boxes are left."""
        world, engine, agenda = self.world, self.engine, self.world.agenda
        for job in world.jobs.values():
            self._carry_out(engine.apply(JobSubmitted(agenda.now_s, job)))
        while True:
            self._hear_reports()
            while engine.wants_epoch:
                world.report_positions()
                self._hear_reports()
                self._carry_out(engine.run_epoch(agenda.now_s, self.policy))
                self._hear_reports()
                if progress:
                    progress(len(world.done) / len(world.jobs))
            if agenda.next_s == float("inf"):
                return self._counter.outcome(world.crane_delay_s_per_job)
            agenda.run_until(agenda.next_s)

    def _hear_reports(self) -> None:
        while said := self.world.take_said():
            for report in said:
                self._carry_out(self.engine.apply(report))

    def _carry_out(self, decisions: list[Decision]) -> None:
        if decisions:
            self._counter.hear(self.world.agenda.now_s, decisions)
            for decision in decisions:
                if isinstance(decision, Assignment):
                    self.world.agvs[decision.vehicle].follow(decision.job.id if decision.job else None)
