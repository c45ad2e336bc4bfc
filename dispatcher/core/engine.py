"""The engine that the daemon, replay and simulation all run."""

import math
from collections.abc import Iterable

from dispatcher.core import events, handover, requests, sequences, timers
from dispatcher.core.commit import commit
from dispatcher.core.decisions import Complaint, Decision
from dispatcher.core.fleet import Fleet
from dispatcher.core.parking import ParkingLot
from dispatcher.core.policy import Plan, Policy
from dispatcher.core.reports import take_report
from dispatcher.core.specs import VehicleSpec
from dispatcher.core.state import Snapshot
from dispatcher.core.view import FleetView
from dispatcher.core.viewer import Viewer
from dispatcher.errors import quoted
from dispatcher.layout.roads import Router
from dispatcher.settings.engine import EngineSettings


class Engine:
    """The same calls give the same decisions.

    It forgets a job once that is finished; the journal is what knows an id that comes again.
    """

    def __init__(
        self,
        router: Router,
        settings: EngineSettings,
        listed: Iterable[VehicleSpec] = (),
        snapshot: Snapshot | None = None,
        *,
        live: bool = False,
    ) -> None:
        """`live`: messages take time to arrive, as they do not in a simulation."""
        self.fleet = Fleet(router, settings, listed, snapshot or Snapshot())
        self.fleet.handover_s = settings.timeouts.handover_s if live else 0.0
        self._viewer = Viewer(self.fleet)
        self._lot = ParkingLot(self.fleet)
        self._last_epoch_s = -math.inf

    @property
    def wants_epoch(self) -> bool:
        return self.fleet.trigger is not None

    @property
    def next_timer_s(self) -> float:
        """When a `Tick` would call for an epoch."""
        if not self._viewer.jobs_wait:
            return math.inf
        return min(self._viewer.next_release_s, self._last_epoch_s + self.fleet.settings.timeouts.epoch_s)

    def apply(self, event: events.Event) -> list[Decision]:
        fleet = self.fleet
        fleet.begin_step(event.time_s)
        match event:
            case events.VehicleReported():
                take_report(fleet, event)
            case events.JobSubmitted():
                requests.submit(fleet, event)
            case events.Tick():
                timers.check_timeouts(fleet)
                self._lot.tend()
                if event.time_s >= self.next_timer_s:
                    fleet.want_epoch("timer")
            case events.CraneReported():
                self._take_crane_report(event)
            case events.CancelRequested():
                requests.cancel(fleet, event)
            case events.JobResolved():
                requests.resolve(fleet, event)
            case events.Resumed():
                timers.resume(fleet, event)
            case events.ClockStepped():
                timers.step_clock(fleet, event)
        if fleet.untold:
            handover.tell_those_who_may_go(fleet)
        return fleet.end_step()

    def _take_crane_report(self, report: events.CraneReported) -> None:
        fleet = self.fleet
        if report.crane not in fleet.settings.cranes:
            fleet.remarks.append(Complaint(f"the settings have no crane {quoted(report.crane)}"))
            return
        known = fleet.site.cranes.get(report.crane)
        # The first report of a phase is kept, since its time says how long the phase has lasted.
        if known is None or known[1:] != report[1:]:
            fleet.site.cranes[report.crane] = report
            fleet.site_changed = True

    def begin_epoch(self, time_s: float, lookahead: int = 1) -> tuple[FleetView, list[Decision]]:
        """Events may be applied between this and `end_epoch`."""
        fleet = self.fleet
        fleet.begin_step(time_s)
        fleet.site.epoch += 1
        if fleet.sequences:
            sequences.untangle(fleet)
        trigger, fleet.trigger, self._last_epoch_s = fleet.trigger or "timer", None, time_s
        view = self._viewer.view(trigger, lookahead, self._lot.free_places())
        return view, fleet.end_step()

    def end_epoch(self, time_s: float, view: FleetView, plan: Plan) -> list[Decision]:
        self.fleet.begin_step(time_s)
        commit(self.fleet, self._lot, view, plan)
        return self.fleet.end_step()

    def run_epoch(self, time_s: float, policy: Policy) -> list[Decision]:
        view, decisions = self.begin_epoch(time_s, policy.lookahead)
        return decisions + self.end_epoch(time_s, view, policy.decide(view))

    def snapshot(self) -> Snapshot:
        """The live objects, not copies."""
        fleet = self.fleet
        return Snapshot(fleet.site, list(fleet.jobs.values()), list(fleet.vehicles.values()))
