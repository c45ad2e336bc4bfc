"""How `priority` and `due` bend a matrix of costs."""

import numpy as np

from dispatcher.core.estimates.distributions import Floats
from dispatcher.core.view import FleetView

_PRIORITY_STEP_S = 1e7  # more than any difference in time, so a higher priority is always matched first
_PRIORITY_WEIGHT = 4.0
_MOST_WEIGHTED_LEVELS = 3
_DUE_HORIZON_S = 900.0
_LATENESS_WEIGHT = 2.0


def add_urgency(cost: Floats, view: FleetView) -> None:
    """A bonus settles which jobs are matched at all, and a weight which get the soonest vehicles."""
    jobs = view.jobs
    if jobs.are_plain:
        return
    if jobs.due_s.min() < np.inf:
        rows = np.flatnonzero(jobs.due_s < np.inf)
        slack_s = np.maximum(jobs.due_s[rows] - view.now_s, 0)[:, None]
        late_s = np.maximum(view.drive_s[rows] + view.vehicles.busy_s - slack_s, 0)
        late_s[np.isinf(late_s)] = 0
        # Lateness that no vehicle can avoid must not make the job dearer than one that is not due.
        unavoidable_s = np.min(
            late_s, axis=1, where=view.allowed[rows], initial=_PRIORITY_STEP_S, keepdims=True
        )
        bonus_s = np.maximum(_DUE_HORIZON_S - slack_s, 0)
        cost[rows] += _LATENESS_WEIGHT * (late_s - unavoidable_s - bonus_s)
    if jobs.priority.min() < jobs.priority.max():
        level = np.unique(jobs.priority, return_inverse=True)[1][:, None]
        cost *= _PRIORITY_WEIGHT ** np.minimum(level, _MOST_WEIGHTED_LEVELS)
        cost -= _PRIORITY_STEP_S * level
