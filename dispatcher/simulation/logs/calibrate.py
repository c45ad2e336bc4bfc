"""Finds the true speeds and each job's handling time from the drives of a record."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from dispatcher.core.model.specs import LoggedJob
from dispatcher.simulation.logs.drives import Carry, Drive, RecordedDrives
from dispatcher.simulation.logs.jobs import RecordedJob
from dispatcher.simulation.logs.paces import fit_paces
from dispatcher.simulation.worlds.calibration import Calibration, true_speed_mps
from dispatcher.simulation.worlds.workload import is_on_spot

_LEAST_FROM_STANDING = 5
_LEAST_TRANSFERS = 8
_TOO_QUICK_PCT = 10


def calibrate(drives: RecordedDrives, builds: Iterable[tuple[str, float, float]]) -> Calibration:
    """`builds`: each vehicle, with every empty and loaded speed that was stated for it."""
    approaches = drives.from_standing
    if len(approaches) < _LEAST_FROM_STANDING:
        approaches = [*approaches, *drives.after_turning]
    empty = fit_paces(approaches)
    # A record does not say where handling ends and driving begins, but handling does not grow with distance.
    transfers = [
        Drive(carry.vehicle, carry.stated_loaded_mps, expected_s, work_s)
        for job, carry in drives.carries.items()
        if (work_s := _work_s(job)) is not None and carry.picked_s is None
        if (expected_s := carry.expected_s * empty.of(carry.vehicle, carry.stated_mps)) > 0
    ]
    slower = fit_paces(transfers if len(transfers) >= _LEAST_TRANSFERS else ())
    # No job can take less than its drive.
    shares = [
        each.actual_s / each.expected_s / slower.of(each.vehicle, each.stated_mps) for each in transfers
    ]
    cap = float(np.clip(np.percentile(shares, _TOO_QUICK_PCT, method="lower"), 1e-4, 1)) if shares else 1.0
    empty_edges, loaded_edges = (
        fit_paces(
            [each for key, own in drives.edges.items() if key[1] == loaded for each in own], with_offset=False
        )
        for loaded in (False, True)
    )
    controlled = {name for name, _ in drives.edges}
    speeds_mps: dict[tuple[str | None, float], float] = {}
    loaded_speeds_mps: dict[tuple[str | None, float], float] = {}
    for name, stated_mps, loaded_mps in sorted(builds):
        for vehicle in (name, None):
            if name in controlled:
                pace, loaded_pace = empty_edges.of(vehicle, stated_mps), loaded_edges.of(vehicle, loaded_mps)
            else:
                pace = empty.of(vehicle, stated_mps)
                loaded_pace = pace * slower.of(vehicle, loaded_mps) * cap
            speeds_mps[vehicle, stated_mps] = _at_pace(stated_mps, pace)
            loaded_speeds_mps[vehicle, loaded_mps] = _at_pace(loaded_mps, loaded_pace)
    return Calibration(speeds_mps, loaded_speeds_mps, round(empty.offset_s, 1))


def _at_pace(stated_mps: float, pace: float) -> float:
    return stated_mps if abs(pace - 1) < 2e-3 else float(f"{stated_mps / pace:.3g}")


def _work_s(job: RecordedJob) -> float | None:
    """From the pickup to the end, for a job that went as planned."""
    if job.is_disturbed or job.started_s is None or job.ended_s is None:
        return None
    return job.ended_s - job.started_s


def with_handling_times(
    jobs: Sequence[RecordedJob], drives: RecordedDrives, calibration: Calibration, end_s: float
) -> Iterator[LoggedJob]:
    """A job that is under way when the record ends takes as long as the jobs that had lasted as long."""

    def drive_s(carry: Carry) -> float:
        speed_mps = true_speed_mps(calibration.loaded_speeds_mps, carry.vehicle, carry.stated_loaded_mps)
        return carry.expected_s * carry.stated_loaded_mps / speed_mps

    times_s: dict[RecordedJob, float] = {}
    for job, carry in drives.carries.items():
        if (work_s := _work_s(job)) is not None:
            is_timed = carry.picked_s is not None and carry.arrived_s is not None
            driven_s = (carry.arrived_s or 0) - (carry.picked_s or 0) if is_timed else drive_s(carry)
            times_s[job] = max(0.0, work_s - driven_s)
    known_s = {
        kind: sorted(time_s for job, time_s in times_s.items() if is_on_spot(job.spec) == kind)
        for kind in (False, True)
    }
    for job in jobs:
        handling_s = times_s.get(job)
        if job.state == "started" and job.started_s is not None and not job.is_disturbed:
            so_far_s, peers_s = (
                end_s - job.started_s - drive_s(drives.carries[job]),
                known_s[is_on_spot(job.spec)],
            )
            if peers_s:
                handling_s = float(np.mean(peers_s[bisect_right(peers_s, so_far_s) :] or so_far_s))
        yield replace(job.logged, handling_s=handling_s)
