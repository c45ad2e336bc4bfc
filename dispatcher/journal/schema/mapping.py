"""Which of the engine's classes each stored class stands for, and which fields go by another name."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from dispatcher.core.estimates import bookings, history
from dispatcher.core.model import decisions, events, plan, specs, state
from dispatcher.journal import entries
from dispatcher.journal.schema import records, traffic
from dispatcher.journal.schema import state as stored
from dispatcher.traffic import course, rounds, saved


class Counterpart(NamedTuple):
    kind: type
    names: Mapping[str, str] = {}
    """The engine's name for each stored field that has another."""
    make: Callable[..., Any] | None = None
    """Stands in for the class, where the fields do not match one to one."""


def _job(*, is_committed: bool, is_recalling: bool, is_cancelling: bool, **fields: Any) -> state.Job:
    stage = fields.pop("state")
    if stage == "assigned" and (is_committed or is_cancelling):
        stage = "cancelling" if is_cancelling else "recalling" if is_recalling else "committed"
    return state.Job(stage=stage, **fields)


COUNTERPARTS: Mapping[type, Counterpart] = {
    stored.SequenceSlot: Counterpart(specs.SequenceSlot),
    stored.JobSpec: Counterpart(specs.JobSpec),
    stored.VehicleSpec: Counterpart(specs.VehicleSpec),
    stored.StoryLine: Counterpart(state.StoryLine),
    stored.Reroute: Counterpart(state.Reroute),
    stored.Handover: Counterpart(state.Handover),
    stored.Trip: Counterpart(state.Trip),
    stored.Job: Counterpart(
        state.Job,
        {
            "committed": "is_committed",
            "cancelling": "is_cancelling",
            "recalling": "is_recalling",
            "leaver": "handover",
            "done_by": "reported_done_by",
        },
        _job,
    ),
    stored.Assignment: Counterpart(decisions.Assignment),
    stored.Vehicle: Counterpart(
        state.Vehicle,
        {
            "stated": "reported_spec",
            "on_job": "reported_job",
            "excuse": "reported_reason",
            "omits": "omitted",
            "taken_up": "accepted",
            "finished": "recent_jobs",
        },
    ),
    stored.Observations: Counterpart(history.Observations),
    stored.Bookings: Counterpart(bookings.Bookings),
    stored.History: Counterpart(history.History),
    stored.CraneState: Counterpart(events.CraneReported),
    stored.Departure: Counterpart(state.Departure),
    stored.Watch: Counterpart(state.Watch),
    stored.Closure: Counterpart(state.Closure),
    stored.Site: Counterpart(state.Site, {"handovers": "departures"}),
    stored.Snapshot: Counterpart(state.Snapshot),
    traffic.Stop: Counterpart(course.Stop),
    traffic.Step: Counterpart(saved.SavedStep),
    traffic.Notes: Counterpart(course.Notes),
    traffic.Course: Counterpart(saved.SavedCourse),
    traffic.Schedule: Counterpart(rounds.Schedule),
    traffic.Traffic: Counterpart(saved.SavedTraffic),
    records.Progress: Counterpart(events.Progress),
    records.TrafficRound: Counterpart(events.TrafficRound),
    records.Setup: Counterpart(entries.Setup),
    records.VehicleReported: Counterpart(events.VehicleReported),
    records.CraneReported: Counterpart(events.CraneReported),
    records.SubmittedSpec: Counterpart(specs.JobSpec),
    records.JobSubmitted: Counterpart(events.JobSubmitted),
    records.CancelRequested: Counterpart(events.CancelRequested),
    records.JobResolved: Counterpart(events.JobResolved),
    records.JobUpdated: Counterpart(events.JobUpdated),
    records.VehicleCommanded: Counterpart(events.VehicleCommanded),
    records.SiteCommanded: Counterpart(events.SiteCommanded),
    records.Tick: Counterpart(events.Tick),
    records.Resumed: Counterpart(events.Resumed),
    records.ClockStepped: Counterpart(events.ClockStepped),
    records.Checkpoint: Counterpart(entries.Checkpoint),
    records.EpochBegan: Counterpart(entries.EpochBegan),
    records.Pairing: Counterpart(plan.Pairing),
    records.Parking: Counterpart(plan.Parking),
    records.EpochEnded: Counterpart(entries.EpochEnded),
}
