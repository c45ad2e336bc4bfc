"""Before the daemon takes a site: is another daemon there, did another leave jobs, and is the session intact?

A daemon announces its claim before it opens the site's session. One that is online answers with its status.
Of two that claim at once, the one whose journal has more records goes on.
"""

import asyncio
import socket
from contextlib import suppress
from logging import ERROR, WARNING
from typing import Any

from aiomqtt import MqttError
from pydantic_core import to_json

from dispatcher.errors import ServiceError, quoted
from dispatcher.journal.reader import Ledger
from dispatcher.protocols.base import Outgoing
from dispatcher.service.broker import Broker, client_id_of, read_signal
from dispatcher.service.components import Components
from dispatcher.service.mqtt.connection import Connection
from dispatcher.settings.site import Settings

LONGEST_RETRY_S = 4.0
STOPPED = "it was stopped"
_LISTEN_S = 0.25
_SESSION_KEY = "service/session"


def journal_note(components: Components, ledger: Ledger) -> Outgoing:
    """It stays on `claim` when the daemon is gone, for whichever daemon comes next."""
    folder = f"{socket.gethostname()}:{components.data_dir}".encode(errors="replace").decode()
    note = {
        "instance": components.instance,
        "open_jobs": ledger.open_jobs,
        "last_record": ledger.records,
        "folder": folder,
    }
    return Outgoing(components.topics.claim, to_json(note), qos=1, retain=True)


class Claim:
    def __init__(
        self, settings: Settings, broker: Broker, components: Components, records_at_start: int
    ) -> None:
        self._settings, self._broker, self._components = settings, broker, components
        self._records_at_start = records_at_start
        self._signal_topics = [components.topics.status, components.topics.claim]
        self._session = f"{quoted(client_id_of(settings), 200)} on {broker}"
        self._known_session: str | None = components.recorder.protocol_memory.get(_SESSION_KEY)
        self._is_first, self._found_no_session = True, False

    def connection(self) -> Connection:
        """Some brokers give all of a user's connections one id. This one acknowledges and clears nothing."""
        client_id = f"{client_id_of(self._settings)}-{self._components.recorder.ledger.id}"
        return Connection(self._broker, self._settings, client_id, self._signal_topics)

    async def settle(self, connection: Connection) -> None:
        """Raises ServiceError. Even a standby does not wait, since the site's jobs are in another journal."""
        self._found_no_session |= not connection.session_present
        left: dict[str, dict[str, Any]] = {}
        if await self._has_rival(connection, left):
            site = quoted(self._settings.site)
            raise ServiceError(f"another daemon is dispatching the site {site} on {self._broker}")
        topics = self._components.topics
        status, note = left.get(topics.status, {}), left.get(topics.claim, {})
        if status and not self._is_foreign(status):
            self._known_session = self._known_session or self._session
        # A note counts unless a daemon that leaves none has been here since.
        is_outdated = status and note and _journal_of(status["instance"]) != _journal_of(note["instance"])
        self._check_journal(status if is_outdated or not note else note)

    def _is_foreign(self, signal: dict[str, Any]) -> bool:
        return _journal_of(signal["instance"]) != _journal_of(self._components.instance)

    async def _has_rival(self, connection: Connection, left: dict[str, dict[str, Any]]) -> bool:
        """Fills `left` with the retained signals."""
        topics, instance = self._components.topics, self._components.instance
        records, loop = self._components.recorder.ledger.records, asyncio.get_running_loop()
        claim = Outgoing(topics.claim, to_json({"instance": instance, "records": records}), qos=1)
        await connection.answer_to(connection.subscribe([(topic, 0) for topic in self._signal_topics]))
        # A kept session may bring signals from long ago.
        connection.signals = [each for each in connection.signals if each.retained]
        await connection.answer_to(connection.publish(claim))
        with suppress(TimeoutError):
            async with asyncio.timeout(_LISTEN_S) as listening:
                while True:
                    connection.take(len(connection.inbox))
                    if not connection.signals:
                        await connection.news()
                        continue
                    message = connection.signals.pop(0)
                    signal = read_signal(message.payload)
                    other, its_records = signal.get("instance"), signal.get("records")
                    if not isinstance(other, str):
                        continue
                    if message.retained:
                        left[message.topic] = signal
                    if other == instance:
                        continue
                    is_online = signal.get("state") == "online"
                    if message.retained:
                        # A daemon that did not say goodbye may only be reconnecting, so it gets time.
                        has_died = "state" in signal and signal.get("reason") != STOPPED
                        if is_online or (has_died and self._is_foreign(signal)):
                            listening.reschedule(loop.time() + LONGEST_RETRY_S + 1)
                    elif is_online or (
                        isinstance(its_records, int) and (its_records, other) > (records, instance)
                    ):
                        return True
                    elif its_records is not None:
                        connection.publish(claim)
                        connection.flush()
        return False

    def _check_journal(self, last: dict[str, Any]) -> None:
        """`last` is what the site's last daemon left at the broker."""
        if not last:
            return
        here, open_jobs, last_record = (
            self._components.data_dir,
            last.get("open_jobs"),
            last.get("last_record"),
        )
        there = quoted(last["folder"], 500) if "folder" in last else "another folder"
        problems = self._components.monitor.problems
        if not self._is_foreign(last):
            is_behind = isinstance(last_record, int) and last_record > self._records_at_start
            if is_behind and last["instance"] != self._components.instance and self._is_first:
                reason = (
                    f"the journal in {here} is an older copy of the one in {there}, and lacks its last jobs"
                )
                problems.incident("journal_replaced", reason, data_dir=str(here))
            return
        left = f"the site's last daemon kept its journal in {there}, not in {here}"
        if isinstance(open_jobs, int) and open_jobs > 0:
            left += f", and left open jobs ({open_jobs:,})"
            if not (self._settings.take_over and self._is_first):
                raise ServiceError(
                    f"{left}. Name that folder with --data-dir, or forget them with --take-over."
                )
        reason = f"{left}; its jobs are unknown here, so one that is sent again is done again"
        problems.incident("journal_replaced", reason, ERROR if open_jobs else WARNING, data_dir=str(here))

    async def check_session(self, claimant: Connection, connection: Connection) -> None:
        """Call it once `connection` has opened the site's session. It closes `claimant`."""
        is_present = connection.session_present
        try:
            await claimant.answer_to(claimant.unsubscribe(self._signal_topics))
        except MqttError:
            # The broker gave both one id, so the claim was the first to meet the session, or to create it.
            is_present &= not self._found_no_session
        claimant.close()
        if self._known_session and not is_present:
            moved = (
                "" if self._known_session == self._session else f", which was {self._known_session} before"
            )
            self._components.monitor.problems.incident(
                "session_lost",
                f"the broker has no session {self._session}{moved}. Jobs sent while the daemon was away are "
                "lost: have the host send its open jobs again, and check the broker's persistence.",
            )
        self._known_session, self._is_first, self._found_no_session = self._session, False, False
        self._components.recorder.remember({_SESSION_KEY: self._session})


def _journal_of(instance: str) -> str:
    return instance.partition("-")[0]
