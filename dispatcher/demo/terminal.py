"""The built-in container terminal, one ship after another, dispatched by `dss`."""

from dispatcher.demo.stage import Stage
from dispatcher.protocols.native.topics import Topics
from dispatcher.settings.engine import EngineSettings
from dispatcher.simulation.live.player import Pace
from dispatcher.simulation.studies.scenario import ScenarioSource
from dispatcher.simulation.terminal.live import LiveTerminal
from dispatcher.simulation.terminal.scenario import terminal
from dispatcher.simulation.terminal.site import fleet_of

_SPEED = 150
_AGVS = 9


def terminal_stage() -> Stage:
    scenario = terminal(ScenarioSource("terminal", EngineSettings(policy="dss")))
    worlds: list[LiveTerminal] = []

    def make_world(topics: Topics, pace: Pace) -> LiveTerminal:
        worlds.append(LiveTerminal(scenario, _AGVS, topics, pace))
        return worlds[-1]

    def remarks() -> list[str]:
        waits_s = worlds[-1].quay_waits_s if worlds else []
        return [f"the quay cranes waited {sum(waits_s) / len(waits_s):.0f} s a box"] if waits_s else []

    title = f"A container terminal with {scenario.keys.quay_cranes} quay cranes and {_AGVS} AGVs"
    fleet = fleet_of(scenario.keys, _AGVS)
    return Stage(title, scenario.layout, fleet, scenario.settings, _SPEED, make_world, remarks)
