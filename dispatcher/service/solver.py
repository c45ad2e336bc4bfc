"""Runs the policy on a thread of its own, so that a slow or broken one never stops intake or keep-alive."""

import asyncio
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from queue import SimpleQueue

from dispatcher.core.policy import Plan, Policy
from dispatcher.core.view import FleetView
from dispatcher.journal.entries import EpochEnded
from dispatcher.layout.roads import Router
from dispatcher.monitoring.logs import log
from dispatcher.policies.registry import FALLBACK, make_policy
from dispatcher.settings.engine import EngineSettings

_BRIEF_S = 0.004  # most solves end within this, and waiting saves a turn of the event loop
_SLOW_SEARCH_NODES = 5000


class Attempt:
    def __init__(self, view: FleetView, name: str, policy: Policy, wake: Callable[[], None]) -> None:
        self.view, self.name, self._policy = view, name, policy
        self.plan: Plan | None = None
        self.error: Exception | None = None
        self.deciding_since: float | None = None
        self.solve_s = 0.0
        self._wake, self._loop = wake, asyncio.get_running_loop()
        self._running = threading.Lock()
        self._running.acquire()
        self._is_awaited = False

    def run(self) -> None:
        view, began = self.view, time.monotonic()
        try:
            # Distances to new places are no fault of the policy's, and any other would need them too.
            _ = view.allowed if view.jobs.ids else None
            self.deciding_since = since = time.monotonic()
            view.elapsed_s = lambda: time.monotonic() - since
            plan = self._policy.decide(view)
            self.deciding_since = None
            EpochEnded.of(
                view.now_s, view.epoch, self.name, plan
            )  # a plan that cannot be recorded fails here
            view.find_routes(plan)
            self.solve_s = time.monotonic() - began
            self.plan = plan
        except Exception as error:
            self.error = error
        self._running.release()
        if self._is_awaited:
            with suppress(RuntimeError):  # the daemon has stopped
                self._loop.call_soon_threadsafe(self._wake)

    def wait_briefly(self) -> None:
        if self._running.acquire(timeout=_BRIEF_S):
            self._running.release()
        else:
            self._is_awaited = True

    @property
    def has_ended(self) -> bool:
        return self.plan is not None or self.error is not None


def _start_worker() -> "SimpleQueue[Attempt | None]":
    attempts: SimpleQueue[Attempt | None] = SimpleQueue()

    def work() -> None:
        while attempt := attempts.get():
            attempt.run()
            del attempt

    # A thread of an executor would hold up the process's exit for as long as a policy hangs.
    threading.Thread(target=work, name="solver", daemon=True).start()
    return attempts


class Solver:
    def __init__(self, settings: EngineSettings, wake: Callable[[], None]) -> None:
        self._name, self._limit_s, self._wake = settings.policy, settings.timeouts.solve_s, wake
        self._settings = settings
        self._make_policies()
        self.lookahead = self._policy.lookahead
        self._worker = _start_worker()
        self._attempt: Attempt | None = None
        self._abandoned: Attempt | None = None
        self._loop_thread, self._loop_is_idle = threading.current_thread(), threading.Event()
        self._loop_is_idle.set()

    def _make_policies(self) -> None:
        self._policy, self._fallback = (make_policy(name, self._settings) for name in (self._name, FALLBACK))

    def prepare_for(self, router: Router) -> None:
        """The policies are made anew, since they may have kept something of an earlier layout."""
        self._make_policies()
        if len(router.layout.nodes) >= _SLOW_SEARCH_NODES:
            router.before_search = self.give_way

    @property
    def is_busy(self) -> bool:
        return self._attempt is not None

    @contextmanager
    def kept_from_searching(self) -> Iterator[None]:
        """Otherwise the event loop would wait for a whole search each time that it gave up the GIL."""
        self._loop_is_idle.clear()
        try:
            yield
        finally:
            self._loop_is_idle.set()

    def give_way(self) -> None:
        if threading.current_thread() is not self._loop_thread:
            self._loop_is_idle.wait()

    def start(self, view: FleetView) -> None:
        if self._abandoned and not self._abandoned.has_ended:
            self._fall_back(view, f"it is still busy with epoch {self._abandoned.view.epoch}")
        else:
            self._abandoned = None
            self._try(view, self._name, self._policy)

    def result(self) -> Attempt | None:
        """The attempt that has made the epoch's plan, once."""
        attempt = self._attempt
        if attempt is None:
            return None
        if attempt.plan is not None:
            self._attempt = None
            return attempt
        since = attempt.deciding_since
        if attempt.error is not None:
            if attempt.name == FALLBACK:
                # The epoch changes nothing and intake goes on, so a job that is the cause can be cancelled.
                attempt.plan = Plan()
                return self.result()
            self._fall_back(attempt.view, f"it raised {attempt.error!r}", attempt.error)
        elif since is not None and time.monotonic() - since > self._limit_s and attempt.name != FALLBACK:
            self._worker.put(None)
            self._abandoned, self._worker = attempt, _start_worker()
            self._fall_back(attempt.view, f"it took more than {self._limit_s:g} s (timeouts.solve_s)")
        else:
            return None
        return self.result()

    def _fall_back(self, view: FleetView, reason: str, error: Exception | None = None) -> None:
        log.error(
            "policy_failed",
            epoch=view.epoch,
            policy=self._name,
            fallback=FALLBACK,
            reason=reason,
            exc_info=error,
        )
        self._try(view, FALLBACK, self._fallback)

    def _try(self, view: FleetView, name: str, policy: Policy) -> None:
        self._attempt = Attempt(view, name, policy, self._wake)
        self._worker.put(self._attempt)
        self._attempt.wait_briefly()

    def close(self) -> None:
        self._worker.put(None)
