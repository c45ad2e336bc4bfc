"""Reads a site's files together, and sums up what they hold and what is odd about them."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dispatcher.files.check.fleet import examine_fleet, examine_jobs
from dispatcher.files.check.layout import examine_layout, vehicle_types
from dispatcher.files.check.orders import examine_orders
from dispatcher.files.check.traffic import examine_traffic
from dispatcher.files.fleet import read_fleet
from dispatcher.files.job_log import read_job_log
from dispatcher.files.layouts.formats import read_layout_file
from dispatcher.files.layouts.layout_file import LayoutFile
from dispatcher.files.notices import collected_notices
from dispatcher.files.tables.options import TableOptions
from dispatcher.files.tables.time_columns import DATED_FROM_S
from dispatcher.layout.model import Layout
from dispatcher.layout.roads import Router
from dispatcher.settings.site import Settings
from dispatcher.times import to_iso


@dataclass
class SiteCheck:
    layout: Layout | None = None
    summary: dict[str, dict[str, Any]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    cut_off: dict[str, str] = field(default_factory=dict)


def check_site(settings: Settings, jobs_path: Path | None, options: TableOptions) -> SiteCheck:
    with collected_notices() as notices:
        file = read_layout_file(settings.layout, options) if settings.layout else None
        layout = file.layout if file else None
        fleet = read_fleet(settings.fleet, layout, options) if settings.fleet else None
        jobs = read_job_log(jobs_path, layout, options, time_required=False) if jobs_path else None
    check = SiteCheck(layout, warnings=notices)
    router = Router(layout, settings.limits.distance_cache_mb) if layout else None
    if file and router:
        for section in ("traffic", "vda5050"):
            if getattr(settings, section):
                file.layout.require_coordinates(f"[{section}] in the settings")
        findings = examine_layout(router)
        check.summary["layout"] = _layout_summary(file)
        check.cut_off = findings.cut_off
        check.warnings += findings.warnings
        check.warnings += examine_orders(file.layout, settings.vda5050)
        check.warnings += examine_fleet(fleet or (), router, settings.vehicles)
        check.warnings += _unmet_settings(settings, file.layout)
        if settings.traffic:
            traffic = examine_traffic(router, fleet or (), settings.traffic, settings.vehicles)
            check.summary["traffic"] = traffic.summary
            check.warnings += traffic.warnings
    if fleet:
        capacities_kg = [vehicle.capacity_kg for vehicle in fleet if vehicle.capacity_kg is not None]
        check.summary["fleet"] = {
            "vehicles": len(fleet),
            "largest_capacity_kg": max(capacities_kg, default=None),
        }
    if jobs:
        first_s, last_s = jobs[0].time_s, jobs[-1].time_s
        check.summary["jobs"] = {
            "jobs": len(jobs),
            "first": to_iso(first_s) if first_s >= DATED_FROM_S else None,
            "span_s": round(last_s - first_s, 3),
            "heaviest_kg": max((job.spec.weight_kg or 0 for job in jobs), default=0) or None,
        }
        check.warnings += examine_jobs(jobs, fleet, router, settings.vehicles)
    return check


def _layout_summary(file: LayoutFile) -> dict[str, Any]:
    layout = file.layout
    return {
        "format": file.format,
        **({} if layout.has_coordinates else {"coordinates": "none"}),
        "nodes": len(layout.nodes),
        "edges": file.listed_edges or len(layout.edges),
        "one_way_edges": file.listed_edges or sum(edge.one_way for edge in layout.edges),
        "stations": file.listed_stations,
        "chargers": len(layout.stations_of("charger")),
        "parking_places": len(layout.stations_of("parking")),
        "maps": sorted({node.map_id for node in layout.nodes if node.map_id}),
        "vehicle_types": vehicle_types(layout),
        "blocks": len(layout.blocks),
        "devices": sorted(layout.devices),
    }


def _unmet_settings(settings: Settings, layout: Layout) -> list[str]:
    warnings = [
        f"cranes.{name}: the layout has no such place" for name in settings.cranes if not layout.target(name)
    ]
    if settings.parking.after_idle_s is not None and not layout.stations_of("parking"):
        warnings.append("parking.after_idle_s is set, but the layout has no parking place")
    return warnings
