"""`dispatcher demo`."""

from typing import Annotated

import typer

from dispatcher.demo.run import run_demo
from dispatcher.demo.scenarios import STAGES, stage_named


def command(
    duration: Annotated[float, typer.Option(metavar="S", help="Real seconds; 0 runs until Ctrl-C.")] = 30,
    scenario: Annotated[str, typer.Option(help=f"One of: {', '.join(STAGES)}.")] = "shipyard",
    policy: Annotated[str | None, typer.Option(help="The dispatching policy.")] = None,
    speed: Annotated[float | None, typer.Option(help="Times as fast as real time.")] = None,
    http: Annotated[str | None, typer.Option(help="HOST:PORT for the map and the metrics, or off.")] = None,
) -> None:
    """Watch the real daemon dispatch a simulated fleet over MQTT. It needs no files and leaves none.

    Example: dispatcher demo --duration 60
    """
    run_demo(stage_named(scenario), duration, speed, policy=policy, http=http)
