"""Requests from inside the process, such as those of the HTTP server. They need no broker."""

from collections.abc import Callable

from dispatcher.core.model.events import VehicleReported
from dispatcher.errors import ServiceError
from dispatcher.journal.database import JournalUnavailableError
from dispatcher.monitoring.monitor import Monitor
from dispatcher.protocols.native.outcome import Outcome
from dispatcher.protocols.native.topics import Topics
from dispatcher.service.clock import Clock
from dispatcher.service.gateway import Gateway
from dispatcher.service.intake.intake import Intake
from dispatcher.service.mqtt.connection import Incoming
from dispatcher.service.reload import Reloader


class Requests:
    def __init__(
        self,
        topics: Topics,
        clock: Clock,
        gateway: Gateway,
        intake: Intake,
        reloader: Reloader,
        monitor: Monitor,
        wake: Callable[[], None],
    ) -> None:
        self._topics, self._clock, self._gateway, self._reloader = topics, clock, gateway, reloader
        self._intake, self._monitor, self._wake = intake, monitor, wake

    async def submit(self, topic: str, payload: bytes) -> Outcome:
        """Treats the payload as if it had come on `topic`, such as `jobs/new`, and journals the result.

        Raises ServiceError if the journal cannot be written.
        """
        self._require_journal()
        message = Incoming(self._topics.root + topic, payload, retained=False, receipt=None)
        with self._gateway.outcome() as outcome:
            self._intake.take([message], self._clock.now_s())
        await self._reloader.wait_for(outcome)
        self._write_journal()
        return outcome

    def report(self, report: VehicleReported) -> Outcome:
        """As `submit`, for a vehicle whose reports are made in this process."""
        self._require_journal()
        with self._gateway.outcome() as outcome:
            self._intake.take_report(report)
        self._write_journal()
        return outcome

    def _require_journal(self) -> None:
        if not self._monitor.journal_is_up:
            raise ServiceError("the journal cannot be written, so the request was not taken")

    def _write_journal(self) -> None:
        self._wake()
        try:
            self._gateway.write_journal()
        except JournalUnavailableError as error:
            self._monitor.journal_failed(error)
            raise ServiceError(
                "the journal cannot be written, so the request may be lost; send it again later"
            ) from None
        if not self._gateway.is_connected:
            self._gateway.drop_replies()
            self._gateway.tell_monitor()
