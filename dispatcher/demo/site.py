"""One's own site, with simulated vehicles, and with made-up jobs unless a log is given."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from random import Random
from statistics import fmean

import numpy as np

from dispatcher.core.estimates.handling import ConfiguredHandling
from dispatcher.core.model.itinerary import Itinerary
from dispatcher.core.model.profile import profile_of
from dispatcher.core.model.specs import JobSpec, LoggedJob, VehicleSpec
from dispatcher.demo.stage import Stage
from dispatcher.errors import InputError
from dispatcher.files.fleet import read_fleet
from dispatcher.files.job_log import read_job_log
from dispatcher.files.layouts.formats import read_layout
from dispatcher.files.notices import notice
from dispatcher.files.tables.options import TableOptions
from dispatcher.layout.canvas import NOT_TO_SCALE
from dispatcher.layout.model import Layout
from dispatcher.layout.roads import Router
from dispatcher.protocols.native.topics import Topics
from dispatcher.settings.site import Settings
from dispatcher.settings.vda5050 import Vda5050Settings
from dispatcher.simulation.live.player import LiveWorld, Pace
from dispatcher.simulation.live.site import LiveSite
from dispatcher.simulation.live.vda5050 import Vda5050Site
from dispatcher.simulation.worlds.workload import Workload, resized

_VEHICLES = 3
_MOST_PLACES, _TRIPS, _TRIPS_MEASURED = 30, 200, 10
_BUSY_SHARE = 0.7
_REAL_S_A_JOB, _MOST_JOBS_A_REAL_S, _MOST_SPEED, _MOST_VDA_SPEED = 3, 20, 300, 10


def site_stage(settings: Settings, log: Path | None, options: TableOptions) -> Stage:
    """It takes only the engine's settings, and so cannot reach the site's broker or journal."""
    if settings.layout is None:
        raise InputError("layout: the settings name no layout")
    layout = read_layout(settings.layout, options)
    fleet = read_fleet(settings.fleet, layout, options) if settings.fleet else resized((), _VEHICLES)
    is_vda = _plays_vda5050(settings, layout)
    engine = settings.for_engine().model_copy(update={} if is_vda else {"traffic": None})
    router, random = Router(layout), Random(engine.seed)
    places = _places(router, random)
    starts = [LoggedJob(0, JobSpec("", place)) for place in places]
    site = Workload(layout, engine, fleet, starts)
    site = replace(site, fleet=site.placed_fleet())
    logged = _from_zero(read_job_log(log, layout, options)) if log else []
    trips = [job.spec for job in logged] or _trips(site, router, places, random)
    job_s = _job_s(site, router, trips)
    gap_s = job_s / len(fleet) / _BUSY_SHARE
    jobs = logged or _endless_jobs(trips, gap_s, random)
    speed = min(
        job_s / _REAL_S_A_JOB, gap_s * _MOST_JOBS_A_REAL_S, _MOST_VDA_SPEED if is_vda else _MOST_SPEED
    )

    def make_world(topics: Topics, pace: Pace) -> LiveWorld:
        if not is_vda:
            return LiveSite(site, jobs, topics, pace)
        action_s = ConfiguredHandling(engine.handling).transfer.mean_s / 2
        return Vda5050Site(
            layout, [_on_its_node(spec, site) for spec in site.fleet], jobs, topics, pace, action_s
        )

    vehicles = f"{'VDA 5050 ' * is_vda}vehicle{'s' * (len(fleet) > 1)}"
    return Stage(
        f"The site {settings.site} with {len(fleet)} simulated {vehicles}",
        layout,
        site.fleet,
        Settings(**dict(engine), vda5050=Vda5050Settings()) if is_vda else engine,
        max(1, round(speed)),
        make_world,
        lambda: () if layout.has_coordinates else (NOT_TO_SCALE,),
    )


def _plays_vda5050(settings: Settings, layout: Layout) -> bool:
    """Only such vehicles obey traffic control, but they would wait for ever at a door."""
    if not (settings.vda5050 or settings.traffic):
        return False
    layout.require_coordinates("[vda5050] or [traffic] in the settings")
    if layout.devices:
        notice("the demo has no doors, so its vehicles speak the native protocol, without traffic control")
    return not layout.devices


def _on_its_node(spec: VehicleSpec, site: Workload) -> VehicleSpec:
    node, *_ = site.layout.target(spec.node or "") or ()
    return replace(
        spec, node=site.layout.node_ids[node], speed_mps=spec.speed_mps or site.settings.vehicles.speed_mps
    )


def _places(router: Router, random: Random) -> list[str]:
    """Work stations in the layout's main part, or its nodes where there are too few."""
    layout, parts = router.layout, router.roads().components
    is_main = parts == np.bincount(parts).argmax()
    stations = [each.id for each in layout.stations_of("work")]
    places = [name for name in stations if is_main[list(layout.target(name) or ())].any()]
    if len(places) < 2:
        places = [layout.node_ids[node] for node in np.flatnonzero(is_main)]
    return random.sample(places, min(len(places), _MOST_PLACES))


def _trips(site: Workload, router: Router, places: list[str], random: Random) -> list[JobSpec]:
    """Those that some vehicle can drive from where it starts."""
    starts = {
        (profile_of(spec, None, site.settings.vehicles, router), node)
        for spec in site.fleet
        for node in site.layout.target(spec.node or "") or ()
    }
    pairs = [(pickup, dropoff) for pickup in places for dropoff in places if pickup != dropoff]
    trips = []
    for pair in random.sample(pairs, min(len(pairs), _TRIPS)):
        itinerary = Itinerary(spec := JobSpec("", *pair), site.layout)
        if any(itinerary.can_be_driven(node, each.empty_roads, each.loaded_roads) for each, node in starts):
            trips.append(spec)
    if not trips:
        raise InputError("no vehicle can drive between two places and back; `dispatcher check` says why")
    return trips


def _job_s(site: Workload, router: Router, trips: Sequence[JobSpec]) -> float:
    """A rough mean, with an empty drive as long as the loaded one."""
    profiles = [profile_of(spec, None, site.settings.vehicles, router) for spec in site.fleet]
    carry_m = fmean(Itinerary(spec, site.layout).carry_m(router.roads()) for spec in trips[:_TRIPS_MEASURED])
    handling_s = ConfiguredHandling(site.settings.handling).transfer.mean_s
    return max(1.0, handling_s + 2 * carry_m / fmean(each.speed_mps for each in profiles))


def _endless_jobs(trips: Sequence[JobSpec], gap_s: float, random: Random) -> Iterator[LoggedJob]:
    time_s = 0.0
    for number in count(1):
        yield LoggedJob(time_s, replace(random.choice(trips), id=f"J{number}"))
        time_s += random.expovariate(1 / gap_s)


def _from_zero(jobs: Sequence[LoggedJob]) -> list[LoggedJob]:
    def moved(time_s: float | None) -> float | None:
        return None if time_s is None else time_s - jobs[0].time_s

    return [
        LoggedJob(
            job.time_s - jobs[0].time_s,
            replace(job.spec, due=moved(job.spec.due), not_before=moved(job.spec.not_before)),
            job.handling_s,
        )
        for job in jobs
    ]
