"""What the HTTP server needs of the daemon."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from dispatcher.core.model.events import VehicleReported
from dispatcher.core.model.state import Job
from dispatcher.journal.reader import JournalReader
from dispatcher.monitoring.monitor import Monitor
from dispatcher.protocols.native.outcome import Outcome
from dispatcher.web.grants import Grant


@dataclass(frozen=True)
class Backend:
    monitor: Monitor
    now_s: Callable[[], float]
    find_job: Callable[[str], Job | None]
    journal: JournalReader
    submit: Callable[[str, bytes], Awaitable[Outcome]]
    """Takes a topic and a payload, and returns once the result is in the journal. Raises ServiceError."""
    report: Callable[[VehicleReported], Outcome]
    """The same for a vehicle's report."""
    may_write: Callable[[Grant], bool]
    """Counts one write against that grant's own rate limit."""
