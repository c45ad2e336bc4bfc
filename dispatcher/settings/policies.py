"""The weights of `balanced` and `anticipate`. All are ratios, so that they suit a site of any size."""

from typing import Annotated

from pydantic import Field

from dispatcher.settings.section import Section

Weight = Annotated[float, Field(ge=0, le=1000)]


class BalancedSettings(Section):
    """The policy `balanced` gives each pairing of a job and a vehicle a cost in seconds. A *drive* is the
    mean time from the vehicles to the open jobs, and a *job time* adds the mean handling and loaded
    travel."""

    drive_weight: Weight = 2.8
    """In a fully busy fleet, a second of empty driving costs as much as this many seconds of waiting. In an
    idle fleet it costs one. Raise it for less empty travel."""
    keep_drives: Weight = 0.2
    """A vehicle on its way keeps its job unless a change gains this many drives, and at least 10 s. Raise it
    for fewer redirects."""
    spare_drives: Weight = 0.3
    """Using a larger vehicle than a job needs costs this many drives, times the share of recent jobs that
    need such a vehicle. Raise it to keep large vehicles for heavy jobs."""
    spare_job_times: Weight = 0.7
    """A further cost of the same kind, in job times. It applies when the fleet is busy, or when few vehicles
    are as large."""
    scarcity_drives: Weight = 5.3
    """The cost, in drives, of taking a vehicle from where few others are near the recent pickups. Raise it to
    leave such vehicles in place, or set it to 0 to ignore this."""
    short_job_weight: Weight = 0.4
    """How strongly a busy fleet prefers short jobs, which soon free their vehicle again."""
    age_weight: Weight = 0.17
    """When jobs outnumber vehicles, each second that a job has waited takes this much off its cost. Raise it
    to serve jobs more nearly in their order of arrival."""
    passed_over_weight: Weight = 3.0
    """This is added to `age_weight` for each second that a job has waited beyond two job times plus four
    times the queue's median wait. Raise it to serve far jobs sooner."""
    patience_job_times: Annotated[float, Field(ge=0.01, le=1000)] = 0.5
    """A job counts as late once it has waited this many job times plus 1.25 times the queue's mean wait."""
    late_weight: Weight = 1.2
    """A late job costs this weight times the square of its lateness, divided by the wait at which it became
    late. Raise it to give late jobs the soonest vehicles."""


class AnticipateSettings(Section):
    """The policy `anticipate` moves idle vehicles to where it expects the next jobs."""

    least_gain: Annotated[float, Field(ge=0, le=1)] = 0.5
    """An idle vehicle moves only if that is expected to save the next job this share of the move's own time.
    Lower it for shorter waits and more travel."""
    memory_jobs: Annotated[float, Field(ge=1, le=1000)] = 25
    """In the forecast, a request counts half after this many later ones. The number grows when over 8
    vehicles are idle."""
    busy_chance: Annotated[float, Field(ge=0, le=1)] = 0.95
    """The assumed chance that another idle vehicle, which is nearer to the next request, will be busy by
    then. With 1 the others are ignored, and lower values spread the vehicles out."""
