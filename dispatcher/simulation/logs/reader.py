"""The one reader of a log, be it an export or a table of jobs."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from pydantic import ValidationError

from dispatcher.core.model.specs import LoggedJob
from dispatcher.errors import InputError, describe_invalid, quoted
from dispatcher.files.fleet import read_fleet
from dispatcher.files.job_log import read_job_log
from dispatcher.files.layouts.formats import read_layout
from dispatcher.files.layouts.native import layout_to_json
from dispatcher.files.tables.options import DETECT, TableOptions
from dispatcher.files.words import listed
from dispatcher.journal.export import is_export
from dispatcher.layout.model import Layout, Node
from dispatcher.settings.engine import EngineSettings
from dispatcher.settings.site import Settings
from dispatcher.simulation.logs.export import read_recording
from dispatcher.simulation.logs.recording import Recording
from dispatcher.simulation.worlds.workload import Workload


class Log(NamedTuple):
    workload: Workload
    recording: Recording | None
    """What really happened, if the log is an export."""


def read_log(
    path: Path, settings: Settings, warn: Callable[[str], None], options: TableOptions = DETECT
) -> Workload:
    """All of it is on one layout, which for an export is the last."""
    return replace(open_log(path, settings, warn, options).workload, periods=())


def open_log(
    path: Path,
    settings: Settings,
    warn: Callable[[str], None],
    options: TableOptions = DETECT,
    needs_layout: bool = True,
    whole_fleet: bool = True,
) -> Log:
    """An export brings its layouts, fleet and settings; what `settings` states replaces those.

    The fleet is empty where nothing gives one. A caller that wants only the jobs needs no layout.
    With `whole_fleet`, the recorded fleet file also brings its vehicles that never reported.
    """
    layout = read_layout(settings.layout, options) if settings.layout else None
    recording = None
    # A pipe can be read only once, so it is not looked into, and counts as a table.
    if path.is_file() and is_export(path):
        recording = read_recording(path, warn)
        workload = replace(recording.workload, settings=_overlaid(recording.workload.settings, settings))
        if layout is not None and layout_to_json(layout) != layout_to_json(workload.layout):
            periods = [period._replace(layout=layout) for period in workload.periods]
            workload = replace(workload, layout=layout, periods=periods)
            _check_places(path, workload, warn, has_own_fleet=settings.fleet is None)
    else:
        jobs = read_job_log(path, layout, options)
        if layout is None and needs_layout:
            raise InputError(f"{path}: a job log needs a layout; give --layout, or your site as --config")
        layout = layout or _bare_layout(jobs)
        workload = Workload(layout, settings.for_engine(), (), jobs)
    if settings.fleet and needs_layout:
        fleet = read_fleet(settings.fleet, workload.layout, options)
        if recording is None or not recording.was_made_with(fleet, in_full=whole_fleet):
            periods = [period._replace(fleet=fleet) for period in workload.periods]
            workload = replace(workload, fleet=fleet, periods=periods)
    return Log(workload, recording)


def _bare_layout(jobs: Sequence[LoggedJob]) -> Layout:
    places = dict.fromkeys(place for job in jobs for place in job.spec.stops)
    return Layout([Node(place, 0, 0) for place in places], ())


def _overlaid(recorded: EngineSettings, given: Settings) -> EngineSettings:
    values = recorded.model_dump()
    for name, value in given.model_dump(include=set(EngineSettings.model_fields), exclude_unset=True).items():
        values[name] = (values[name] or {}) | value if isinstance(value, dict) else value
    try:
        return EngineSettings.model_validate(values)
    except ValidationError as error:
        raise InputError(f"the settings, laid over those of the export: {describe_invalid(error)}") from None


def _check_places(path: Path, workload: Workload, warn: Callable[[str], None], has_own_fleet: bool) -> None:
    target = workload.layout.target
    stops = ((job.spec.id, place) for job in workload.jobs for place in job.spec.stops)
    if unknown := [(job, place) for job, place in stops if target(place) is None]:
        (job, first), places = unknown[0], dict.fromkeys(place for _, place in unknown)
        others = f". Unknown places: {listed(places, 1000)}" if len(places) > 1 else ""
        raise InputError(f"{path}: job {quoted(job)}: the layout has no place {quoted(first)}{others}")
    if has_own_fleet and (lost := sum(bool(v.node) and not target(v.node or "") for v in workload.fleet)):
        warn(f"{path}: {lost} of its vehicles began at a node that this layout lacks, and start at a pickup")
