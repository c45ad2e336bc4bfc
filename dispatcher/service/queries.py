"""Answers what is asked on `query`. Queries change nothing, and get only a share of the daemon's time."""

import time
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from pydantic_core import to_json

from dispatcher.errors import quoted
from dispatcher.files.tables.places import Places
from dispatcher.journal.recorder import Recorder
from dispatcher.monitoring.live_traffic import LiveTraffic
from dispatcher.monitoring.overview import explanation, overview
from dispatcher.protocols.base import Outgoing
from dispatcher.protocols.native.messages import Query
from dispatcher.protocols.native.topics import Topics
from dispatcher.service.overload import RateLimit

_PER_S = 10
_USUAL_COST_S = 0.02
"""A query that takes longer counts as several."""


class Queries:
    def __init__(
        self, recorder: Recorder, topics: Topics, objection: Callable[[Outgoing], str | None]
    ) -> None:
        """`objection` says why the broker would not take a message."""
        self._recorder, self._topics, self._objection = recorder, topics, objection
        self._limit, self._traffic = RateLimit(_PER_S), LiveTraffic(recorder.engine)
        self._places = lru_cache(maxsize=1)(Places)

    def reply_to(self, query: Query, now_s: float) -> Outgoing:
        topic, began_s = self._topics.reply(query.id), time.thread_time()
        if not self._limit.allows():
            return Outgoing(topic, to_json({"error": "too many queries; try again in a moment"}))
        reply = Outgoing(topic, to_json(self._answer(query, now_s)))
        self._limit.charge((time.thread_time() - began_s) // _USUAL_COST_S)
        if objection := self._objection(reply):
            reason = f"the answer cannot be sent, since {objection}; use --data-dir, or HTTP"
            return Outgoing(topic, to_json({"error": reason}))
        return reply

    def _answer(self, query: Query, now_s: float) -> dict[str, Any]:
        if query.places is not None:
            places = self._places(self._recorder.engine.fleet.layout)
            return {"places": {name: places.spelling(name) for name in query.places}}
        if query.job is None:
            return overview(self._recorder.engine.snapshot(with_traffic=False), now_s, self._traffic.row)
        if job := self._recorder.job(query.job):
            return explanation(job, now_s, self._traffic.row)
        return {"error": f"there is no job {quoted(query.job)}"}
