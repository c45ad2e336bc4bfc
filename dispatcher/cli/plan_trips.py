"""Where the trips of `dispatcher plan flowpath` come from. Planning and simulation meet only here."""

from dataclasses import dataclass
from pathlib import Path

from dispatcher.cli.output import warn
from dispatcher.errors import InputError
from dispatcher.files.flows import read_flows
from dispatcher.files.job_log import read_job_log
from dispatcher.files.layouts.formats import read_layout
from dispatcher.files.tables.options import TableOptions
from dispatcher.journal.export import is_export
from dispatcher.layout.model import Layout
from dispatcher.planning.budget import Budget
from dispatcher.planning.flowpath.logged import Flows, is_job_log, loaded_trips, with_empty_trips


@dataclass(frozen=True, slots=True)
class EmptyTrips:
    """The replay that finds them. What is None comes from the export."""

    fleet: Path | None
    config: Path | None
    policy: str | None
    seed: int


def read_trips(
    path: Path, layout_path: Path | None, empty: EmptyTrips | None, options: TableOptions, budget: Budget
) -> tuple[Layout, Flows]:
    # A pipe can be read only once, so it is not looked into.
    exported = path.is_file() and is_export(path)
    if exported or (empty and not (layout_path and path.is_file())):
        return _from_log(path, layout_path, empty, options, budget)
    if layout_path is None:
        raise InputError("--layout: is needed, unless --flows is an export")
    layout = read_layout(layout_path, options)
    if not (path.is_file() and is_job_log(path, layout, options)):
        if empty:
            raise InputError(f"--empty-trips: needs a job log or an export, but {path} is a table of flows")
        return layout, read_flows(path, layout, options)
    if empty:
        return _from_log(path, layout_path, empty, options, budget)
    return layout, loaded_trips(job.spec for job in read_job_log(path, layout, options, time_required=False))


def _from_log(
    path: Path, layout_path: Path | None, empty: EmptyTrips | None, options: TableOptions, budget: Budget
) -> tuple[Layout, Flows]:
    # These load the whole engine, which a table of flows should not wait for.
    from dispatcher.settings.loading import load_settings
    from dispatcher.simulation.logs.reader import read_log
    from dispatcher.simulation.studies.scenario import Replay
    from dispatcher.simulation.studies.study import design_of

    config, fleet = (empty.config, empty.fleet) if empty else (None, None)
    settings = load_settings(config, layout=layout_path, fleet=fleet)
    workload = read_log(path, settings, warn, options)
    cancelled = {cancel.job for cancel in workload.cancels}
    flows = loaded_trips(job.spec for job in workload.jobs if job.spec.id not in cancelled)
    if empty is None:
        return workload.layout, flows
    if not workload.fleet:
        raise InputError("--empty-trips: needs the vehicles; give --fleet")
    replay, allowed = Replay(workload), budget.part(0.8)
    study = design_of(replay, [empty.policy] if empty.policy else None)

    def keep_time(share: float) -> None:
        if allowed.spent():
            raise InputError(f"--time-limit: ran out {share:.0%} into the replay for --empty-trips; raise it")

    outcome = replay.run(study.policies[0], len(workload.fleet), empty.seed, keep_time)
    if undone := sum(outcome.left_over.values()):
        warn(f"the replay left {undone:,} jobs undone, so their empty trips are missing")
    return workload.layout, with_empty_trips(flows, outcome.empty_trips, workload.layout)
