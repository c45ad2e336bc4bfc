"""Whatever breaks the promise to lose no job. The log, `/readyz` and the metrics all show it from here."""

import math
import time
from logging import ERROR
from typing import Any, Literal, TypeAlias

from dispatcher.monitoring.logs import log

ProblemName: TypeAlias = Literal[
    "session_lost", "journal_replaced", "status_unheard", "subscription_refused", "publish_refused",
    "message_set_aside", "dispatch_failed",
]  # fmt: skip

INCIDENT_S = 600.0


class Problems:
    def __init__(self) -> None:
        self._open: dict[ProblemName, tuple[str, float]] = {}

    def begin(self, name: ProblemName, reason: str, **fields: Any) -> None:
        """For a condition, which lasts until `end`."""
        if name not in self._open:
            log.error(name, reason=reason, **fields)
        self._open[name] = (reason, math.inf)

    def incident(self, name: ProblemName, reason: str, level: int = ERROR, **fields: Any) -> None:
        """For something that has happened. It is shown for long enough to raise an alert."""
        log.log(level, name, reason=reason, **fields)
        self._open[name] = (reason, time.monotonic() + INCIDENT_S)

    def end(self, name: ProblemName) -> None:
        if self._open.pop(name, None):
            log.info("problem_ended", problem=name)

    def current(self) -> dict[str, str]:
        """The latest reason of each."""
        for name in [name for name, (_, until) in self._open.items() if until < time.monotonic()]:
            self.end(name)
        return {name: reason for name, (reason, _) in self._open.items()}
