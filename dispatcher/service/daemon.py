"""The daemon's life: take the data folder, open the journal, and stay connected until told to stop."""

import asyncio
import random
import secrets
import time
from collections.abc import Coroutine, Mapping
from contextlib import AsyncExitStack, closing, suppress
from typing import Any

import aiomqtt
from pydantic_core import to_json

from dispatcher import __version__
from dispatcher.core.engine import Engine
from dispatcher.core.model.specs import VehicleSpec
from dispatcher.errors import ServiceError
from dispatcher.journal.database import JournalUnavailableError
from dispatcher.journal.folder import DataFolder
from dispatcher.journal.recorder import Recorder
from dispatcher.journal.store import Store
from dispatcher.layout.model import Layout
from dispatcher.layout.roads import Router
from dispatcher.monitoring.logs import log
from dispatcher.monitoring.monitor import Monitor
from dispatcher.policies.registry import make_policy
from dispatcher.protocols.base import VehicleProtocol
from dispatcher.protocols.native.encoding import presence_message
from dispatcher.protocols.native.topics import Topics
from dispatcher.service.broker import broker_of, client_id_of
from dispatcher.service.claim import LONGEST_RETRY_S, STOPPED, Claim
from dispatcher.service.clock import Clock
from dispatcher.service.components import Components
from dispatcher.service.epochs import Epochs
from dispatcher.service.gateway import Gateway
from dispatcher.service.http import http_server
from dispatcher.service.intake.intake import Intake
from dispatcher.service.intake.poison import PoisonList
from dispatcher.service.mqtt.connection import Connection
from dispatcher.service.mqtt.embedded import embedded_broker
from dispatcher.service.mqtt.subscriptions import subscribed
from dispatcher.service.mqtt.undelivered import Undelivered
from dispatcher.service.queries import Queries
from dispatcher.service.reload import ReadFiles, Reloader
from dispatcher.service.requests import Requests
from dispatcher.service.session import TICK_S, Session
from dispatcher.service.solver import Solver
from dispatcher.settings.site import Settings
from dispatcher.web.access import access_of

_FIRST_RETRY_S = 0.2
_JOURNAL_RETRY_S = 1.0
_MAY_BE_ELSEWHERE = (
    "no data_dir is set, so a new journal begins in the working folder. If this site was started from "
    "another folder before, its jobs are there, and the embedded broker cannot tell."
)


