"""Publishes a log to a broker, to rehearse an installation."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import aiomqtt

from dispatcher.core.model.events import CancelRequested
from dispatcher.core.model.specs import LoggedJob
from dispatcher.errors import InputError, ServiceError, quoted
from dispatcher.names import topic_level
from dispatcher.protocols.native.topics import Topics
from dispatcher.service.broker import broker_of, connect, read_signal, subscribe
from dispatcher.settings.site import Settings
from dispatcher.simulation.live.player import Pace, Scoreboard, play, publish_all
from dispatcher.simulation.live.site import LiveHost, LiveSite
from dispatcher.simulation.worlds.workload import Workload
from dispatcher.simulation.worlds.world import Progress

Requests = list[LoggedJob | CancelRequested]

_DAEMON_WITHIN_S = 10.0
_GIVE_UP_AFTER_S = 10.0
_MOST_HEARTBEATS_A_SECOND = 500


@dataclass(frozen=True)
class Rehearsal:
    workload: Workload
    speed: float = 1.0
    with_fleet: bool = False
    id_prefix: str = ""
    seed: int = 0

    def requests(self) -> Requests:
        """With times that count from the first job's."""
        jobs, prefix = self.workload.jobs, self.id_prefix
        start_s, handling_s = jobs[0].time_s, self.workload.handling_times_s(self.seed)
        requests: Requests = []
        for job in jobs:
            try:
                name = topic_level(prefix + job.spec.id)
            except ValueError as error:
                raise InputError(f"--id-prefix: the id {quoted(prefix + job.spec.id)} {error}") from None
            due, not_before = (
                None if at is None else at - start_s for at in (job.spec.due, job.spec.not_before)
            )
            after = tuple(prefix + other for other in job.spec.after)
            spec = replace(job.spec, id=name, due=due, not_before=not_before, after=after)
            requests.append(LoggedJob(job.time_s - start_s, spec, handling_s[job.spec.id]))
        requests += (
            CancelRequested(each.time_s - start_s, prefix + each.job) for each in self.workload.cancels
        )
        return sorted(requests, key=lambda request: request.time_s)


def rehearse(
    rehearsal: Rehearsal, settings: Settings, progress: Progress, warn: Callable[[str], None]
) -> dict[str, int]:
    """Returns how many jobs it sent and, with its own fleet, how they ended."""
    if not 1e-3 <= rehearsal.speed <= 1e9:
        raise InputError("--speed: must lie between 0.001 and 1e9")
    if rehearsal.with_fleet and not rehearsal.workload.fleet:
        raise InputError("--with-fleet: there is no fleet; give --fleet or --vehicles")
    broker, topics, requests = broker_of(settings), Topics(settings.site), rehearsal.requests()

    async def run() -> dict[str, int]:
        async with connect(broker, settings.mqtt) as client:
            if not await _daemon_is_online(client, topics, _DAEMON_WITHIN_S if rehearsal.with_fleet else 1):
                absence = f"no daemon of the site {quoted(settings.site)} is online at {broker}"
                if rehearsal.with_fleet:
                    raise ServiceError(absence)
                warn(absence)
            return await _publish(client, topics, rehearsal, requests, progress)

    try:
        counts = asyncio.run(run())
    except aiomqtt.MqttError as error:
        raise ServiceError(f"the broker {broker}: {error}") from None
    if counts.get("open"):
        warn(f"{counts['open']} jobs stay open, and no vehicle is given one; `dispatcher status` says why")
    return counts


async def _daemon_is_online(client: aiomqtt.Client, topics: Topics, within_s: float) -> bool:
    await subscribe(client, [(topics.status, 0)])
    with suppress(TimeoutError):
        async with asyncio.timeout(within_s):
            async for message in client.messages:
                if read_signal(message.payload).get("state") == "online":
                    return True
    return False


class _UntilSettled(LiveSite):
    """Finished once every job has ended, or nothing has moved for a while."""

    def __init__(
        self, site: Workload, requests: Requests, topics: Topics, pace: Pace, board: Scoreboard
    ) -> None:
        super().__init__(site, requests, topics, pace)
        self._board = board
        self._stirred_s = max(each.spec.not_before or 0 for each in requests if isinstance(each, LoggedJob))

    @property
    def is_finished(self) -> bool:
        now_s = self._pace.now_s()
        if not (super().is_finished and self.is_still):
            self._stirred_s = max(self._stirred_s, now_s)
            return False
        has_waited = now_s - self._stirred_s > _GIVE_UP_AFTER_S * self._pace.speed
        return has_waited or self._board.ended.total() >= self.sent


async def _publish(
    client: aiomqtt.Client,
    topics: Topics,
    rehearsal: Rehearsal,
    requests: Requests,
    progress: Progress,
) -> dict[str, int]:
    workload, speed, start_s, board = rehearsal.workload, rehearsal.speed, time.time(), Scoreboard()
    # Often enough for a daemon whose clock runs at this speed too, as far as the broker can bear it.
    least_s = speed * max(0.05, len(workload.fleet) / _MOST_HEARTBEATS_A_SECOND)
    heartbeat_s = max(least_s, workload.settings.timeouts.silence_s / 3 * min(1, speed))
    pace = Pace(speed, lambda world_s: start_s + world_s / speed, heartbeat_s)
    site = _UntilSettled(workload, requests, topics, pace, board) if rehearsal.with_fleet else None
    host = site or LiveHost(requests, topics, pace)

    async def show_progress() -> None:
        while True:
            progress((board.ended.total() if site else host.sent) / len(workload.jobs))
            await asyncio.sleep(0.25)

    showing = asyncio.create_task(show_progress(), name="progress")
    try:
        await play(client, topics, host, pace, board)
    finally:
        showing.cancel()
        if site:
            with suppress(aiomqtt.MqttError):
                await publish_all(client, list(site.farewells()))
    if not site:
        return {"published": host.sent}
    left = max(0, site.sent - board.ended.total())
    return {"published": site.sent, "done": 0, **board.ended, "open": left}
