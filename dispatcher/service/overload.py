"""What may be left out when too much arrives."""

import time
from collections.abc import Sequence

from dispatcher.core.model.events import VehicleReported

_BURST_S = 10


class RateLimit:
    def __init__(self, per_s: float) -> None:
        self._per_s, self._most = per_s, max(1.0, per_s * _BURST_S)
        self._credit, self._counted_at = self._most, time.monotonic()

    def allows(self) -> bool:
        now = time.monotonic()
        self._credit = min(self._most, self._credit + (now - self._counted_at) * self._per_s)
        self._counted_at = now
        if self._credit < 1:
            return False
        self._credit -= 1
        return True

    def charge(self, extra: float) -> None:
        self._credit -= extra


def _only_moves(earlier: VehicleReported, later: VehicleReported) -> bool:
    fleeting = ("node", "x", "y", "remaining_s", "battery_pct", "clock_s")
    moved = {name: getattr(later, name) for name in fleeting if getattr(earlier, name) is not None}
    is_in_order = (earlier.clock_s or 0) <= (later.clock_s or 0)
    return (
        is_in_order and None not in moved.values() and earlier._replace(time_s=later.time_s, **moved) == later
    )


def superseded(items: Sequence[object]) -> set[int]:
    """The places of those reports that differ only in position from their vehicle's last and its next.

    The first of such a run may bring a change, which must keep its place among the other vehicles' changes.
    """
    latest: dict[str, tuple[int | None, VehicleReported]] = {}
    places = set()
    for place, item in enumerate(items):
        if isinstance(item, VehicleReported):
            earlier_place, earlier = latest.get(item.vehicle, (None, None))
            is_a_move = earlier is not None and _only_moves(earlier, item)
            if is_a_move and earlier_place is not None:
                places.add(earlier_place)
            latest[item.vehicle] = (place if is_a_move else None, item)
    return places
