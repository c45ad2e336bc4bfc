"""A vehicle's battery: when it must charge, and how far its charge will take it."""

import math

from dispatcher.core.fleet import Fleet
from dispatcher.core.model.events import VehicleReported
from dispatcher.core.model.state import Job, Vehicle
from dispatcher.settings.engine import BatterySettings

_CONFIGURED_WEIGHT_M = 500.0  # the configured use counts as this much driving
_REMEMBERED_M = 20_000.0


def take_report(fleet: Fleet, vehicle: Vehicle, report: VehicleReported, *, was_charging: bool) -> None:
    if report.battery_pct is None and vehicle.charge_to_pct is None:
        return
    if report.battery_pct is not None:
        vehicle.battery_pct = report.battery_pct
    level_pct, levels = vehicle.battery_pct, fleet.settings.battery
    is_full = level_pct is None or level_pct >= levels.resume_pct
    if vehicle.charge_to_pct is not None and (
        (level_pct or 0) >= vehicle.charge_to_pct or (is_full and was_charging and not vehicle.charging)
    ):
        vehicle.charge_to_pct = None
    is_charging_up = vehicle.needs_charge and (vehicle.charging or vehicle.sent_to_charge) and not is_full
    is_low = level_pct is not None and level_pct <= levels.low_pct
    vehicle.needs_charge = is_low or is_charging_up or vehicle.charge_to_pct is not None
    if vehicle.lacks_charger and not vehicle.needs_charge:
        vehicle.lacks_charger = False
    if vehicle.sent_to_charge and is_full and not vehicle.needs_charge:
        fleet.recall(vehicle, "its battery is charged")


def note_done(vehicle: Vehicle, job: Job) -> None:
    """Learns from a transfer that went as planned. Its handling counts as part of its drive."""
    set_off, vehicle.set_off = vehicle.set_off, None
    if set_off is None or vehicle.battery_pct is None or job.carry_s is None or job.disturbed:
        return
    level_pct, way_m = set_off
    if level_pct >= vehicle.battery_pct:
        kept = min(1.0, _REMEMBERED_M / (vehicle.driven_m + way_m or 1.0))
        vehicle.used_pct = (vehicle.used_pct + level_pct - vehicle.battery_pct) * kept
        vehicle.driven_m = (vehicle.driven_m + way_m) * kept


def range_m(vehicle: Vehicle, levels: BatterySettings) -> float:
    """How far it can drive and keep its reserve. One that charging would not help is not held back."""
    if vehicle.battery_pct is None or vehicle.battery_pct >= levels.resume_pct:
        return math.inf
    used_pct = vehicle.used_pct + levels.use_pct_per_km / 1000 * _CONFIGURED_WEIGHT_M
    if used_pct == 0:
        return math.inf
    spare_pct = vehicle.battery_pct - min(levels.reserve_pct, levels.low_pct)
    return max(0.0, spare_pct) / used_pct * (vehicle.driven_m + _CONFIGURED_WEIGHT_M)
