"""Holds back log lines that keep coming, and says later how many there were."""

from collections.abc import Hashable
from typing import Any, NamedTuple

Line = dict[str, Any]


class Allowance(NamedTuple):
    burst: int
    every_s: float


_USUAL = Allowance(20, 300)
_ALLOWANCES = {
    "broker_unreachable": Allowance(3, 300),
    "message_refused": Allowance(200, 60),
    "field_ignored": Allowance(200, 60),
    "job_rejected": Allowance(1000, 1),
}
_ENDS = frozenset({"job_done", "job_cancelled", "job_failed"})
# These come once for each job or period, so they grow only with the site's real work.
_NEVER_HELD = _ENDS | {"epoch", "fleet_summary", "job_queued", "job_started"}
# Forgetting these with their job keeps memory from growing with the rate of jobs.
_BEFORE_THE_END = ("job_waiting", "job_assigned", "job_redirected", "job_requeued")
_FORGET_EVERY_S = 60


def _subject(line: Line) -> Hashable:
    event: str = line["event"]
    if event.startswith("job_"):
        return ("job", None if event == "job_rejected" else line.get("job"))
    if event.startswith(("vehicle_", "order_")):
        return ("vehicle", line.get("vehicle"))
    if event in _NEVER_HELD:
        return event
    return line.get("topic") or line.get("logger")


class Repeats:
    """Each event has an allowance for each subject: a job, a vehicle, a topic, a library, or the daemon.

    Past it only the latest line is kept. A subject's lines stay in order, so its last one is what holds now.
    """

    def __init__(self) -> None:
        self._paid_off_s: dict[tuple[Hashable, str], float] = {}
        self._held: dict[Hashable, dict[str, Line]] = {}
        self._forgot_s = 0.0

    def admit(self, line: Line, now_s: float) -> list[Line]:
        """Returns the lines to write."""
        subject, event = _subject(line), line["event"]
        if event in _ENDS:
            for usual in _BEFORE_THE_END:
                self._paid_off_s.pop((subject, usual), None)
        held = self._held.get(subject)
        if held and (earlier := held.pop(event, None)):
            line["repeats"] = earlier.get("repeats", 0) + 1
            if "count" in line:
                line["count"] += earlier["count"]
        if event in _NEVER_HELD or self._spend(subject, event, now_s):
            return [*self._held.pop(subject, {}).values(), line]
        self._held.setdefault(subject, {})[event] = line
        return []

    def holds_job(self, job: str) -> bool:
        return ("job", job) in self._held

    def due(self, now_s: float) -> list[Line]:
        if now_s - self._forgot_s > _FORGET_EVERY_S:
            self._forgot_s = now_s
            self._paid_off_s = {key: end_s for key, end_s in self._paid_off_s.items() if end_s > now_s}
        lines: list[Line] = []
        for subject, held in list(self._held.items()):
            if any(self._spend(subject, event, now_s) for event in held):
                lines += self._held.pop(subject).values()
        return lines

    def release_all(self) -> list[Line]:
        held, self._held = self._held, {}
        return [line for lines in held.values() for line in lines.values()]

    def _spend(self, subject: Hashable, event: str, now_s: float) -> bool:
        burst, every_s = _ALLOWANCES.get(event, _USUAL)
        paid_off_s = max(self._paid_off_s.get((subject, event), now_s), now_s)
        if paid_off_s - now_s > (burst - 1) * every_s:
            return False
        self._paid_off_s[subject, event] = paid_off_s + every_s
        return True
