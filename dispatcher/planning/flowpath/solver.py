"""Runs scipy's MILP solver in a process of its own, so that it can be stopped when the time is up."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, milp

from dispatcher.errors import ServiceError
from dispatcher.planning.budget import Budget
from dispatcher.planning.flowpath.graphs import Bools
from dispatcher.planning.flowpath.model import Model

_OPTIMAL, _INFEASIBLE = 0, 2


@dataclass(frozen=True, slots=True)
class Answer:
    changed_groups: Bools | None = None
    bound: float = -np.inf
    """Infinite where the model has no solution."""
    finished: bool = False


@contextmanager
def solver(budget: Budget) -> Iterator[Callable[[Model], Answer]]:
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _keep_quiet) as pool:

        def solve(model: Model) -> Answer:
            # The solver aims to end early, so that what it has found arrives in time.
            pending = pool.submit(_solve, model, time.time() + 0.93 * budget.left_s - 0.2)
            while not wait([pending], 0.05).done:
                if budget.spent():
                    return Answer()
            return pending.result()

        try:
            yield solve
        except BrokenProcessPool:
            raise ServiceError(
                "the solver ended early, perhaps for lack of memory; use --method tabu"
            ) from None
        finally:
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()


def _keep_quiet() -> None:
    """Ctrl-C is the parent's to handle, and the solver's stray prints would spoil `--json`."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _solve(model: Model, deadline_s: float) -> Answer:
    # The solver's tolerances are absolute, and trips a second are as welcome as trips a year.
    scale = float(np.abs(model.objective).max()) / 1e4 or 1.0
    result = milp(
        model.objective / scale,
        integrality=(np.arange(len(model.objective)) < model.groups).astype(int),
        bounds=Bounds(0, 1),
        constraints=model.constraints,
        options={"time_limit": max(0.0, deadline_s - time.time()), "mip_rel_gap": 0.0},
    )
    if result.status == _INFEASIBLE:
        return Answer(None, np.inf, finished=True)
    if result.x is None:
        return Answer()
    bound = result.mip_dual_bound * scale + model.constant
    return Answer(result.x[: model.groups] > 0.5, bound, result.status == _OPTIMAL)
