"""Chooses the jobs that an epoch offers the policy, when all of them would take too much memory or time.

The window holds at most `MOST_PAIRS` pairs of a job and a vehicle. On a large layout it also takes in only a
few new pickups at each epoch, since each costs a search, and it starts empty whenever the roads change.
Which jobs are in it is part of the stored state, so a replay chooses the same ones whatever its caches hold.
"""

import zlib
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from heapq import nsmallest
from itertools import chain, zip_longest

from dispatcher.core.fleet import Fleet
from dispatcher.core.model.state import Job
from dispatcher.layout.arcs import RoadClass
from dispatcher.layout.roads import fields_that_fit

MOST_PAIRS = 8_000_000
_LEAST_JOBS = 4
_CACHE_SHARE = 0.9  # the rest is for dropoffs, chargers and parking places


def choose(fleet: Fleet, jobs: list[Job], idle: Callable[[], list[str]]) -> list[Job]:
    """`jobs` are all that may be given out or moved, oldest first. `idle` names the idle vehicles."""
    capacity = max(_LEAST_JOBS, MOST_PAIRS // max(1, len(fleet.vehicles)))
    if not fleet.router.is_large and len(jobs) <= capacity:
        return jobs
    site, searches = fleet.site, len(jobs)
    if fleet.router.is_large:
        classes = {profile.empty_roads.road_class for profile in fleet.profiles.values()}
        _follow_roads(fleet, classes)
        searches = max(1, fleet.router.searches_at_once // max(1, len(classes)))
        fields = fields_that_fit(fleet.layout, fleet.settings.limits.distance_cache_mb)
        places = max(_LEAST_JOBS, int(_CACHE_SHARE * fields / max(1, len(classes))))
        if len({job.spec.pickup for job in jobs}) > places:
            capacity = min(capacity, places)
    inside = [job for job in jobs if job.in_window and job.window_epoch >= site.window_since]
    if len(inside) < len(jobs) or len(inside) > capacity:
        members = set(inside)
        outside = [job for job in jobs if job not in members]
        admitted = _admit(fleet, inside, outside, capacity, searches, idle())
        for job in _to_evict(inside, len(inside) + len(admitted) - capacity):
            job.in_window, job.window_epoch = False, site.epoch
        for job in admitted:
            job.in_window, job.window_epoch = True, site.epoch
        if any(job.vehicle is None and job.window_epoch < site.window_since for job in outside):
            fleet.want_epoch("backlog")
    return [job for job in jobs if job.in_window and job.window_epoch >= site.window_since]


def _follow_roads(fleet: Fleet, classes: set[RoadClass]) -> None:
    """Empties the window if its distances were found on other roads."""
    closures = fleet.router.closures
    roads = (sorted(map(repr, classes)), sorted(closures.edges), sorted(closures.nodes))
    checksum = zlib.crc32(repr((roads, len(fleet.layout.nodes), len(fleet.layout.edges))).encode())
    if checksum != fleet.site.window_roads:
        fleet.site.window_roads, fleet.site.window_since = checksum, fleet.site.epoch


def _admit(
    fleet: Fleet, inside: list[Job], outside: list[Job], capacity: int, searches: int, idle: list[str]
) -> list[Job]:
    """Waiting jobs may displace others. One that has its vehicle comes in only where there is room."""
    room, measured = capacity - len(inside), {job.spec.pickup for job in inside}
    displaceable = sum(job.vehicle is not None for job in inside) + capacity // 4
    waiting = _in_turn(fleet, [job for job in outside if job.vehicle is None], idle)
    on_their_way = (job for job in outside if job.vehicle is not None)
    admitted: list[Job] = []
    for candidates, most, spared in (
        (waiting, min(capacity, max(room, displaceable)), 0),
        (on_their_way, room, searches * 3 // 4),
    ):
        for job in candidates:
            if len(admitted) >= most:
                break
            if job.spec.pickup not in measured:
                if searches <= spared:
                    continue
                searches -= 1
                measured.add(job.spec.pickup)
            admitted.append(job)
    return admitted


def _in_turn(fleet: Fleet, waiting: list[Job], idle: list[str]) -> Iterator[Job]:
    """Takes turns between the one that was left out longest, the newest unseen one and the most urgent.

    The first of these is what keeps a job from starving behind others that nobody can serve.
    """
    suits, since = _suits_one_of(fleet, idle), fleet.site.window_since
    groups: tuple[list[Job], list[Job]] = ([], [])
    for job in waiting:
        groups[not suits(job)].append(job)
    queues = [
        [job for group in groups for job in sorted(group, key=lambda job: job.window_epoch)],
        [job for group in groups for job in reversed(group) if job.window_epoch < since],
        [job for group in groups for job in sorted(group, key=lambda job: -job.spec.priority)],
    ]
    first = fleet.site.epoch % len(queues)
    turns = chain.from_iterable(zip_longest(*queues[first:], *queues[:first]))
    return filter(None, dict.fromkeys(turns))


def _suits_one_of(fleet: Fleet, vehicles: Sequence[str]) -> Callable[[Job], bool]:
    """A quick guess, which leaves the roads aside. It is never wrong when it says no."""
    profiles, names = [fleet.profiles[name] for name in vehicles], set(vehicles)
    strongest_kg = max((profile.capacity_kg or 0.0 for profile in profiles), default=-1.0)
    is_equipped = cache(frozenset().union(*{profile.capabilities for profile in profiles}).issuperset)

    def suits(job: Job) -> bool:
        spec = job.spec
        is_free = spec.vehicle is None or spec.vehicle in names
        return is_free and (spec.weight_kg or 0.0) <= strongest_kg and is_equipped(spec.requires)

    return suits


def _to_evict(inside: list[Job], count: int) -> list[Job]:
    """First those that have a vehicle, then those longest inside. The more urgent half go last."""
    if count <= 0:
        return []
    waiting = [job for job in inside if job.vehicle is None]
    urgent = set(nsmallest(len(waiting) // 2, waiting, key=lambda job: -job.spec.priority))
    return nsmallest(count, inside, key=lambda job: (job.vehicle is None, job in urgent, job.window_epoch))
