"""After a short freeze of the link, the vehicles get back the time in which they were not heard."""

_USUAL_GAP_S = 1.0


class GracePeriod:
    def __init__(self) -> None:
        self._ends_at: float | None = None

    def lets_time_outs_run(self, now: float, gap_s: float) -> bool:
        """`gap_s` has passed since the last round trip.

        A period is never extended, since a link that is always slow would then stop the time-outs for good.
        """
        if self._ends_at is None and gap_s > _USUAL_GAP_S:
            self._ends_at = now + gap_s
        if self._ends_at is not None and now >= self._ends_at:
            self._ends_at = None
        return self._ends_at is None
