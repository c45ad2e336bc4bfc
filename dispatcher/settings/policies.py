"""The weights of `balanced` and `anticipate`. All are ratios, so that they suit a site of any size.

A *drive* is the mean time from the vehicles to the open jobs, and a *job time* adds the mean handling.
"""

from typing import Annotated

from pydantic import Field

from dispatcher.settings.section import Section

Weight = Annotated[float, Field(ge=0, le=1000)]


class BalancedSettings(Section):
    drive_weight: Weight = 2.55
    """A second of empty driving costs this many seconds of waiting in a busy fleet, and 1 in an idle one."""
    keep_drives: Weight = 0.3
    """The gain, in drives, below which a vehicle on its way keeps its job."""
    spare_drives: Weight = 0.3
    """The cost, in drives, of using a larger vehicle than needed, times the share of jobs that need it."""
    spare_job_times: Weight = 0.45
    """The same in job times; it counts as the fleet gets fully busy, or if few vehicles are as large."""
    scarcity_drives: Weight = 5.3
    """How dear a vehicle is where few others are near the recent requests; 0 ignores that."""
    short_job_weight: Weight = 0.4
    """How much sooner short jobs are served when the fleet is fully busy, as they give their vehicle back."""
    age_weight: Weight = 0.17
    """With more jobs than vehicles, a second already waited makes up for this much cost."""
    passed_over_weight: Weight = 3.0
    """Added to that for each second beyond two job times plus four times the queue's median wait."""
    patience_job_times: Annotated[float, Field(ge=0.01, le=1000)] = 0.5
    """A wait is late beyond this many job times plus 1.25 times the queue's mean wait."""
    late_weight: Weight = 1.2
    """Lateness costs this times its square, divided by the wait at which it begins."""


class AnticipateSettings(Section):
    least_gain: Annotated[float, Field(ge=0, le=1)] = 0.5
    """An idle vehicle moves only if it expects to save the next job this share of the move's own time."""
    memory_jobs: Annotated[float, Field(ge=1, le=1000)] = 25
    """A request counts half after this many later ones; more where over 8 vehicles are idle."""
    busy_chance: Annotated[float, Field(ge=0, le=1)] = 0.95
    """The chance that an idle vehicle nearer to a request is taken by then; 1 ignores the others."""
