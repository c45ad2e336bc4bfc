"""How many jobs are booked, which means sent ahead of their `not_before`, and how many bookings are kept."""

from typing import NamedTuple

BOOKING_HORIZON_S = 900.0
"""A booking further ahead than this affects no decision, so it may change at no cost."""

_LATEST_WEIGHT = 0.05


class Bookings(NamedTuple):
    """Moving averages over about the last 20 jobs."""

    share: float = 0.0
    """Of all requests."""
    notice_s: float = 0.0
    """Of the booked ones, up to the horizon."""
    kept_share: float = 1.0

    def with_request(self, notice_s: float) -> "Bookings":
        if notice_s <= 0:
            return self._replace(share=_moved(self.share, 0)) if self.share else self
        notice_s = min(notice_s, BOOKING_HORIZON_S)
        return Bookings(_moved(self.share, 1), _moved(self.notice_s or notice_s, notice_s), self.kept_share)

    def with_end(self, *, was_kept: bool) -> "Bookings":
        return self._replace(kept_share=_moved(self.kept_share, was_kept))


def _moved(average: float, latest: float) -> float:
    return latest if abs(latest - average) < 1e-3 else average + _LATEST_WEIGHT * (latest - average)
