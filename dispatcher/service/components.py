"""The parts of the daemon that outlive a connection to the broker."""

import asyncio
from dataclasses import dataclass
from pathlib import Path

from dispatcher.journal.recorder import Recorder
from dispatcher.monitoring.monitor import Monitor
from dispatcher.protocols.native.topics import Topics
from dispatcher.service.clock import Clock
from dispatcher.service.epochs import Epochs
from dispatcher.service.gateway import Gateway
from dispatcher.service.intake.intake import Intake
from dispatcher.service.mqtt.undelivered import Undelivered
from dispatcher.service.requests import Requests
from dispatcher.service.solver import Solver


@dataclass(frozen=True)
class Components:
    instance: str
    """The journal's id, a dash, and an id for this start."""
    data_dir: Path
    topics: Topics
    clock: Clock
    recorder: Recorder
    gateway: Gateway
    intake: Intake
    solver: Solver
    epochs: Epochs
    undelivered: Undelivered
    monitor: Monitor
    requests: Requests
    wake: asyncio.Event
    stopping: asyncio.Event
