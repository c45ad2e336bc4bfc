"""Chooses the jobs that an epoch offers the policy, when all of them would take too much memory or time.

The window holds at most `MOST_PAIRS` pairs of a job and a vehicle. On a large layout it also takes in only a
few new pickups at each epoch, since each costs a search, and it starts empty whenever the roads change.

Where many vehicles are idle, a job first gets a search of its pickup's surroundings, and lower bounds for
the vehicles beyond. If that leaves it without a vehicle, it enters the window again with a whole search.

Which jobs are in the window, and how far they are searched, is part of the stored state. So a replay makes
the same choices whatever its caches hold.
"""

import math
import zlib
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache
from heapq import nsmallest
from itertools import chain, compress, zip_longest

from dispatcher.core.fleet import Fleet
from dispatcher.core.model.plan import Plan
from dispatcher.core.model.state import Job
from dispatcher.core.view import IDLE, FleetView, Vehicles
from dispatcher.layout.arcs import RoadClass
from dispatcher.layout.roads import PARTIAL_SEARCH_COST, fields_that_fit

MOST_PAIRS = 8_000_000
_MOST_PAIRS_MATCHED_AGAIN = 1_500_000
_LEAST_JOBS, _MOST_JOBS = 4, 2000
_CACHE_SHARE = 0.9  # the rest is for dropoffs, chargers and parking places
_MANY_IDLE = 200  # with fewer, a pickup too often has none nearby


