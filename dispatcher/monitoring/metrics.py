"""Prometheus metrics. No label names a job or a vehicle, so the series do not grow with the site."""

import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import get_args

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from dispatcher import __version__
from dispatcher.core.model import events
from dispatcher.core.model.decisions import JobChange, NoticeName
from dispatcher.errors import InputError
from dispatcher.monitoring.figures import census_of
from dispatcher.monitoring.monitor import Monitor
from dispatcher.monitoring.problems import ProblemName
from dispatcher.protocols.native.messages import Query
from dispatcher.settings.site import Settings

_MESSAGE_KINDS = {
    events.VehicleReported: "vehicle_state",
    events.CraneReported: "crane_state",
    events.JobSubmitted: "new_job",
    events.CancelRequested: "cancel",
    events.JobResolved: "resolve",
    events.JobUpdated: "update",
    events.VehicleCommanded: "vehicle_command",
    events.SiteCommanded: "site_command",
    Query: "query",
    InputError: "invalid",
    type(None): "ignored",
}
_PASSED_ON = "vda5050"


def _gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"dispatcher_{name}", meaning, value)


def _labelled(
    kind: type[GaugeMetricFamily | CounterMetricFamily],
    name: str,
    meaning: str,
    label: str,
    values: Mapping[str, int],
) -> Metric:
    family = kind(f"dispatcher_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family


class Metrics(Collector):
    """Reads the monitor when scraped, so that dispatch pays only for counting."""

    def __init__(self, monitor: Monitor, settings: Settings, now_s: Callable[[], float]) -> None:
        self._monitor, self._settings, self._now_s = monitor, settings, now_s
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)

    def text(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        yield from self._of_the_daemon()
        yield from self._of_the_fleet()
        yield from self._counters()
        tally = self._monitor.tally
        for histogram in (tally.waits, tally.solves, tally.rounds, tally.tick_gaps):
            for family in histogram.collect():
                family.samples = [each for each in family.samples if not each.name.endswith("_created")]
                yield family

    def _of_the_daemon(self) -> Iterator[Metric]:
        monitor, settings = self._monitor, self._settings
        info = GaugeMetricFamily("dispatcher_info", "Always 1.", labels=["site", "release", "policy"])
        info.add_metric([settings.site, __version__, settings.policy], 1)
        yield info
        yield _gauge("broker_up", "Whether the daemon is online at the broker.", monitor.broker_is_up)
        yield _gauge("journal_up", "Whether the journal can be written.", monitor.journal_is_up)
        current = monitor.problems.current()
        problems = {name: int(name in current) for name in get_args(ProblemName)}
        yield _labelled(GaugeMetricFamily, "problem", "1 while jobs may be lost.", "problem", problems)
        with suppress(OSError):
            free = shutil.disk_usage(settings.data_dir).free
            yield _gauge("disk_free_bytes", "Room on the journal's disk.", free)

    def _of_the_fleet(self) -> Iterator[Metric]:
        census = census_of(self._monitor.fleet, self._now_s())
        yield _labelled(GaugeMetricFamily, "vehicles", "Vehicles.", "status", census.vehicles)
        traffic = self._monitor.traffic.census()
        yield _labelled(GaugeMetricFamily, "traffic_vehicles", "Under traffic control.", "state", traffic)
        yield _labelled(GaugeMetricFamily, "jobs_open", "Open jobs.", "state", census.jobs)
        yield _gauge("jobs_held", "Jobs whose vehicle dropped out under load.", census.held)
        stuck = sum([job.needs_person for job in self._monitor.fleet.jobs.values()])
        yield _gauge("jobs_needing_person", "Jobs that cannot go on until a person acts.", stuck)
        yield _gauge("jobs_overdue", "Jobs waiting for longer than timeouts.long_wait_s.", census.overdue)
        yield _gauge("oldest_wait_seconds", "The longest wait of a job not started.", census.oldest_wait_s)

    def _counters(self) -> Iterator[Metric]:
        tally = self._monitor.tally
        messages = dict.fromkeys([*_MESSAGE_KINDS.values(), _PASSED_ON], 0)
        for kind, count in tally.messages.items():
            known = (name for base, name in _MESSAGE_KINDS.items() if issubclass(kind, base))
            messages[next(known, _PASSED_ON)] += count
        # A series that starts at zero shows its first event as an increase.
        changes = {name: tally.job_changes[name] for name in get_args(JobChange)}
        notices = {name: tally.notices[name] for name in get_args(NoticeName)}
        counter = CounterMetricFamily
        yield _labelled(counter, "messages", "Messages received.", "kind", messages)
        yield _labelled(counter, "job_changes", "Steps in the jobs' stories.", "change", changes)
        yield _labelled(counter, "notices", "Notices, by their name in the log.", "event", notices)
        yield _labelled(counter, "epochs", "Epochs decided.", "trigger", tally.epochs)
        yield counter("dispatcher_fallbacks", "Epochs in which the policy failed.", tally.fallbacks)
        yield counter("dispatcher_traffic_wait_seconds", "Time stood for traffic.", tally.traffic_wait_s)
        yield counter("dispatcher_refusals", "Replies sent on the topic errors.", tally.refusals)
