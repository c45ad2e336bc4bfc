"""The world's list of coming events, and what its machines have said."""

import heapq
import math
from collections.abc import Callable
from itertools import count

from dispatcher.core.model.events import CraneReported, VehicleReported


class Agenda:
    def __init__(self, now_s: float) -> None:
        self.now_s = now_s
        self.said: list[VehicleReported | CraneReported] = []
        self._coming: list[tuple[float, int, Callable[[], None]]] = []
        self._numbers = count()

    @property
    def next_s(self) -> float:
        return self._coming[0][0] if self._coming else math.inf

    def after(self, delay_s: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._coming, (self.now_s + delay_s, next(self._numbers), action))

    def run_until(self, time_s: float) -> None:
        while self.next_s <= time_s:
            self.now_s, _, action = heapq.heappop(self._coming)
            action()
        self.now_s = max(self.now_s, time_s)
