"""The engine that the daemon, replay and simulation all run."""

import math
from collections.abc import Iterable

from dispatcher.core import closures, interruptions, routing
from dispatcher.core.commands import dispatch
from dispatcher.core.epoch import waiting
from dispatcher.core.epoch.commit import commit
from dispatcher.core.epoch.view_builder import ViewBuilder
from dispatcher.core.estimates.bookings import BOOKING_HORIZON_S
from dispatcher.core.fleet import Fleet
from dispatcher.core.jobs import handover, lifecycle, requests
from dispatcher.core.model import events
from dispatcher.core.model.decisions import Decision
from dispatcher.core.model.specs import VehicleSpec
from dispatcher.core.model.state import Snapshot
from dispatcher.core.policy import Plan, Policy
from dispatcher.core.terminal import cranes, sequences
from dispatcher.core.traffic.congestion import expected_delays_s
from dispatcher.core.traffic.controller import TrafficController
from dispatcher.core.vehicles import reports, stalls, timeouts
from dispatcher.core.vehicles.idle import IdleVehicles
from dispatcher.core.view import FleetView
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
        snapshot = snapshot or Snapshot()
        self.fleet = Fleet(router, settings, listed, snapshot)
        self.fleet.handover_s = settings.timeouts.handover_s if live else 0.0
        self._begin(snapshot)

    def _begin(self, snapshot: Snapshot) -> None:
        traffic = self.fleet.settings.traffic
        self.traffic = TrafficController(self.fleet, traffic, snapshot.traffic) if traffic else None
        self._views, self._idle = ViewBuilder(self.fleet), IdleVehicles(self.fleet)
        self._last_epoch_s = -math.inf

    def load(self, router: Router, listed: Iterable[VehicleSpec]) -> None:
        """Becomes a new engine with this state, between epochs. The command `reload` must follow."""
        self.fleet.load(router, listed, snapshot := self.snapshot())
        self._begin(snapshot)

    @property
    def wants_epoch(self) -> bool:
        return self.fleet.trigger is not None

    @property
    def next_timer_s(self) -> float:
        """When a `Tick` would call for an epoch."""
        if not self._views.jobs_wait:
            return math.inf
        return min(self._views.next_release_s, self._last_epoch_s + self.fleet.settings.timeouts.epoch_s)

    @property
    def next_booking_s(self) -> float:
        """The first such time at which a policy could act on a booked job."""
        return max(self.next_timer_s, self._views.next_release_s - BOOKING_HORIZON_S)

    @property
    def next_round_s(self) -> float:
        """When traffic control wants a `TrafficRound`."""
        due_s = self.traffic.control.schedule.next_round_s if self.traffic else None
        return math.inf if due_s is None else due_s

    def apply(self, event: events.Event) -> list[Decision]:
        fleet = self.fleet
        fleet.begin_step(event.time_s)
        match event:
            case events.VehicleReported():
                reports.take_report(fleet, event)
            case events.JobSubmitted():
                requests.submit(fleet, event)
            case events.Tick():
                self._tick()
            case events.TrafficRound():
                pass
            case events.CraneReported():
                cranes.take_report(fleet, event)
            case events.Resumed():
                interruptions.resume(fleet, event)
            case events.ClockStepped():
                interruptions.step_clock(fleet, event)
            case _:
                dispatch.obey(fleet, event)
        if fleet.awaiting_handover:
            lifecycle.send_jobs_after_handover(fleet)
        if self.traffic:
            self.traffic.take(event)
        return self._end_step()

    def _end_step(self) -> list[Decision]:
        """Clearances come first, so that no vehicle acts on a new assignment with an old one."""
        if self.traffic is None:
            return self.fleet.end_step()
        return self.traffic.end_step() + self.fleet.end_step()

    def _tick(self) -> None:
        fleet = self.fleet
        timeouts.check_timeouts(fleet)
        handover.check_timeouts(fleet)
        closures.check_timeouts(fleet)
        stalls.check(fleet)
        waiting.alert_long_waits(fleet)
        # The tick that sets the timer's trigger is not journalled, so no decision may depend on that one.
        self._idle.tend(may_top_up=fleet.trigger in (None, "timer"))
        if fleet.now_s >= self.next_timer_s:
            fleet.want_epoch("timer")

    def begin_epoch(self, time_s: float, lookahead: int = 1) -> tuple[FleetView, list[Decision]]:
        """Events may be applied between this and `end_epoch`."""
        fleet = self.fleet
        fleet.begin_step(time_s)
        fleet.site.epoch += 1
        if fleet.sequences:
            sequences.untangle(fleet)
        trigger, fleet.trigger, self._last_epoch_s = fleet.trigger or "timer", None, time_s
        if fleet.site.reroutes:
            routing.continue_rerouting(fleet)
        view = self._views.view(trigger, lookahead, self._idle.parking.free_places())
        if self.traffic and view.jobs.ids:
            view.traffic_s = expected_delays_s(fleet.courses, view.jobs, view.vehicles)
        return view, self._end_step()

    def end_epoch(self, time_s: float, view: FleetView, plan: Plan) -> list[Decision]:
        self.fleet.begin_step(time_s)
        commit(self.fleet, self._idle, view, plan)
        return self._end_step()

    def run_epoch(self, time_s: float, policy: Policy) -> list[Decision]:
        view, decisions = self.begin_epoch(time_s, policy.lookahead)
        return decisions + self.end_epoch(time_s, view, policy.decide(view))

    def snapshot(self, *, with_traffic: bool = True) -> Snapshot:
        """The live objects, not copies."""
        fleet = self.fleet
        traffic = self.traffic.save() if self.traffic and with_traffic else None
        return Snapshot(fleet.site, list(fleet.jobs.values()), list(fleet.vehicles.values()), traffic)
