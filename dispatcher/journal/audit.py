"""Checks what must hold of a record whichever release made it: no gap, and no job lost or owned twice."""

from dispatcher.core.model.decisions import FINAL_STATES
from dispatcher.core.model.events import JobSubmitted
from dispatcher.core.model.state import Snapshot
from dispatcher.errors import quoted
from dispatcher.journal.entries import Checkpoint, EpochBegan, EpochEnded, Json, Record


class MismatchError(Exception):
    pass


class Audit:
    """It runs no engine: it follows the published statuses and assignments, as an outsider could."""

    def __init__(self) -> None:
        self.number: int | None = None
        """Of the last record."""
        self._epoch, self._is_in_epoch = 0, False
        self._owners: dict[str, str | None] = {}
        """Of the open jobs."""
        self._sent: dict[str, str] = {}
        """The job in each vehicle's assignment."""

    def check(self, record: Record) -> None:
        """Raises MismatchError."""
        entry, is_first = record.entry, self.number is None
        if self.number is not None and record.number != self.number + 1:
            raise MismatchError(f"there is a gap: record {record.number} follows record {self.number}")
        self.number = record.number
        if isinstance(entry, Checkpoint):
            self._check_snapshot(entry.state, is_first=is_first)
        elif is_first:
            raise MismatchError("there is a gap: the record does not begin with a snapshot")
        elif isinstance(entry, EpochBegan):
            if entry.epoch != self._epoch + 1:
                raise MismatchError(f"there is a gap: epoch {entry.epoch} follows epoch {self._epoch}")
            self._epoch, self._is_in_epoch = entry.epoch, True
        elif isinstance(entry, EpochEnded):
            if not self._is_in_epoch or entry.epoch != self._epoch:
                raise MismatchError(f"there is a gap: epoch {entry.epoch} ends, but has not begun")
            self._is_in_epoch = False
        elif isinstance(entry, JobSubmitted):
            if not any(each.get("status") == entry.spec.id for each in record.decisions):
                raise MismatchError(f"job {quoted(entry.spec.id)} is lost: it was given no status")
            self._owners.setdefault(entry.spec.id, None)
        self._check_decisions(record.decisions)

    def _check_snapshot(self, state: Snapshot, *, is_first: bool) -> None:
        owners = {job.spec.id: job.vehicle for job in state.jobs}
        for job in () if is_first else (*self._owners, *owners):
            if job not in owners:
                raise MismatchError(f"job {quoted(job)} is lost: it is open, but the snapshot lacks it")
            if job not in self._owners:
                raise MismatchError(f"the snapshot has the job {quoted(job)}, which is not open")
            if owners[job] != self._owners[job]:
                vehicles = f"{quoted(self._owners[job])}, but in the snapshot with {quoted(owners[job])}"
                raise MismatchError(f"job {quoted(job)} is with {vehicles}")
        self._owners, self._epoch, self._is_in_epoch = owners, state.site.epoch, False
        assignments = [vehicle.assignment for vehicle in state.vehicles]
        self._sent = {each.vehicle: each.job.id for each in assignments if each and each.job}
        self._check_owners(list(self._sent))

    def _check_decisions(self, decisions: list[Json]) -> None:
        affected = []
        for each in decisions:
            if "assignment" in each:
                affected.append(vehicle := each["assignment"])
                self._sent.pop(vehicle, None)
                if each["job"] is not None:
                    self._sent[vehicle] = each["job"]
            elif (job := each.get("status")) is not None:
                if job not in self._owners:
                    raise MismatchError(f"job {quoted(job)} gets a status, but is not open")
                affected.append(self._owners.pop(job))
                if each["state"] not in FINAL_STATES:
                    self._owners[job] = each["vehicle"]
        self._check_owners(affected)

    def _check_owners(self, vehicles: list[str]) -> None:
        for vehicle in vehicles:
            job = self._sent.get(vehicle)
            if job is not None and self._owners.get(job) != vehicle:
                cause = f"it is in the assignment of {quoted(vehicle)}, which its status does not name"
                raise MismatchError(f"job {quoted(job)} is owned twice: {cause}")
