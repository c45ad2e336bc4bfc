"""Scores candidates by the delay of the cranes, vectorised over candidates and samples."""

from collections.abc import Sequence

import numpy as np

from dispatcher.core.estimates.distributions import Floats
from dispatcher.core.view import Indices, Mask
from dispatcher.policies.dss.lanes import Lanes
from dispatcher.policies.dss.problem import TURN

NEVER_DONE_S = 3600.0
"""The delay charged for each job within the horizon that a rollout cannot complete."""
NOT_YET_S = 1e9
"""Puts a job that is not yet released behind all others."""


def roll_out(start: Lanes, candidates: Sequence[tuple[int, int]]) -> Floats:
    """The weighted delay for each candidate (rows) and sample. A candidate is a job's number and a slot."""
    problem, lanes, samples = start.problem, start.repeated(len(candidates)), len(start.sample)
    every = np.arange(len(lanes.sample))
    first_seats = every * lanes.fleet
    jobs, slots = np.repeat(np.array(candidates, np.intp), samples, axis=0).T
    lanes.give(every, first_seats + slots, jobs, np.zeros(len(every)), in_turn=False)

    weights = np.append(problem.weights, 0)
    score_s, done = np.zeros(len(every)), np.zeros(len(every), np.intp)
    resting = np.zeros_like(lanes.free_s, bool)
    has_releases = problem.ready_s.max() > 0
    while True:
        seats = first_seats + lanes.free_s.argmin(axis=1)
        if lanes.tables.has_unloads and (arrives := lanes.to_store.take(seats) >= 0).any():
            lanes.store(every[arrives], seats[arrives])
            continue
        now_s = lanes.free_s.take(seats)
        going = now_s < np.inf
        completes = going & (lanes.line.take(seats) >= 0)
        score_s += weights.take(done, mode="clip") * lanes.delay_s.take(seats) * completes
        done += completes
        going &= done < problem.horizon
        if not going.any():
            break
        lanes.free_s.put(seats, np.inf)
        lanes.line.put(seats, -1)

        rank = _ranks(lanes, now_s)
        if has_releases:
            rank += NOT_YET_S * (problem.ready_s.take(lanes.next) > now_s[:, None])
        if problem.able is not None:
            rank[~problem.able[(seats - first_seats)[:, None], lanes.next]] = np.inf
        chosen = every * rank.shape[1] + rank.argmin(axis=1)
        jobs, has_job = lanes.next.take(chosen), rank.take(chosen) < np.inf
        if problem.able is not None:
            resting.put(seats, going & ~has_job)
        active = every
        if not (going := going & has_job).all():
            active, seats, jobs, now_s = every[going], seats[going], jobs[going], now_s[going]
        lanes.give(
            active, seats, jobs, np.maximum(now_s, problem.ready_s.take(jobs)) if has_releases else now_s
        )
        if problem.able is not None:
            _wake(lanes, resting, active, now_s)
    missing = np.cumsum(weights[::-1])[::-1].take(done, mode="clip")
    score_s += NEVER_DONE_S * missing
    return score_s.reshape(len(candidates), samples)


def _ranks(lanes: Lanes, now_s: Floats) -> Floats:
    """For the next job of each sequence (columns): the lowest goes first; inf where there is none."""
    problem = lanes.problem
    deadline_s = problem.deadline_s.take(lanes.next)
    if problem.rule == "edf":
        return deadline_s
    every, lines = np.arange(len(now_s))[:, None], lanes.next.shape[1]
    draws = lanes.next * lanes.tables.samples + lanes.sample[:, None]
    free_s = lanes.crane_free_s.take(every * lanes.served.shape[1] + problem.crane[TURN].take(lanes.next))
    ready_s = np.maximum(free_s, problem.ready_s.take(lanes.next))
    ready_s += lanes.tables.before_s[TURN].take(draws)
    counts = np.bincount((every * (lines + 1) + lanes.line + 1).ravel(), minlength=len(now_s) * (lines + 1))
    fewest = counts.reshape(-1, lines + 1)[:, 1:] + lanes.tables.lots.take(draws)
    rank = np.where(ready_s < now_s[:, None], ready_s - now_s[:, None], fewest)
    return np.where(deadline_s < np.inf, rank, np.inf)


def _wake(lanes: Lanes, resting: Mask, active: Indices, now_s: Floats) -> None:
    """A vehicle that could do no sequence's next job looks again when a sequence has moved on."""
    lanes.free_s[active] = np.where(resting[active], now_s[:, None], lanes.free_s[active])
    resting[active] = False
