"""Traffic control as it is in the running daemon, and the time that it has cost."""

from collections import Counter

from dispatcher.core.engine import Engine
from dispatcher.core.model.decisions import TrafficWait
from dispatcher.monitoring.logs import log
from dispatcher.monitoring.traffic import HORIZON_SHOWN, TrafficRow, traffic_row
from dispatcher.traffic.course import Course

_LONG_WAIT_S = 10.0


def _is_kept_standing(course: Course) -> bool:
    return course.can_move and course.is_waiting


class LiveTraffic:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._waits_s: dict[str, float] = {}

    def row(self, vehicle: str) -> TrafficRow | None:
        fleet, traffic = self._engine.fleet, self._engine.traffic
        if traffic is None or (course := fleet.courses.get(vehicle)) is None:
            return None
        nodes = [fleet.layout.node_ids[step.node] for step in course.steps[: course.base + 1 + HORIZON_SHOWN]]
        waits_for = traffic.control.waits_for(course) if _is_kept_standing(course) else None
        return traffic_row(nodes, course.base, course.notes, waits_for, fleet.now_s)

    def census(self) -> dict[str, int]:
        counts = Counter(
            "blocked" if each.notes.is_reported_blocked else "waiting" if _is_kept_standing(each) else "free"
            for each in self._engine.fleet.courses.values()
            if each.notes.is_controlled
        )
        return {state: counts[state] for state in ("free", "waiting", "blocked")}

    def note(self, epoch: int, wait: TrafficWait) -> None:
        """Short waits are many, so only their sum is logged at the default level."""
        job, vehicle, node, seconds = wait.job, wait.vehicle, wait.node, round(wait.seconds, 1)
        if job is not None:
            self._waits_s[job] = self._waits_s.get(job, 0.0) + wait.seconds
        if seconds >= _LONG_WAIT_S:
            log.info("traffic_wait", job=job, vehicle=vehicle, epoch=epoch, node=node, seconds=seconds)
        else:
            log.debug("traffic_wait", job=job, vehicle=vehicle, epoch=epoch, node=node, seconds=seconds)

    def take_wait_s(self, job: str) -> float | None:
        """Of a job that has ended: how long its vehicles stood for traffic since the daemon started."""
        return None if self._engine.traffic is None else round(self._waits_s.pop(job, 0.0), 1)
