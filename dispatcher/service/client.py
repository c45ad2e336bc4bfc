"""Talks to a running daemon through the broker, as any host system can."""

import asyncio
import secrets
from collections.abc import AsyncIterator, Collection, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any

import aiomqtt
from pydantic_core import to_json

from dispatcher.errors import InputError, ServiceError, quoted
from dispatcher.protocols.native.topics import Topics
from dispatcher.service.broker import broker_of, connect, subscribe
from dispatcher.service.claim import read_signal
from dispatcher.settings.site import Settings

Json = dict[str, Any]

_AT_ONCE = 100


class SiteClient:
    def __init__(self, client: aiomqtt.Client, settings: Settings, timeout_s: float) -> None:
        self._client, self._timeout_s = client, timeout_s
        self.topics = Topics(settings.site)
        self._silence = f"no daemon of the site {quoted(settings.site)} answered within {timeout_s:g} s"

    async def query(self, job: str | None = None) -> Json:
        name = secrets.token_hex(8)
        await subscribe(self._client, [(self.topics.reply(name), 0)])
        await self._client.publish(self.topics.query, to_json({"id": name, "job": job}), qos=1)
        with suppress(TimeoutError):
            async with asyncio.timeout(self._timeout_s):
                async for message in self._client.messages:
                    if message.topic.value == self.topics.reply(name):
                        answer = read_signal(message.payload)
                        break
            await self._client.unsubscribe(self.topics.reply(name))
            if "error" in answer:
                raise InputError(answer["error"])
            return answer
        raise ServiceError(self._silence)

    async def request(self, topic: str, bodies: Sequence[Json], states: Collection[str] = ()) -> list[Json]:
        """Sends each, and returns its job's next status (among `states`, if given), or an `error`."""
        await subscribe(self._client, [(self.topics.job_status("+"), 0), (self.topics.errors, 0)])
        answers: dict[str, Json] = {}
        for start in range(0, len(bodies), _AT_ONCE):
            part = bodies[start : start + _AT_ONCE]
            for body in part:
                await self._client.publish(topic, to_json(body), qos=1)
            try:
                await self._collect(topic, {body["id"] for body in part}, answers, states)
            except TimeoutError:
                missing = next(body["id"] for body in part if body["id"] not in answers)
                cause = (
                    f"the daemon answered {len(answers)}, but not {quoted(missing)}"
                    if answers
                    else self._silence
                )
                sent = f"{start + len(part)} of {len(bodies)} were sent"
                raise ServiceError(f"{cause}; {sent}, and sending the same ids again is safe") from None
        return [answers[body["id"]] for body in bodies]

    async def _collect(
        self, topic: str, awaited: set[str], answers: dict[str, Json], states: Collection[str]
    ) -> None:
        async with asyncio.timeout(self._timeout_s):
            async for message in self._client.messages:
                body = read_signal(message.payload)
                if message.topic.value == self.topics.errors:
                    if body.get("topic") == topic and body.get("job") in awaited:
                        answers[body["job"]] = {"id": body["job"], "error": body["reason"]}
                elif (
                    body.get("id") in awaited
                    and body["id"] not in answers
                    and (not states or body["state"] in states)
                ):
                    is_rejected = body["state"] == "rejected"
                    answers[body["id"]] = {**body, "error": body["reason"]} if is_rejected else body
                if awaited <= answers.keys():
                    return


@asynccontextmanager
async def site_client(settings: Settings, timeout_s: float) -> AsyncIterator[SiteClient]:
    broker = broker_of(settings)
    try:
        async with connect(broker, settings.mqtt) as client:
            yield SiteClient(client, settings, timeout_s)
    except aiomqtt.MqttError as error:
        raise ServiceError(f"the broker {broker}: {error}") from None
