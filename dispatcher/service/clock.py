"""The engine's time: the wall clock, but moving steadily, with each jump made explicit."""

import time

_JUMP_S = 2.0


class Clock:
    def __init__(self, scale: float = 1.0) -> None:
        self._scale = scale
        self._started = time.monotonic()
        self._origin_s = time.time()

    def steady_s(self) -> float:
        return (time.monotonic() - self._started) * self._scale

    def real_s(self, span_s: float) -> float:
        """How long a span of the engine's time really takes."""
        return span_s / self._scale

    def now_s(self) -> float:
        """In whole milliseconds, which keeps the journal short."""
        return round(self._origin_s + self.steady_s(), 3)

    def follow_wall_clock(self) -> float:
        """Returns the step that it took, which is 0 unless the wall clock has jumped or drifted far."""
        step_s = round(time.time() - self.now_s(), 3)
        if self._scale != 1 or abs(step_s) < _JUMP_S:
            return 0.0
        self._origin_s += step_s
        return step_s
