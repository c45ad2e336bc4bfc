"""Keeps the jobs that are booked for long after the end of a record out of its replay."""

from collections import Counter, defaultdict
from dataclasses import replace

from dispatcher.core.estimates.bookings import BOOKING_HORIZON_S
from dispatcher.core.model.events import JobUpdated
from dispatcher.simulation.logs.jobs import OPEN_AT_THE_END
from dispatcher.simulation.logs.reader import Log
from dispatcher.simulation.logs.recording import Recording
from dispatcher.simulation.worlds.workload import Workload


def without_later_jobs(log: Log) -> Log:
    """They had no effect on the recorded day, but would count in the replay's travel and utilisation."""
    workload, recording = log
    later = _later_jobs(recording) if recording else set()
    if recording is None or not 0 < len(later) < len(workload.jobs):
        return log
    outcome = recording.outcome
    left_over = Counter(outcome.left_over) - Counter({OPEN_AT_THE_END: len(later)})
    recording = replace(
        recording,
        workload=_without(recording.workload, later),
        outcome=replace(outcome, jobs=outcome.jobs - len(later), left_over=dict(left_over)),
        later_jobs=len(later),
    )
    return Log(_without(workload, later), recording)


def _later_jobs(recording: Recording) -> set[str]:
    """With the jobs that wait for them, unless one is in a sequence, or was changed or cancelled."""
    workload = recording.workload
    specs = {job.spec.id: job.spec for job in workload.jobs}
    changed = {each.spec.id for each in workload.commands if isinstance(each, JobUpdated)}
    changed |= {cancel.job for cancel in workload.cancels}
    dependents = defaultdict(list)
    for spec in specs.values():
        for other in spec.after:
            dependents[other].append(spec.id)
    later: set[str] = set()
    for spec in specs.values():
        if spec.not_before is not None and spec.not_before > recording.end_s + BOOKING_HORIZON_S:
            chain, unseen = set(), [spec.id]
            while unseen:
                if (name := unseen.pop()) not in chain and name not in later:
                    chain.add(name)
                    unseen += dependents[name]
            if not any(name in changed or specs[name].sequence for name in chain):
                later |= chain
    return later


def _without(workload: Workload, names: set[str]) -> Workload:
    return replace(workload, jobs=[job for job in workload.jobs if job.spec.id not in names])
