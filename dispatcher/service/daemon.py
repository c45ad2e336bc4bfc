"""The daemon's life: take the data folder, open the journal, and stay connected until told to stop."""

import asyncio
import random
import secrets
import time
from collections.abc import Coroutine
from contextlib import AsyncExitStack, closing, suppress
from typing import Any

import aiomqtt

from dispatcher import __version__
from dispatcher.core.engine import Engine
from dispatcher.core.model.specs import VehicleSpec
from dispatcher.errors import ServiceError, quoted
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
from dispatcher.service.broker import broker_of, connect, subscribe
from dispatcher.service.claim import LONGEST_RETRY_S, STOPPED, has_rival
from dispatcher.service.clock import Clock
from dispatcher.service.embedded import embedded_broker
from dispatcher.service.gateway import Gateway
from dispatcher.service.http import http_server
from dispatcher.service.link import Link
from dispatcher.service.requests import Requests
from dispatcher.service.session import TICK_S, Components, Session
from dispatcher.service.solver import Solver
from dispatcher.settings.site import Settings
from dispatcher.web.access import access_of

_FIRST_RETRY_S = 0.2
_JOURNAL_RETRY_S = 1.0
_SLOW_SEARCH_NODES = 5000


class Daemon:
    engine: Engine
    requests: Requests
    """Both are there once `online` has been set."""

    def __init__(self, settings: Settings, layout: Layout, fleet: list[VehicleSpec]) -> None:
        """Raises InputError for settings that cannot work, before anything is touched."""
        make_policy(settings.policy, settings)
        self.settings, self._listed = settings, fleet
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
        self._retry_s, self._is_away = _FIRST_RETRY_S, False

    def stop(self) -> None:
        self._stopping.set()
        self._wake.set()

    async def run(self) -> None:
        async with AsyncExitStack() as stack:
            folder = stack.enter_context(closing(DataFolder(self.settings.data_dir)))
            if not await self._lock(folder):
                return
            store = stack.enter_context(closing(Store(folder)))
            components = self._assemble(store)
            stack.callback(components.solver.close)
            self.requests = components.requests
            if self._access is not None:
                server = http_server(self._access, self.settings, components)
                self.http_url = await stack.enter_async_context(server)
            if self.settings.broker is None:
                self.broker = stack.enter_context(embedded_broker(self.broker.port))
            stack.callback(asyncio.create_task(self._beat(components.monitor), name="beat").cancel)
            log.info(
                "daemon_started", site=self.settings.site, release=__version__, policy=self.settings.policy,
                broker=str(self.broker), open_jobs=len(self.engine.fleet.jobs),
            )  # fmt: skip
            while not self._stopping.is_set():
                await self._serve_once(components, store)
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

    def _assemble(self, store: Store) -> Components:
        recorder = Recorder(store, self._router, self.settings, self._listed, self.clock.now_s())
        self.engine = recorder.engine
        protocol: VehicleProtocol | None = None
        if self.settings.vda5050 is not None:
            from dispatcher.protocols.vda5050.protocol import Vda5050Protocol

            memory = recorder.protocol_memory
            protocol = Vda5050Protocol(self.settings, self._router, self._listed, memory, self.clock.steady_s)
            self._subscriptions += protocol.subscriptions
        instance = f"{recorder.ledger.id}-{secrets.token_hex(4)}"
        monitor = Monitor(self.engine, self.settings.log.summary_s)
        gateway = Gateway(recorder, self._topics, protocol, monitor, self.settings.native.unknown_fields)
        solver = Solver(self.engine.fleet.settings, self._wake.set)
        if len(self._router.layout.nodes) >= _SLOW_SEARCH_NODES:
            self._router.before_search = solver.give_way
        return Components(
            instance,
            self._topics,
            self.clock,
            recorder,
            gateway,
            solver,
            monitor,
            Requests(self._topics, self.clock, gateway, monitor, self._wake.set),
            self._wake,
            self._stopping,
        )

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

    async def _serve_once(self, components: Components, store: Store) -> None:
        """One connection, or one try at it."""
        monitor = components.monitor
        try:
            components.gateway.commit(in_full=True)
            if not monitor.journal_is_up:
                monitor.journal_is_up = True
                log.info("journal_recovered")
            await self._until_stopped(self._connect_and_serve(components))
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
            if working.done() or self.online.is_set():
                await working
        finally:
            working.cancel()
            stopping.cancel()

    async def _claim_site(self, components: Components) -> None:
        """Even a standby does not wait here, since the site's jobs are in the other daemon's journal."""
        async with connect(self.broker, self.settings.mqtt) as client:
            is_taken = await has_rival(
                client, self._topics, components.instance, components.recorder.ledger.records
            )
        if is_taken:
            raise ServiceError(
                f"another daemon is dispatching the site {quoted(self.settings.site)} on {self.broker}"
            )

    async def _connect_and_serve(self, components: Components) -> None:
        if self.settings.broker is not None:
            await self._claim_site(components)
        mqtt = self.settings.mqtt
        will = presence_message(self._topics, components.instance, "its connection ended")
        client = connect(
            self.broker, mqtt, session=mqtt.client_id or f"dispatcher-{self.settings.site}", will=will
        )
        link = Link(client, self.settings.limits, self._wake.set, components.solver.kept_from_searching)
        async with client:
            await subscribe(client, self._subscriptions)
            link.start()
            session, began_s = Session(components, link), time.monotonic()
            try:
                session.open()
                self.online.set()
                components.monitor.broker_is_up, self._is_away = True, False
                log.info("daemon_online", broker=str(self.broker))
                await session.run()
                await session.close(STOPPED)
            except JournalUnavailableError:
                # Away from the broker, the daemon leaves new jobs in its persistent session.
                with suppress(aiomqtt.MqttError):
                    await session.close("its journal cannot be written")
                raise
            finally:
                self.online.clear()
                components.monitor.broker_is_up = False
                link.stop()
                if time.monotonic() - began_s > LONGEST_RETRY_S:
                    self._retry_s = _FIRST_RETRY_S
