"""The time that a search may take, and word of how much of it has gone."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_REPORT_EVERY_S = 0.1


class Budget:
    def __init__(self, seconds: float = math.inf, report: Callable[[float], None] | None = None) -> None:
        self._began = self._reported = time.monotonic()
        self._asked, self._longest_step_s = math.inf, 0.0
        self._seconds = seconds
        self._report = report
        self._spent = False

    @property
    def left_s(self) -> float:
        return max(0.0, self._began + self._seconds - time.monotonic())

    def spent(self) -> bool:
        """Whether another step as long as the longest would overrun. Asking also reports the progress."""
        now = time.monotonic()
        self._longest_step_s, self._asked = max(self._longest_step_s, now - self._asked), now
        self._spent = self._spent or now + self._longest_step_s - self._began >= self._seconds
        if self._report and not self._spent and now - self._reported >= _REPORT_EVERY_S:
            self._reported = now
            self._report((now - self._began) / self._seconds)
        return self._spent

    @contextmanager
    def keeping_back(self, times: float) -> Iterator[None]:
        """Sets aside a multiple of what the block takes, for like work that follows the search."""
        began = time.monotonic()
        yield
        self._seconds -= times * (time.monotonic() - began)

    def part(self, share: float) -> "Budget":
        """A share of what is left, whose progress counts toward the whole."""

        def report(_: float) -> None:
            self.spent()

        return Budget(self.left_s * share, report)