def choose(fleet: Fleet, jobs: list[Job], vehicles: Vehicles) -> list[Job]:
    """`jobs` are all that may be given out or moved, oldest first."""
    capacity = max(_LEAST_JOBS, MOST_PAIRS // max(1, len(fleet.vehicles)))
    if not fleet.router.is_large and len(jobs) <= capacity:
        return jobs
    site, capacity, searches = fleet.site, min(capacity, _MOST_JOBS), math.inf
    # Where a battery may not last for a job, the view measures the loaded drive too.
    with_legs = bool((vehicles.range_m < math.inf).any())
    if fleet.router.is_large:
        classes = {profile.empty_roads.road_class for profile in fleet.profiles.values()}
        _follow_roads(fleet, classes, with_legs=with_legs)
        searches = max(1, fleet.router.searches_at_once // max(1, len(classes)))
        fields = fields_that_fit(fleet.layout, fleet.settings.limits.distance_cache_mb)
        places = max(_LEAST_JOBS, int(_CACHE_SHARE * fields / max(1, len(classes))))
        if len({job.spec.pickup for job in jobs}) > places:
            capacity = min(capacity, places)
    inside = _inside(fleet, jobs)
    if len(inside) < len(jobs) or len(inside) > capacity:
        members = set(inside)
        outside = [job for job in jobs if job not in members]
        idle = list(compress(vehicles.ids, (vehicles.mode == IDLE).tolist()))
        allowance = _Allowance(fleet, inside, searches, with_legs=with_legs, idle=len(idle))
        admitted = _admit(fleet, inside, outside, capacity, allowance, idle)
        for job in _to_evict(inside, len(inside) + len(admitted) - capacity):
            job.in_window, job.window_epoch = False, site.epoch
        for job in admitted:
            job.in_window, job.window_epoch = True, site.epoch
        if any(job.vehicle is None and job.window_epoch < site.window_since for job in outside):
            fleet.want_epoch("backlog")
            if fleet.router.is_large:  # the others are matched again once the burst is over
                return [job for job in _inside(fleet, jobs) if job.vehicle is None]
    return _for_this_epoch(fleet, _inside(fleet, jobs)) if fleet.router.is_large else _inside(fleet, jobs)


def widen_searches(fleet: Fleet, view: FleetView, plan: Plan, postponed: Collection[str]) -> None:
    """After an epoch, for the jobs that were searched nearby and have found no vehicle there."""
    assert view.jobs.searched_nearby is not None
    unmeasured = view.on_lower_bounds(plan)
    for name in compress(view.jobs.ids, view.jobs.searched_nearby):
        job = fleet.jobs.get(name)
        if job is not None and (name in unmeasured or (job.vehicle is None and name not in postponed)):
            job.needs_whole_search, job.in_window, job.window_epoch = True, False, 0
            fleet.want_epoch("backlog")


def _inside(fleet: Fleet, jobs: list[Job]) -> list[Job]:
    since = fleet.site.window_since
    return [job for job in jobs if job.in_window and job.window_epoch >= since]


def _for_this_epoch(fleet: Fleet, jobs: list[Job]) -> list[Job]:
    """Where very many jobs have a vehicle, they are matched again in turns, so that new ones wait less."""
    pairs = sum(job.vehicle is not None for job in jobs) * len(fleet.vehicles)
    turns = max(1, math.ceil(pairs / _MOST_PAIRS_MATCHED_AGAIN))
    return [job for job in jobs if job.vehicle is None or (job.number + fleet.site.epoch) % turns == 0]


def _follow_roads(fleet: Fleet, classes: set[RoadClass], *, with_legs: bool) -> None:
    """Empties the window if its distances were found on other roads."""
    closures = fleet.router.closures
    roads = (sorted(map(repr, classes)), sorted(closures.edges), sorted(closures.nodes), with_legs)
    checksum = zlib.crc32(repr((roads, len(fleet.layout.nodes), len(fleet.layout.edges))).encode())
    if checksum != fleet.site.window_roads:
        fleet.site.window_roads, fleet.site.window_since = checksum, fleet.site.epoch


class _Allowance:
    """The searches that an epoch may make for the jobs that enter the window."""

    def __init__(
        self, fleet: Fleet, inside: list[Job], searches: float, *, with_legs: bool, idle: int
    ) -> None:
        self._itineraries, self._searches, self._spent = fleet.itineraries, searches, 0.0
        self._is_large = fleet.router.is_large
        self._tries_nearby = fleet.router.has_partial_searches and idle >= _MANY_IDLE
        self._pickups = {(job.spec.pickup, job.needs_whole_search) for job in inside}
        self._drives = {job.spec.stops for job in inside} if with_legs else None

    def take(self, job: Job, share: float) -> bool:
        """Whether the job needs no search, or less than this share of the allowance is spent."""
        spec, is_whole = job.spec, self._is_large and self._needs_whole_search(job)
        cost = 0 if (spec.pickup, is_whole) in self._pickups else 1 if is_whole else PARTIAL_SEARCH_COST
        if self._drives is not None and spec.stops not in self._drives:
            cost += PARTIAL_SEARCH_COST * self._itineraries[spec.id].legs
        if cost and self._spent >= share * self._searches:
            return False
        job.needs_whole_search = is_whole
        self._spent += cost
        self._pickups.add((spec.pickup, is_whole))
        if self._drives is not None:
            self._drives.add(spec.stops)
        return True

    def _needs_whole_search(self, job: Job) -> bool:
        spec = job.spec
        if job.needs_whole_search or (spec.pickup, True) in self._pickups:
            return True
        return not self._tries_nearby or spec.vehicle is not None or spec.sequence is not None


def _admit(
    fleet: Fleet, inside: list[Job], outside: list[Job], capacity: int, allowance: _Allowance, idle: list[str]
) -> list[Job]:
    """Waiting jobs may displace others. One that has its vehicle comes in only where there is room."""
    room = capacity - len(inside)
    displaceable = sum(job.vehicle is not None for job in inside) + capacity // 4
    waiting = _in_turn(fleet, [job for job in outside if job.vehicle is None], idle)
    on_their_way = (job for job in outside if job.vehicle is not None)
    admitted: list[Job] = []
    for candidates, most, share in (
        (waiting, min(capacity, max(room, displaceable)), 1.0),
        (on_their_way, room, 0.25),
    ):
        for job in candidates:
            if len(admitted) >= most:
                break
            if allowance.take(job, share):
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
