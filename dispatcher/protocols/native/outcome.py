"""What came of one request, for the one who sent it."""

from dataclasses import dataclass, field
from typing import Any

from dispatcher.core.model.decisions import JobStatus, Notice
from dispatcher.protocols.native.encoding import status_object


@dataclass
class Outcome:
    statuses: list[JobStatus] = field(default_factory=list)
    complaints: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    job: str | None = None
    """The one that the request named."""
    is_malformed: bool = False
    """The request could not be read, so the engine never saw it. The first complaint says why."""

    def answer(self) -> dict[str, Any]:
        """In the shape of `outgoing.Answer`."""
        status = next((each for each in reversed(self.statuses) if each.job == self.job), None)
        obeyed = next((each for each in self.notices if each.name == "command_obeyed"), status)
        return {
            "ok": not self.complaints,
            "error": "; ".join(self.complaints) or None,
            "detail": obeyed.reason if obeyed and not self.complaints else None,
            "job": status and status_object(status),
            "warnings": self.warnings,
        }