class Daemon:
    engine: Engine
    monitor: Monitor
    requests: Requests
    """These are there once `online` has been set."""

    def __init__(
        self,
        settings: Settings,
        layout: Layout,
        fleet: list[VehicleSpec],
        read_files: ReadFiles | None = None,
    ) -> None:
        """Raises InputError for settings that cannot work, before anything is touched."""
        make_policy(settings.policy, settings)
        self.settings, self._listed, self._read_files = settings, fleet, read_files
        self.broker = broker_of(settings)
        self._access = access_of(settings)
        self.http_url: str | None = None
        """The map's address; there once `online` has been set, unless HTTP is off."""
        self.clock = Clock(settings.time_scale)
        self.online = asyncio.Event()
        self._router = Router(layout, settings.limits.distance_cache_mb)
        self._topics = Topics(settings.site)
        self._wake, self._stopping = asyncio.Event(), asyncio.Event()
        self._subscriptions = self._topics.subscriptions
        self._retry_s, self._is_away, self._is_in_session = _FIRST_RETRY_S, False, False
        self._reloads: asyncio.Queue[str] = asyncio.Queue()

    def stop(self) -> None:
        self._stopping.set()
        self._wake.set()

    def reload(self, by: str) -> None:
        """The outcome goes to the log. A standby reloads when it has taken over."""
        if self._reloads.empty():
            self._reloads.put_nowait(by)

    async def run(self) -> None:
        async with AsyncExitStack() as stack:
            folder = stack.enter_context(closing(DataFolder(self.settings.data_dir)))
            if not await self._lock(folder):
                return
            store = stack.enter_context(closing(Store(folder)))
            records = store.reader.last_record()
            components, reloader = self._assemble(store)
            claim = (
                None
                if self.settings.broker is None
                else Claim(self.settings, self.broker, components, records)
            )
            stack.callback(components.solver.close)
            self.monitor, self.requests = components.monitor, components.requests
            if self._access is not None:
                server = http_server(self._access, self.settings, components)
                self.http_url = await stack.enter_async_context(server)
            if self.settings.broker is None:
                self.broker = stack.enter_context(embedded_broker(self.broker.port))
            for work in (self._beat(components.monitor), reloader.run(), self._ask_for_reloads()):
                stack.callback(asyncio.create_task(work).cancel)
            log.info(
                "daemon_started", site=self.settings.site, release=__version__, policy=self.settings.policy,
                broker=str(self.broker), open_jobs=len(self.engine.fleet.jobs),
                data_dir=str(components.data_dir), is_new_journal=not records,
            )  # fmt: skip
            if not (records or claim or "data_dir" in self.settings.model_fields_set):
                log.warning("journal_created", data_dir=str(components.data_dir), reason=_MAY_BE_ELSEWHERE)
            while not self._stopping.is_set():
                await self._serve_once(components, claim, store)
            with suppress(JournalUnavailableError):
                components.gateway.commit(in_full=True)
            log.info("daemon_stopped", open_jobs=len(self.engine.fleet.jobs))

    async def _lock(self, folder: DataFolder) -> bool:
        if folder.try_lock():
            return True
        if not self.settings.standby:
            raise ServiceError(
                f"{folder.path}: another daemon is using this folder; --standby waits to take over"
            )
        log.info("standby", reason=f"another daemon is using {folder.path}")
        while not folder.try_lock():
            if await self._pause(TICK_S):
                return False
        return True

    def _assemble(self, store: Store) -> tuple[Components, Reloader]:
        settings, topics, clock, wake = self.settings, self._topics, self.clock, self._wake.set
        router, data_dir = self._router, settings.data_dir.resolve()
        del self._router  # a reload must be able to free it
        recorder = Recorder(store, router, settings, self._listed, clock.now_s())
        self.engine = recorder.engine
        protocol = self._make_protocol(router, self._listed, recorder.protocol_memory)
        self._subscriptions += protocol.subscriptions if protocol else []
        monitor = Monitor(self.engine, settings.log.summary_s)
        undelivered = Undelivered(topics, monitor.problems)
        queries, poison = Queries(recorder, topics, undelivered.objection), PoisonList(data_dir)
        gateway = Gateway(recorder, topics, protocol, monitor)
        intake = Intake(recorder, topics, gateway, monitor, queries, poison, settings.native.unknown_fields)
        solver = Solver(self.engine.fleet.settings, wake)
        solver.prepare_for(router)
        epochs = Epochs(recorder, gateway, solver, monitor, clock)
        reloader = Reloader(
            self._read_files, self._make_protocol, topics, clock, recorder, gateway, intake, epochs, wake
        )
        requests = Requests(topics, clock, gateway, intake, reloader, monitor, wake)
        instance = f"{recorder.ledger.id}-{secrets.token_hex(4)}"
        components = Components(
            instance, data_dir, topics, clock, recorder, gateway, intake, solver, epochs, undelivered,
            monitor, requests, self._wake, self._stopping,
        )  # fmt: skip
        return components, reloader

    def _make_protocol(
        self, router: Router, listed: list[VehicleSpec], memory: Mapping[str, str]
    ) -> VehicleProtocol | None:
        if self.settings.vda5050 is None:
            return None
        router.layout.require_coordinates("VDA 5050 ([vda5050] in the settings)")
        from dispatcher.protocols.vda5050.protocol import Vda5050Protocol

        return Vda5050Protocol(self.settings, router, listed, memory, self.clock.steady_s)

    async def _ask_for_reloads(self) -> None:
        while by := await self._reloads.get():
            try:
                await self.requests.submit("site/command", to_json({"action": "reload", "by": by}))
            except ServiceError as error:
                log.warning("message_refused", topic=self._topics.site_command, reason=str(error))

    async def _beat(self, monitor: Monitor) -> None:
        while True:
            await asyncio.sleep(TICK_S)
            self._wake.set()
            monitor.tick(self.clock.now_s())

    async def _pause(self, seconds: float) -> bool:
        """Returns whether the daemon is to stop."""
        with suppress(TimeoutError):
            await asyncio.wait_for(self._stopping.wait(), seconds)
        return self._stopping.is_set()

    async def _serve_once(self, components: Components, claim: Claim | None, store: Store) -> None:
        """One connection, or one try at it."""
        monitor = components.monitor
        try:
            components.gateway.commit(in_full=True)
            if not monitor.journal_is_up:
                monitor.journal_is_up = True
                log.info("journal_recovered")
            await self._until_stopped(self._connect_and_serve(components, claim))
        except JournalUnavailableError as error:
            monitor.journal_failed(error)
            store.make_room()
            await self._pause(_JOURNAL_RETRY_S)
        except aiomqtt.MqttError as error:
            name = "broker_unreachable" if self._is_away else "broker_lost"
            self._is_away = True
            log.error(name, broker=str(self.broker), reason=str(error), retry_s=round(self._retry_s, 1))
            await self._pause(self._retry_s * random.uniform(0.7, 1))
            self._retry_s = min(2 * self._retry_s, LONGEST_RETRY_S)

    async def _until_stopped(self, work: Coroutine[Any, Any, None]) -> None:
        """A session ends itself on a stop, but a connection attempt must be cut short."""
        working = asyncio.create_task(work, name="session")
        stopping = asyncio.create_task(self._stopping.wait(), name="stopping")
        try:
            await asyncio.wait([working, stopping], return_when=asyncio.FIRST_COMPLETED)
            if working.done() or self._is_in_session:
                await working
        finally:
            working.cancel()
            stopping.cancel()

    async def _connect_and_serve(self, components: Components, claim: Claim | None) -> None:
        topics = self._topics
        will = presence_message(topics, components.instance, "its connection ended")
        client_id, signal_topics = client_id_of(self.settings), (topics.status, topics.claim)
        connection = Connection(self.broker, self.settings, client_id, signal_topics, will)
        connection.undisturbed = components.solver.kept_from_searching
        async with AsyncExitStack() as stack:
            if claim:
                claimant = await stack.enter_async_context(claim.connection())
                await claim.settle(claimant)
            await stack.enter_async_context(connection)
            if claim:
                await claim.check_session(claimant, connection)
            optional, problems = topics.optional_subscriptions, components.monitor.problems
            await stack.enter_async_context(subscribed(connection, self._subscriptions, optional, problems))
            await self._serve(components, connection)

    async def _serve(self, components: Components, connection: Connection) -> None:
        session, began_s = Session(components, connection), time.monotonic()
        self._is_in_session = True
        try:
            await session.open()
            if not self._stopping.is_set():
                self.online.set()
                components.monitor.broker_is_up, self._is_away = True, False
                expiry_s = getattr(connection.announced, "SessionExpiryInterval", None)
                log.info("daemon_online", broker=str(self.broker), session_expiry_s=expiry_s)
            await session.run()
            await session.close(STOPPED)
        except JournalUnavailableError:
            # Away from the broker, the daemon leaves new jobs in its persistent session.
            with suppress(aiomqtt.MqttError):
                await session.close("its journal cannot be written")
            raise
        finally:
            self.online.clear()
            self._is_in_session = components.monitor.broker_is_up = components.gateway.is_connected = False
            found_a_culprit = session.link.end()
            if found_a_culprit or time.monotonic() - began_s > LONGEST_RETRY_S:
                self._retry_s = _FIRST_RETRY_S
