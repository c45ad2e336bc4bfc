"""Says why a replay may have turned out otherwise than the recorded day."""

from collections.abc import Iterator
from itertools import islice, pairwise
from statistics import fmean

from dispatcher.core.model.profile import profile_of
from dispatcher.files.words import listed
from dispatcher.layout.model import Layout
from dispatcher.layout.roads import Router
from dispatcher.simulation.logs.recording import Recording
from dispatcher.simulation.worlds.workload import Workload

_SAMPLED_STOPS = 200
_NOTICEABLE = 0.05
_FEW_JOBS = 100
_NEARLY_FULL = 0.85


def likely_causes(recording: Recording, replayed: Workload) -> list[str]:
    """What the user has changed, or else what about the record makes it hard to replay."""
    causes = list(_changes(recording, replayed)) or list(_weak_points(recording))
    return causes or ["delays that the record does not explain, such as vehicles in each other's way"]


def _changes(recording: Recording, replayed: Workload) -> Iterator[str]:
    recorded = recording.workload
    if replayed.layout is not recorded.layout:
        here_m, there_m = _ways_m(recorded, replayed.layout)
        how = (
            f", on which a drive is {here_m:,.0f} m and not {there_m:,.0f} m"
            if _differ(here_m, there_m)
            else ""
        )
        yield f"another layout than the recorded one{how}"
    speeds_mps = zip(("empty", "loaded"), _speeds_mps(replayed), _speeds_mps(recorded), strict=True)
    if differing := next((each for each in speeds_mps if _differ(*each[1:])), None):
        yield "other speeds, such as {1:.3g} m/s {0} where the vehicles drove {2:.3g} m/s".format(*differing)
    if len(replayed.fleet) != len(recorded.fleet):
        yield f"a fleet of {len(replayed.fleet)}, where {len(recorded.fleet)} vehicles reported"
    elif replayed.fleet != recorded.fleet:
        yield "another fleet file than the recorded one"
    if recording.out_of_service_s() and not replayed.outages:
        yield "vehicles that are never out of service here"
    if replayed.jobs is not recorded.jobs:
        yield "jobs that are booked ahead"
    if replayed.has_batteries:
        yield "simulated batteries"
    here_settings, there_settings = replayed.settings.model_dump(), recorded.settings.model_dump()
    if keys := [
        key for key in here_settings if key != "policy" and here_settings[key] != there_settings[key]
    ]:
        yield f"other settings under {listed(keys)}"


def _weak_points(recording: Recording) -> Iterator[str]:
    workload, outcome = recording.workload, recording.outcome
    jobs = len(workload.jobs)
    if not recording.drives:
        yield "speeds that the record does not show"
    if len(recording.policies) > 1:
        yield f"a day that was run under several policies ({listed(recording.policies)})"
    if recording.jobs_without_wait > _NOTICEABLE * jobs:
        yield f"{recording.jobs_without_wait} of {jobs} jobs that have no recorded wait"
    if any(job.spec.sequence for job in workload.jobs):
        yield "cranes, which are not simulated here"
    if recording.out_of_service_s().keys() & {"silent", "declining", "unavailable"}:
        yield "jobs that waited for a vehicle that dropped out, or did not take them"
    if fmean(outcome.utilisation.values() or [0]) > _NEARLY_FULL:
        yield "a fleet so busy that a small error in speed or handling changes the waits a lot"
    if jobs < _FEW_JOBS:
        yield f"chance, since the record has only {jobs} jobs"


def _differ(here: float, there: float) -> bool:
    return abs(here - there) > _NOTICEABLE * there


def _ways_m(recorded: Workload, other: Layout) -> tuple[float, float]:
    """The mean way between the stops of the first jobs, on the other layout and on the recorded one."""
    stops = islice((place for job in recorded.jobs for place in job.spec.stops), _SAMPLED_STOPS)
    roads = [(layout, Router(layout).roads()) for layout in (other, recorded.layout)]
    pairs_m = []
    for start, end in pairwise(stops):
        routes = [
            own.route(origin[0], layout.target(end) or ()) if (origin := layout.target(start)) else None
            for layout, own in roads
        ]
        if routes[0] and routes[1]:
            pairs_m.append((routes[0].cost_m, routes[1].cost_m))
    here_m, there_m = zip(*pairs_m or [(0.0, 0.0)], strict=True)
    return fmean(here_m), fmean(there_m)


def _speeds_mps(workload: Workload) -> tuple[float, float]:
    """The fleet's mean true speeds, empty and loaded."""
    router, defaults = Router(workload.layout), workload.settings.vehicles
    profiles = [
        workload.calibration.true_profile(spec.id, profile_of(spec, None, defaults, router))
        for spec in workload.fleet or workload.with_fleet_size(1).fleet
    ]
    return fmean(each.speed_mps for each in profiles), fmean(each.loaded_speed_mps for each in profiles)
