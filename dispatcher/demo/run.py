"""Starts the daemon, plays a stage to it over MQTT, and takes both down again."""

import asyncio
import math
import signal
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import aiomqtt
from pydantic import ValidationError

from dispatcher.demo.stage import Stage
from dispatcher.demo.view import Scene, showing
from dispatcher.errors import InputError, ServiceError, describe_invalid
from dispatcher.monitoring.logs import configure_logs
from dispatcher.protocols.native.topics import Topics
from dispatcher.service.broker import connect
from dispatcher.service.daemon import Daemon
from dispatcher.settings.site import Settings
from dispatcher.simulation.live.player import Pace, Scoreboard, play

_FRAME_S = 0.25
_HEARTBEAT_REAL_S = 5.0


def run_demo(stage: Stage, duration_s: float, speed: float | None = None, **flags: Any) -> None:
    """`flags` are settings of the daemon; None means not given. A duration of 0 runs until Ctrl-C."""
    if not 0 <= duration_s <= 1e9:
        raise InputError("--duration: must be a number of seconds, or 0")
    with TemporaryDirectory(prefix="dispatcher-demo-") as folder:
        settings = _settings(stage, Path(folder), stage.speed if speed is None else speed, flags)
        daemon = Daemon(settings, stage.layout, list(stage.fleet))
        configure_logs(settings.log)
        asyncio.run(_run(stage, daemon, duration_s))


def _settings(stage: Stage, folder: Path, speed: float, flags: dict[str, Any]) -> Settings:
    """Reads no file and no variable, so that a demo can never reach a real site."""
    if not 1 <= speed <= 10_000:
        raise InputError("--speed: must lie between 1 and 10,000")
    values = stage.settings.model_dump()
    # Messages take real time, so these time-outs must not shrink with the rest.
    for name in ("silence_s", "accept_s", "handover_s"):
        values["timeouts"][name] *= speed
    for name in ("resend_s", "cancel_s") if values.get("vda5050") else ():
        values["vda5050"][name] *= speed
    values |= {"site": "demo", "data_dir": folder, "time_scale": speed, "log": {"level": "error"}}
    # The broker is in this process, so a late answer only means a busy machine, or Ctrl-Z.
    values["mqtt"] = {"embedded_port": 0, "keepalive_s": 65_535}
    try:
        return Settings.model_validate(
            values | {name: flag for name, flag in flags.items() if flag is not None}
        )
    except ValidationError as error:
        raise InputError(describe_invalid(error)) from None


async def _run(stage: Stage, daemon: Daemon, duration_s: float) -> None:
    ending = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        with suppress(NotImplementedError):
            asyncio.get_running_loop().add_signal_handler(number, ending.set)
    serving = asyncio.create_task(daemon.run(), name="daemon")
    serving.add_done_callback(lambda _: ending.set())
    try:
        while not (daemon.online.is_set() or ending.is_set()):
            await asyncio.sleep(0.01)
        if not ending.is_set():
            await _perform(stage, daemon, duration_s, ending)
    except aiomqtt.MqttError as error:
        raise ServiceError(f"the embedded broker: {error}") from None
    finally:
        daemon.stop()
        await serving


async def _perform(stage: Stage, daemon: Daemon, duration_s: float, ending: asyncio.Event) -> None:
    topics, speed = Topics(daemon.settings.site), daemon.settings.time_scale
    async with connect(daemon.broker, daemon.settings.mqtt, timeout_s=math.inf) as client:
        start_s = daemon.clock.now_s()
        pace = Pace(speed, lambda world_s: start_s + world_s, _HEARTBEAT_REAL_S * speed)
        scene = Scene(stage, daemon, pace, Scoreboard())
        world = stage.make_world(topics, pace)
        playing = asyncio.create_task(play(client, topics, world, pace, scene.board), name="world")
        try:
            with showing(scene) as show:
                while not (ending.is_set() or playing.done() or 0 < duration_s * speed <= pace.now_s()):
                    await asyncio.wait([playing], timeout=_FRAME_S)
                    show()
            summary = scene.summary()
        finally:
            playing.cancel()
            with suppress(asyncio.CancelledError):
                await playing
    print("", *summary, sep="\n", flush=True)
