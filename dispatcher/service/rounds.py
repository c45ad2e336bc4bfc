"""Runs traffic control's rounds of planning in the time that messages leave free."""

import asyncio
import math
import time

from dispatcher.core.model.events import TrafficRound
from dispatcher.service.components import Components

_LONGEST_POSTPONEMENT_S = 0.25


class Rounds:
    """The engine bounds a round's effort. Between two rounds the loop is free for as long as one took."""

    def __init__(self, components: Components) -> None:
        self._components = components
        self._free_until = 0.0
        self._postponed_since: float | None = None
        self._alarm: asyncio.TimerHandle | None = None

    def _due_in_s(self) -> float:
        """In real seconds."""
        next_s, clock = self._components.recorder.engine.next_round_s, self._components.clock
        return max(clock.real_s(next_s - clock.now_s()), self._free_until - time.monotonic())

    def run_if_due(self, *, messages_wait: bool) -> bool:
        """Waiting messages go first, though not for so long that a flood of them could stop the fleet."""
        if self._due_in_s() > 0:
            return False
        components, began = self._components, time.monotonic()
        self._postponed_since = self._postponed_since or began
        if messages_wait and began - self._postponed_since < _LONGEST_POSTPONEMENT_S:
            return False
        components.gateway.apply(TrafficRound(components.clock.now_s()))
        took_s = time.monotonic() - began
        self._postponed_since, self._free_until = None, began + 2 * took_s
        components.monitor.tally.rounds.observe(took_s)
        return True

    def set_alarm(self) -> None:
        """A timer wakes the loop only after it has read what has arrived."""
        due_in_s = self._due_in_s()
        if self._alarm is not None:
            self._alarm.cancel()
        if due_in_s < math.inf:
            self._alarm = asyncio.get_running_loop().call_later(due_in_s, self._components.wake.set)
