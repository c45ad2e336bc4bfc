"""Hears what the daemon has done, once that is journalled and published, and logs and counts it."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from logging import DEBUG, INFO, WARNING
from typing import Any, NamedTuple, get_args

from prometheus_client import Histogram

from dispatcher.core.engine import Engine
from dispatcher.core.model.decisions import (
    FINAL_STATES,
    AlertName,
    Assignment,
    Decision,
    JobStatus,
    Notice,
    TrafficWait,
)
from dispatcher.monitoring.figures import RecentWaits, census_of
from dispatcher.monitoring.live_traffic import LiveTraffic
from dispatcher.monitoring.logs import is_repeating, log, tend_logs
from dispatcher.monitoring.problems import Problems

JOB_LEVELS = {"repeated": DEBUG, "rejected": WARNING, "failed": WARNING}
ALERTS = frozenset(get_args(AlertName))

_DEAD_AFTER_S = 10.0
_SHORT_S = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10)
_LONG_S = (5, 15, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 14_400)
_TICK_GAPS_S = (0.3, 0.5, 1, 2.5, 5, 10, 30)


class EpochReport(NamedTuple):
    epoch: int
    trigger: str
    policy: str
    jobs: int
    vehicles: int
    pairings: int
    solve_s: float
    detail: Mapping[str, Any]


class Tally:
    """Since the daemon started."""

    def __init__(self) -> None:
        self.messages: Counter[type] = Counter()
        self.job_changes: Counter[str] = Counter()
        self.notices: Counter[str] = Counter()
        self.epochs: Counter[str] = Counter()
        self.fallbacks = self.refusals = 0
        self.traffic_wait_s = 0.0
        self.recent_waits = RecentWaits()
        self.waits = _histogram("job_wait", "From request to pickup, of the jobs done.", _LONG_S)
        self.solves = _histogram("epoch_solve", "Real time taken to decide an epoch.", _SHORT_S)
        self.rounds = _histogram("traffic_round", "Real time taken by a round of planning.", _SHORT_S)
        self.tick_gaps = _histogram("tick_gap", "Between ticks; 0.25 on an idle event loop.", _TICK_GAPS_S)


def _histogram(name: str, meaning: str, buckets: Sequence[float]) -> Histogram:
    return Histogram(f"dispatcher_{name}_seconds", meaning, buckets=buckets, registry=None)


class Monitor:
    def __init__(self, engine: Engine, summary_s: float = 300) -> None:
        self.fleet, self._summary_s = engine.fleet, summary_s
        self.broker_is_up = False
        self.journal_is_up = True
        self.problems = Problems()
        self.tally = Tally()
        self.traffic = LiveTraffic(engine)
        self.status_listeners: list[Callable[[JobStatus], None]] = []
        self.last_solve_s: float | None = None
        self._unlogged: EpochReport | None = None
        self._ticked_at = self._tended_at = self._summed_up_at = time.monotonic()
        self._summed_up: Counter[str] = Counter()
        self._slowest_solve_s = self._summed_up_traffic_s = 0.0

    @property
    def is_alive(self) -> bool:
        return time.monotonic() - self._ticked_at < _DEAD_AFTER_S

    def readiness(self) -> dict[str, Any]:
        """The body of `/readyz`."""
        problems = self.problems.current()
        return {
            "ready": self.broker_is_up and self.journal_is_up and not problems,
            "broker_up": self.broker_is_up,
            "journal_up": self.journal_is_up,
            "problems": sorted(problems),
        }

    def tick(self, now_s: float) -> None:
        """Called about four times a second while the event loop is alive, with or without the broker."""
        now = time.monotonic()
        self.tally.tick_gaps.observe(now - self._ticked_at)
        self._ticked_at = now
        self._log_epoch(DEBUG)
        if now - self._tended_at >= 1:
            self._tended_at = now
            self.problems.current()
            tend_logs()
        if now - self._summed_up_at >= self._summary_s:
            self._summed_up_at = now
            self._sum_up(now_s)

    def journal_failed(self, error: Exception) -> None:
        if self.journal_is_up:
            log.error("journal_unavailable", reason=f"{error}; no job is accepted until it can be written")
        self.journal_is_up = False

    def heard(self, decoded: Iterable[object]) -> None:
        self.tally.messages.update(map(type, decoded))

    def message_refused(self, topic: str, reason: str, job: str | None) -> None:
        self.tally.refusals += 1
        log.warning("message_refused", topic=topic[:300], reason=reason, job=job, epoch=self.fleet.site.epoch)

    def epoch_ended(self, report: EpochReport) -> None:
        """Its line waits for its decisions, since it is worth the default level only if it gave a job out."""
        self._log_epoch(DEBUG)
        self._unlogged, self.last_solve_s = report, report.solve_s
        self._slowest_solve_s = max(self._slowest_solve_s, report.solve_s)
        self.tally.epochs[report.trigger] += 1
        self.tally.fallbacks += report.policy != self.fleet.settings.policy
        self.tally.solves.observe(report.solve_s)

    def decided(self, epoch: int, decisions: Sequence[Decision]) -> None:
        if self._unlogged:
            self._log_epoch(INFO if any(map(_gives_a_job_out, decisions)) else DEBUG)
        for each in decisions:
            if isinstance(each, JobStatus):
                self._job_changed(epoch, each)
            elif isinstance(each, Notice):
                self.tally.notices[each.name] += 1
                level = WARNING if each.name in ALERTS else INFO
                by = {"by": each.by} if each.name == "command_obeyed" else {}
                log.log(
                    level,
                    each.name,
                    job=each.job,
                    vehicle=each.vehicle,
                    epoch=epoch,
                    reason=each.reason,
                    **by,
                )
            elif isinstance(each, TrafficWait):
                self.tally.traffic_wait_s += each.seconds
                self.traffic.note(epoch, each)
            elif isinstance(each, Assignment) and each.park is not None:
                log.info(
                    "vehicle_sent", vehicle=each.vehicle, epoch=epoch, place=each.park, reason=each.reason
                )

    def _job_changed(self, epoch: int, status: JobStatus) -> None:
        self.tally.job_changes[status.change] += 1
        for listener in self.status_listeners:
            listener(status)
        fields: dict[str, Any] = {"job": status.job, "vehicle": status.vehicle, "reason": status.reason}
        if status.change in ("started", "done") and status.wait_s is not None:
            fields["wait_s"] = round(status.wait_s, 1)
            if status.change == "done":
                self.tally.waits.observe(status.wait_s)
                self.tally.recent_waits.add(status.wait_s)
        elif status.change == "queued" and (job := self.fleet.jobs.get(status.job)):
            fields |= {"pickup": job.spec.pickup, "dropoff": job.spec.dropoff}
        traffic_wait_s = self.traffic.take_wait_s(status.job) if status.state in FINAL_STATES else None
        if status.change == "done" and traffic_wait_s is not None:
            fields["traffic_wait_s"] = traffic_wait_s
        log.log(JOB_LEVELS.get(status.change, INFO), f"job_{status.change}", epoch=epoch, **fields)

    def _log_epoch(self, level: int) -> None:
        if report := self._unlogged:
            self._unlogged = None
            log.log(level, "epoch", **report._asdict())

    def _sum_up(self, now_s: float) -> None:
        totals = self.tally.job_changes + Counter(epochs=self.tally.epochs.total())
        period, self._summed_up = totals - self._summed_up, totals
        census = census_of(self.fleet, now_s)
        log.info(
            "fleet_summary", epoch=self.fleet.site.epoch, vehicles=census.vehicles, jobs=census.jobs,
            held=census.held, oldest_wait_s=census.oldest_wait_s, arrived=period["queued"],
            done=period["done"], failed=period["failed"], rejected=period["rejected"],
            epochs=period["epochs"], solve_max_s=self._slowest_solve_s, broker_up=self.broker_is_up,
            journal_up=self.journal_is_up, problems=sorted(self.problems.current()),
            traffic_wait_s=round(self.tally.traffic_wait_s - self._summed_up_traffic_s, 1),
            **self.tally.recent_waits.figures(),
        )  # fmt: skip
        self._slowest_solve_s, self._summed_up_traffic_s = 0.0, self.tally.traffic_wait_s


def _gives_a_job_out(decision: Decision) -> bool:
    return (
        isinstance(decision, JobStatus)
        and decision.change in ("assigned", "redirected")
        and not is_repeating(decision.job)
    )
