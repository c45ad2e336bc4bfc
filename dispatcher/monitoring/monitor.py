"""Hears what the daemon has done, once that is journalled and published."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from dispatcher.core.decisions import Assignment, Decision, JobStatus, Notice
from dispatcher.core.engine import Engine
from dispatcher.monitoring.logs import log

_ALERTS = {"vehicle_lost", "vehicle_rested", "vehicle_lost_under_load", "job_waiting_long", "job_contested"}


class EpochReport(NamedTuple):
    epoch: int
    trigger: str
    policy: str
    jobs: int
    vehicles: int
    pairings: int
    solve_s: float
    detail: Mapping[str, Any]


class Monitor:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self.broker_is_up = False
        self.journal_is_up = True

    def tick(self, now_s: float) -> None:
        """Called about four times a second while the event loop is alive, with or without the broker."""

    def message_refused(self, topic: str, reason: str, job: str | None) -> None:
        log.warning(
            "message_refused", topic=topic[:300], reason=reason, job=job, epoch=self._engine.fleet.site.epoch
        )

    def decided(self, epoch: int, decisions: Iterable[Decision]) -> None:
        for each in decisions:
            if isinstance(each, JobStatus):
                write = log.debug if each.change in ("waiting", "repeated", "rejected") else log.info
                write(
                    f"job_{each.change}", job=each.job, vehicle=each.vehicle, epoch=epoch, reason=each.reason
                )
            elif isinstance(each, Notice):
                write = log.warning if each.name in _ALERTS else log.info
                write(each.name, job=each.job, vehicle=each.vehicle, epoch=epoch, reason=each.reason)
            elif isinstance(each, Assignment) and each.park is not None:
                log.info(
                    "vehicle_sent", vehicle=each.vehicle, epoch=epoch, place=each.park, reason=each.reason
                )

    def epoch_ended(self, report: EpochReport) -> None:
        (log.info if report.pairings else log.debug)("epoch", **report._asdict())
