"""Reads a job log."""

from pathlib import Path

from dispatcher.core.specs import JobSpec, LoggedJob
from dispatcher.files.tables import DETECT, TableOptions, read_rows
from dispatcher.layout.model import Layout
from dispatcher.times import from_iso


def read_job_log(
    path: Path, layout: Layout | None, options: TableOptions = DETECT, *, time_required: bool = True
) -> list[LoggedJob]:
    def number(text: str | None) -> float | None:
        return float(text) if text else None

    jobs = [
        LoggedJob(
            from_iso(r["time"]) if ":" in r.get("time", "") else float(r.get("time", 0)),
            JobSpec(
                r.get("id") or f"J{i}",
                r["pickup"],
                r.get("dropoff") or None,
                tuple(filter(None, r.get("via", "").split("|"))),
                number(r.get("weight_kg")),
            ),
            number(r.get("handling_s")),
        )
        for i, r in enumerate(read_rows(path), 1)
    ]
    return sorted(jobs, key=lambda job: job.time_s)
