"""Talks to a running daemon through the broker, as any host system can."""

import asyncio
import secrets
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any

import aiomqtt
from pydantic_core import to_json

from dispatcher.errors import InputError, ServiceError, quoted
from dispatcher.protocols.native.topics import Topics
from dispatcher.service.broker import broker_of, connect, read_signal, subscribe
from dispatcher.settings.site import Settings

Json = dict[str, Any]

_AT_ONCE = 100
_MOST_PLACES = 1000
_PLACES_WITHIN_S = 3


class SiteClient:
    def __init__(self, client: aiomqtt.Client, settings: Settings, timeout_s: float) -> None:
        self._client, self._timeout_s = client, timeout_s
        self.topics = Topics(settings.site)
        self._silence = f"no daemon of the site {quoted(settings.site)} answered within {timeout_s:g} s"

    async def query(self, job: str | None = None) -> Json:
        return await self._ask({"job": job}, self._timeout_s)

    async def places(self, names: Sequence[str]) -> dict[str, str | None]:
        """The layout's spelling of each. It is empty for a user whom the broker lets send no query."""
        with suppress(InputError, ServiceError):
            answer = await self._ask({"places": names[:_MOST_PLACES]}, min(self._timeout_s, _PLACES_WITHIN_S))
            return dict(answer.get("places", {}))
        return {}

    async def _ask(self, query: Json, timeout_s: float) -> Json:
        name = secrets.token_hex(8)
        try:
            (answer,) = await self._exchange({name: (self.topics.query, {"id": name, **query})}, timeout_s)
        except TimeoutError:
            raise ServiceError(self._silence) from None
        if "error" in answer:
            raise InputError(answer["error"])
        return answer

    async def _exchange(self, messages: Mapping[str, tuple[str, Json]], timeout_s: float) -> list[Json]:
        """Publishes each topic and body, given by the id of its reply, and returns the replies."""
        topics = [self.topics.reply(name) for name in messages]
        await subscribe(self._client, [(topic, 0) for topic in topics])
        for topic, body in messages.values():
            await self._client.publish(topic, to_json(body), qos=1)
        replies: dict[str, Json] = {}
        async with asyncio.timeout(timeout_s):
            async for message in self._client.messages:
                if message.topic.value in topics:
                    replies[message.topic.value] = read_signal(message.payload)
                if len(replies) == len(topics):
                    break
        await self._client.unsubscribe(topics)
        return [replies[topic] for topic in topics]

    async def command(self, commands: Sequence[tuple[str, Json]]) -> list[Json]:
        """Returns the answer to each topic and body. Topics are given without the site's root.

        The broker would keep a command for a daemon that is down, so none is sent until the daemon answers.
        """
        try:
            with suppress(InputError):  # a refusal is an answer too
                await self._ask({"places": []}, self._timeout_s)
        except ServiceError:
            raise ServiceError(f"{self._silence}, so nothing was sent") from None
        answers: list[Json] = []
        for start in range(0, len(commands), _AT_ONCE):
            part = {secrets.token_hex(8): each for each in commands[start : start + _AT_ONCE]}
            messages = {
                name: (self.topics.root + topic, {**body, "reply_id": name})
                for name, (topic, body) in part.items()
            }
            try:
                answers += await self._exchange(messages, self._timeout_s)
            except TimeoutError:
                raise ServiceError(
                    f"{start + len(part)} of {len(commands)} commands were sent, but an answer did not come "
                    f"within {self._timeout_s:g} s. They may still be obeyed, or the broker may not let this "
                    "user send them; `dispatcher status` shows how things stand"
                ) from None
        return answers

    async def request(
        self, topic: str, bodies: Sequence[Json], is_settled: Callable[[Json], bool], settle_s: float
    ) -> list[Json]:
        """Sends each as a host does, and returns its job's status, or an `error`.

        Once all are answered, it waits up to `settle_s` for statuses that are settled.
        """
        await subscribe(self._client, [(self.topics.job_status("+"), 0), (self.topics.errors, 0)])
        listener = _StatusListener(self._client, self.topics, self.topics.root + topic, bodies)
        answers = listener.answers
        for start in range(0, len(bodies), _AT_ONCE):
            part = bodies[start : start + _AT_ONCE]
            for body in part:
                await self._client.publish(self.topics.root + topic, to_json(body), qos=1)
            if missing := await listener.wait(part, lambda _: True, self._timeout_s):
                cause = f"the daemon answered {len(answers)}, but not {quoted(missing[0])}"
                sent = f"{start + len(part)} of {len(bodies)} were sent"
                raise ServiceError(
                    f"{cause if answers else self._silence}; {sent}, and sending the same ids again is safe"
                )
        await listener.wait(bodies, is_settled, settle_s)
        return [answers[body["id"]] for body in bodies]


class _StatusListener:
    """Keeps the latest status of some jobs, or the error with which the request about one was refused."""

    def __init__(self, client: aiomqtt.Client, topics: Topics, topic: str, bodies: Sequence[Json]) -> None:
        self._client, self._topics, self._topic = client, topics, topic
        self._jobs = {body["id"] for body in bodies}
        self.answers: dict[str, Json] = {}

    async def wait(
        self, bodies: Sequence[Json], is_enough: Callable[[Json], bool], timeout_s: float
    ) -> list[str]:
        """Returns the jobs that still lack such a status after the time-out."""

        def has_enough(job: str) -> bool:
            return job in self.answers and ("error" in self.answers[job] or is_enough(self.answers[job]))

        missing = {body["id"]: None for body in bodies if not has_enough(body["id"])}
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout_s):
                while missing:
                    job = self._hear(await anext(self._client.messages))
                    if job is not None and has_enough(job):
                        missing.pop(job, None)
        return list(missing)

    def _hear(self, message: aiomqtt.Message) -> str | None:
        body, is_error = read_signal(message.payload), message.topic.value == self._topics.errors
        job = body.get("job" if is_error else "id")
        if not isinstance(job, str) or job not in self._jobs or "error" in self.answers.get(job, ()):
            return None
        if not is_error:
            self.answers[job] = {**body, "error": body["reason"]} if body["state"] == "rejected" else body
        elif body.get("topic") == self._topic and body.get("level") != "warning":
            self.answers[job] = {"id": job, "error": body["reason"]}
        return job


@asynccontextmanager
async def site_client(settings: Settings, timeout_s: float) -> AsyncIterator[SiteClient]:
    broker = broker_of(settings)
    try:
        async with connect(broker, settings.mqtt) as client:
            yield SiteClient(client, settings, timeout_s)
    except aiomqtt.MqttError as error:
        raise ServiceError(f"the broker {broker}: {error}") from None
