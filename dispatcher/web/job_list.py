"""`GET /api/jobs` and `/api/jobs.csv`. The list is made in short steps, between which dispatch goes on."""

import asyncio
import csv
import io
import re
import time
from collections.abc import AsyncIterator, Iterable, Iterator
from typing import Any

from aiohttp import web
from pydantic import ValidationError
from pydantic_core import to_json

from dispatcher.core.model.state import Job
from dispatcher.errors import InputError, describe_invalid, did_you_mean, quoted
from dispatcher.journal.finished import finished_jobs
from dispatcher.web.backend import Backend
from dispatcher.web.job_filter import JobFilter, listed_job
from dispatcher.web.responses import JSON, refusal

COLUMNS = (
    "id", "state", "pickup", "via", "dropoff", "vehicle", "requested", "changed", "wait_s", "held",
    "priority", "weight_kg", "not_before", "due", "requester", "description", "reason",
)  # fmt: skip
"""A row's `time` is called `changed` here, since a replay takes a column `time` for that of the request."""
_PAGE = 100
_OPEN_AT_ONCE = 100
_BEFORE_FORMULA = re.compile(r"^(?=[\t\r\n])|(?:^|(?<=[;\t\r\n]))(?=[^\S\t\r\n]*[=+\-@＝＋－＠])")
"""A spreadsheet that splits at semicolons or tabs begins a cell in the middle of a text."""

_Rows = list[tuple[str, dict[str, Any]]]
"""Each with the cursor of the page that begins after it."""


def _filter_of(request: web.Request) -> JobFilter:
    given = {name: ",".join(request.query.getall(name)) for name in request.query}
    for name in given:
        if name not in JobFilter.model_fields:
            hint = (
                did_you_mean(name, JobFilter.model_fields)
                or f"; there are {', '.join(JobFilter.model_fields)}"
            )
            raise InputError(f"there is no filter {quoted(name)}{hint}")
        if name != "state" and len(request.query.getall(name)) > 1:
            raise InputError(f"{name}: give it only once")
    for name in given.keys() & {"since", "until"}:
        given[name] = re.sub(
            r"(:\d\d(?:\.\d+)?) (?=\d\d(:?\d\d)?$)", r"\1+", given[name]
        )  # a + became a space
    try:
        return JobFilter.model_validate({name: value for name, value in given.items() if value})
    except ValidationError as error:
        raise InputError(describe_invalid(error)) from None


def _cell(value: object) -> object:
    """A spreadsheet runs text that looks like a formula, unless an apostrophe comes before it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple):
        value = " | ".join(value)
    return _BEFORE_FORMULA.sub("'", value) if isinstance(value, str) else value


def _csv(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode()


class JobLists:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._turn = asyncio.Lock()

    def _candidates(self, wanted: JobFilter) -> Iterator[list[tuple[str, Job]]]:
        group, _, number = (wanted.cursor or "open-").partition("-")
        before = int(number) if number else None
        if group == "open" and wanted.wants("open"):
            jobs = sorted(self._backend.monitor.fleet.jobs.values(), key=lambda job: -job.number)
            for start in range(0, len(jobs), _OPEN_AT_ONCE):
                some = jobs[start : start + _OPEN_AT_ONCE]
                yield [(f"open-{job.number}", job) for job in some if before is None or job.number < before]
        if wanted.wants("finished"):
            before = before if group == "finished" else None
            for found in finished_jobs(self._backend.journal, wanted.search, before):
                yield [(f"finished-{number}", job) for number, job in found]

    async def _rows(self, request: web.Request, wanted: JobFilter, most: int | None) -> AsyncIterator[_Rows]:
        """Lists take turns, and rest as long as they work, so they get at most half of the loop."""
        steps, count = self._candidates(wanted), 0
        while request.transport is not None and count != most:
            async with self._turn:
                began_s, now_s = time.thread_time(), self._backend.now_s()
                if (step := next(steps, None)) is None:
                    return
                rows = [(cursor, listed_job(job, now_s)) for cursor, job in step if wanted.matches(job)]
                await asyncio.sleep(time.thread_time() - began_s)
            rows = rows if most is None else rows[: most - count]
            count += len(rows)
            yield rows

    async def as_json(self, request: web.Request) -> web.Response:
        try:
            wanted = _filter_of(request)
        except InputError as error:
            return refusal(request, 400, str(error))
        limit = wanted.limit or _PAGE
        found = [
            (cursor, to_json(row))
            async for rows in self._rows(request, wanted, limit + 1)
            for cursor, row in rows
        ]
        cursor = found[limit - 1][0] if len(found) > limit else None
        body = b'{"jobs":[%s],"next":%s}' % (b",".join(row for _, row in found[:limit]), to_json(cursor))
        return web.Response(body=body, content_type=JSON)

    async def as_csv(self, request: web.Request) -> web.StreamResponse:
        try:
            wanted = _filter_of(request)
        except InputError as error:
            return refusal(request, 400, str(error))
        headers = {
            "Content-Type": "text/csv; charset=utf-8",
            "Content-Disposition": 'attachment; filename="jobs.csv"',
        }
        response = web.StreamResponse(headers=headers)
        await response.prepare(request)
        if request.method == "GET":
            await response.write(b"\xef\xbb\xbf" + _csv([COLUMNS]))  # by this mark Excel knows UTF-8
            async for rows in self._rows(request, wanted, wanted.limit):
                fields = [row["job"] | row | {"changed": row["time"]} for _, row in rows]
                await response.write(_csv([each.get(column) for column in COLUMNS] for each in fields))
        return response
