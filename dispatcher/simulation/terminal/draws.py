"""The world's own draws. They belong to the boxes, so one seed treats every policy alike."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from dispatcher.core.estimates.distributions import Floats, distribution_of
from dispatcher.core.model.specs import JobSpec
from dispatcher.settings.dss import CraneSettings
from dispatcher.settings.durations import Duration
from dispatcher.simulation.terminal.keys import TerminalKeys, WorldKeys
from dispatcher.simulation.terminal.site import STAGES

_EVEN_SHARES = (np.arange(1000) + 0.5) / 1000


def _draw_s(duration: Duration, world: WorldKeys, shares: Floats) -> Floats:
    distribution = distribution_of(duration)
    drawn_s, even_s = distribution.quantile_s(shares), distribution.quantile_s(_EVEN_SHARES)
    if even_s[0] == even_s[-1]:
        return drawn_s
    mean_s = distribution.mean_s * world.mean_factor
    if world.skewed and mean_s > 0:
        sigma = math.sqrt(math.log1p((even_s.std() * world.spread_factor / mean_s) ** 2))
        return np.asarray(mean_s * np.exp(sigma * ndtri(shares) - sigma**2 / 2))
    return np.maximum(mean_s + (drawn_s - distribution.mean_s) * world.spread_factor, 0)


def _run_s(crane: CraneSettings, run_m: float) -> float:
    if crane.gantry is None:
        return 0.0
    acceleration = crane.gantry.acceleration_mps2
    peak_mps = min(crane.gantry.speed_mps, math.sqrt(run_m * acceleration))
    return run_m / peak_mps + peak_mps / acceleration


class WorldDraws:
    def __init__(self, keys: TerminalKeys, jobs: Sequence[JobSpec], random: np.random.Generator) -> None:
        self.stage_s: dict[tuple[str, str, str], float] = {}
        """By job, kind of crane and stage."""
        for crane in (keys.quay_crane, keys.yard_crane):
            runs_s = [_run_s(crane, (job.action_parameters or {})["gantry_m"]) for job in jobs]
            for stage in STAGES:
                times_s = _draw_s(getattr(crane, stage), keys.world, random.random(len(jobs)))
                times_s = times_s + runs_s if stage in ("empty", "loaded") else times_s
                for job, time_s in zip(jobs, times_s.tolist(), strict=True):
                    self.stage_s[job.id, crane.kind, stage] = time_s
        factors = (1 + keys.world.traffic * random.exponential(size=(len(jobs), 2))).tolist()
        self.slowdown: dict[str, list[float]] = {
            job.id: pair for job, pair in zip(jobs, factors, strict=True)
        }
        """Of each job's empty drive and of its loaded drive."""
