"""Begins an epoch when the engine wants one, and ends it when the solver has a plan."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial

from dispatcher.journal.recorder import Recorder
from dispatcher.monitoring.monitor import EpochReport, Monitor
from dispatcher.service.clock import Clock
from dispatcher.service.gateway import Gateway
from dispatcher.service.solver import Solver


class Epochs:
    def __init__(
        self, recorder: Recorder, gateway: Gateway, solver: Solver, monitor: Monitor, clock: Clock
    ) -> None:
        self._recorder, self._gateway, self._solver = recorder, gateway, solver
        self._monitor, self._clock = monitor, clock
        self._is_suspended = False
        self.prepare_for = solver.prepare_for

    @property
    def can_begin(self) -> bool:
        return self._recorder.engine.wants_epoch and not (self._solver.is_busy or self._is_suspended)

    def begin(self) -> None:
        view, decisions = self._recorder.begin_epoch(self._clock.now_s(), self._solver.lookahead)
        self._gateway.act_on(decisions)
        self._solver.start(view)
        self.end_if_solved()

    def end_if_solved(self) -> None:
        attempt = self._solver.result()
        if attempt is None or attempt.plan is None:
            return
        view, plan = attempt.view, attempt.plan
        if attempt.error is not None:
            reason = f"even the fallback policy cannot decide an epoch: it raised {attempt.error!r}"
            self._monitor.problems.incident("dispatch_failed", reason, exc_info=attempt.error)
        size = (len(view.jobs.ids), len(view.vehicles.ids), len(plan.pairings))
        report = EpochReport(
            view.epoch, view.trigger, attempt.name, *size, round(attempt.solve_s, 6), plan.detail
        )
        self._gateway.tell_later(partial(self._monitor.epoch_ended, report))
        self._gateway.act_on(self._recorder.end_epoch(self._clock.now_s(), view, attempt.name, plan))

    @asynccontextmanager
    async def suspended(self) -> AsyncIterator[None]:
        """Inside the block no epoch is under way, with or without the broker."""
        self._is_suspended = True
        try:
            while self._solver.is_busy:
                await asyncio.sleep(0.01)
                self.end_if_solved()
            yield
        finally:
            self._is_suspended = False
