"""What the HTTP server needs of the daemon."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from dispatcher.core.model.state import Job
from dispatcher.journal.reader import JournalReader
from dispatcher.monitoring.monitor import Monitor
from dispatcher.protocols.native.outcome import Outcome


@dataclass(frozen=True)
class Backend:
    monitor: Monitor
    now_s: Callable[[], float]
    find_job: Callable[[str], Job | None]
    journal: JournalReader
    submit: Callable[[str, bytes], Awaitable[Outcome]]
    """Takes a topic and a payload, and returns once the result is in the journal. Raises ServiceError."""
    may_write: Callable[[], bool]
    """Counts one write against the rate limit."""
