"""The built-in shipyard, one shift after another with no breaks."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count, groupby

from dispatcher.core.model.specs import LoggedJob
from dispatcher.demo.stage import Stage
from dispatcher.settings.engine import EngineSettings
from dispatcher.simulation.live.site import LiveSite
from dispatcher.simulation.scenarios.shipyard import Shipyard, shipyard
from dispatcher.simulation.studies.scenario import ScenarioSource

_SPEED = 120


def _endless_jobs(yard: Shipyard) -> Iterator[LoggedJob]:
    hours, numbers = count(), count(1)
    for day in count():
        for _, jobs in groupby(yard.workload(1, day).jobs, lambda job: job.time_s // 3600):
            start_s = 3600 * next(hours)
            for job in jobs:
                spec = replace(job.spec, id=f"J{next(numbers)}")
                yield LoggedJob(start_s + job.time_s % 3600, spec, job.handling_s)


def shipyard_stage() -> Stage:
    settings = EngineSettings()
    yard = shipyard(ScenarioSource("shipyard", settings, {"days": 1}))
    site = yard.workload(len(yard.fleet), 0)
    return Stage(
        f"A shipyard with {len(site.fleet)} forklifts",
        yard.layout,
        site.placed_fleet(),
        settings,
        _SPEED,
        lambda topics, pace: LiveSite(site, _endless_jobs(yard), topics, pace),
    )
