"""What a demo scenario provides."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from dispatcher.core.model.specs import VehicleSpec
from dispatcher.layout.model import Layout
from dispatcher.protocols.native.topics import Topics
from dispatcher.settings.engine import EngineSettings
from dispatcher.simulation.live.player import LiveWorld, Pace


@dataclass(frozen=True)
class Stage:
    title: str
    layout: Layout
    fleet: Sequence[VehicleSpec]
    settings: EngineSettings
    speed: float
    """How many times as fast as real time it runs, unless the command says otherwise."""
    make_world: Callable[[Topics, Pace], LiveWorld]
    remarks: Callable[[], Sequence[str]] = tuple
    """Figures of its own, for the view and the summary."""
