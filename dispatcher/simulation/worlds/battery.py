"""A simulated battery, and what a fleet's batteries came to."""

import math
from collections.abc import Iterable

from dispatcher.core.fleet import Fleet
from dispatcher.settings.engine import BatterySettings

_REPORT_EVERY_PCT = 2.0
_LOWEST_START_PCT = 60.0


class Battery:
    """Driving drains it evenly, and a charger fills it evenly. Standing takes nothing."""

    def __init__(self, settings: BatterySettings, level_pct: float) -> None:
        self._settings = settings
        self.level_pct = self.lowest_pct = level_pct
        self.charged_s = 0.0
        self.charging_since_s: float | None = None

    @staticmethod
    def staggered(settings: BatterySettings, count: int) -> list["Battery"]:
        """Batteries that all began full would all run low at once."""
        step_pct = (100 - _LOWEST_START_PCT) / max(1, count - 1)
        return [Battery(settings, 100 - number * step_pct) for number in range(count)]

    def drain(self, metres: float) -> None:
        self.level_pct = max(0.0, self.level_pct - metres / 1000 * self._settings.use_pct_per_km)
        self.lowest_pct = min(self.lowest_pct, self.level_pct)

    def charge(self, now_s: float) -> float:
        """Begins or goes on. Returns when the level is next worth a report."""
        self.stop_charging(now_s)
        if self.level_pct >= 100:
            return math.inf
        self.charging_since_s = now_s
        return now_s + min(_REPORT_EVERY_PCT, 100 - self.level_pct) / self._settings.charge_pct_per_h * 3600

    def stop_charging(self, now_s: float) -> None:
        if self.charging_since_s is not None:
            span_s, self.charging_since_s = now_s - self.charging_since_s, None
            gain_pct = span_s / 3600 * self._settings.charge_pct_per_h
            self.level_pct = min(100.0, round(self.level_pct + gain_pct, 6))
            self.charged_s += span_s


class ChargingCounter:
    def __init__(self, fleet: Fleet, start_s: float) -> None:
        self._fleet, self._start_s, self._counted_s = fleet, start_s, start_s
        self._waited_s = 0.0
        self._most_at_once = 0

    def pass_time(self, now_s: float) -> None:
        """Call before anything happens at `now_s`."""
        vehicles = self._fleet.vehicles.values()
        self._waited_s += (now_s - self._counted_s) * sum(each.lacks_charger for each in vehicles)
        self._most_at_once = max(self._most_at_once, sum(each.sent_to_charge for each in vehicles))
        self._counted_s = now_s

    def figures(self, batteries: Iterable[Battery]) -> dict[str, float]:
        fleet, batteries = self._fleet, list(batteries)
        span_s = (self._counted_s - self._start_s) or 1.0
        chargers = sum(each.id not in fleet.closed_places for each in fleet.layout.stations_of("charger"))
        return {
            "chargers": chargers,
            "chargers_in_use_max": self._most_at_once,
            "charger_utilisation": sum(each.charged_s for each in batteries) / (span_s * (chargers or 1)),
            "charger_wait_share": self._waited_s / (span_s * len(batteries)),
            "battery_min_pct": min(each.lowest_pct for each in batteries),
        }
