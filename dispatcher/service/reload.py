"""Reads the layout and the fleet again, while dispatch goes on, and swaps them in between two epochs."""

import asyncio
import gc
from collections import deque
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias

from dispatcher.core.fleet import Fleet
from dispatcher.core.model.decisions import Complaint
from dispatcher.core.model.events import SiteCommanded
from dispatcher.core.model.specs import VehicleSpec
from dispatcher.errors import InputError, quoted
from dispatcher.files.notices import collected_notices, notice
from dispatcher.journal.recorder import Recorder
from dispatcher.layout.model import Layout
from dispatcher.layout.roads import Router
from dispatcher.protocols.base import VehicleProtocol
from dispatcher.protocols.native.outcome import Outcome
from dispatcher.protocols.native.topics import Topics
from dispatcher.service.clock import Clock
from dispatcher.service.epochs import Epochs
from dispatcher.service.gateway import Gateway
from dispatcher.service.intake.intake import Intake

ReadFiles: TypeAlias = Callable[[], tuple[Layout, list[VehicleSpec]]]
MakeProtocol: TypeAlias = Callable[[Router, list[VehicleSpec], Mapping[str, str]], VehicleProtocol | None]

_MOST_WAITING = 5


class _Request(NamedTuple):
    command: SiteCommanded
    reply_id: str | None
    outcome: Outcome | None
    """That of a caller inside the process."""
    ended: asyncio.Event


class _Files(NamedTuple):
    router: Router
    listed: list[VehicleSpec]
    warnings: list[str]


class Reloader:
    def __init__(
        self,
        read_files: ReadFiles | None,
        make_protocol: MakeProtocol,
        topics: Topics,
        clock: Clock,
        recorder: Recorder,
        gateway: Gateway,
        intake: Intake,
        epochs: Epochs,
        wake: Callable[[], None],
    ) -> None:
        self._read_files, self._make_protocol, self._topics = read_files, make_protocol, topics
        self._clock, self._recorder, self._gateway, self._epochs = clock, recorder, gateway, epochs
        self._poison, self._wake = intake.poison, wake
        self._waiting: deque[_Request] = deque()
        self._has_work = asyncio.Event()
        intake.on_reload = self._ask

    def _ask(self, command: SiteCommanded, reply_id: str | None, outcome: Outcome | None) -> None:
        request = _Request(command, reply_id, outcome, asyncio.Event())
        if len(self._waiting) >= _MOST_WAITING:
            self._conclude(request, "too many reloads are waiting; try again in a moment")
        else:
            self._waiting.append(request)
            self._has_work.set()

    async def wait_for(self, outcome: Outcome) -> None:
        """Returns at once unless that is the outcome of a reload that has not ended."""
        if request := next((each for each in self._waiting if each.outcome is outcome), None):
            await request.ended.wait()

    async def run(self) -> None:
        """Until it is cancelled."""
        try:
            while await self._has_work.wait():
                while self._waiting:
                    await self._reload(self._waiting[0])
                    self._waiting.popleft()
                self._has_work.clear()
        except Exception as error:
            self._gateway.failure = error
            self._wake()
        finally:
            for request in self._waiting:
                self._conclude(request, "the daemon is stopping, and reads its files when it starts again")

    async def _reload(self, request: _Request) -> None:
        try:
            files = await asyncio.to_thread(self._read)
        except Exception as error:
            cause = error if isinstance(error, InputError) else repr(error)
            self._conclude(request, f"nothing was reloaded: {cause}")
            return
        async with self._epochs.suspended():
            self._conclude(request, files)
        if gc.get_freeze_count():  # the old layout is among the objects that the collector was told to skip
            gc.unfreeze()
            gc.collect()
            gc.freeze()

    def _read(self) -> _Files:
        if self._read_files is None:
            raise InputError("this daemon was not started from files")
        with collected_notices() as warnings:
            layout, listed = self._read_files()
        cache_mb = self._recorder.engine.fleet.settings.limits.distance_cache_mb
        return _Files(Router(layout, cache_mb), listed, warnings)

    def _conclude(self, request: _Request, files_or_error: _Files | str) -> None:
        gateway = self._gateway
        with gateway.outcome(request.outcome, has_caller=request.outcome is not None) as outcome:
            try:
                if isinstance(files_or_error, str):
                    raise InputError(files_or_error)
                outcome.warnings += self._swap(request.command, files_or_error)
            except InputError as error:
                gateway.act_on([Complaint(str(error))], self._topics.site_command)
        if request.reply_id and request.outcome is None:
            gateway.reply(request.reply_id, outcome)
        request.ended.set()
        self._wake()

    def _swap(self, command: SiteCommanded, files: _Files) -> list[str]:
        """Returns the warnings."""
        gateway, now_s = self._gateway, self._clock.now_s()
        protocol = self._make_protocol(files.router, files.listed, gateway.protocol_memory())
        self._epochs.prepare_for(files.router)
        decisions = self._recorder.reload(command._replace(time_s=now_s), files.router, files.listed)
        gateway.replace_protocol(protocol, now_s)
        gateway.act_on(decisions, self._topics.site_command)
        self._poison.clear()
        warnings = files.warnings + _stranded_jobs(self._recorder.engine.fleet)
        for warning in warnings:
            notice(warning)
        return warnings


def _stranded_jobs(fleet: Fleet) -> list[str]:
    """A warning, if open jobs name places that the new layout lacks."""
    stranded = [(name, each.missing) for name, each in fleet.itineraries.items() if each.missing is not None]
    if not stranded:
        return []
    (job, place), others = stranded[0], len(stranded) - 1
    more = f" (open jobs with a place that is gone: {len(stranded):,})" if others else ""
    advice = "change or end the job, or bring the place back"
    return [
        f"the open job {quoted(job)} names {quoted(place)}, which the layout no longer has; {advice}{more}"
    ]
