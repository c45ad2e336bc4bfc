"""What may be left out when too much arrives."""

import time
from collections.abc import Sequence

from dispatcher.core.events import VehicleReported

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


def _only_moves(earlier: VehicleReported, later: VehicleReported) -> bool:
    fleeting = ("node", "x", "y", "remaining_s", "battery_pct", "clock_s")
    moved = {name: getattr(later, name) for name in fleeting if getattr(earlier, name) is not None}
    is_in_order = (earlier.clock_s or 0) <= (later.clock_s or 0)
    return (
        is_in_order and None not in moved.values() and earlier._replace(time_s=later.time_s, **moved) == later
    )


def superseded(items: Sequence[object]) -> set[int]:
    """The places of those reports whose vehicle's next one differs only in position."""
    latest: dict[str, tuple[int, VehicleReported]] = {}
    places = set()
    for place, item in enumerate(items):
        if isinstance(item, VehicleReported):
            if (earlier := latest.get(item.vehicle)) and _only_moves(earlier[1], item):
                places.add(earlier[0])
            latest[item.vehicle] = (place, item)
    return places
