"""Subscribes, and keeps asking for what the broker refuses."""

import asyncio
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager

from aiomqtt import MqttError

from dispatcher.monitoring.logs import log
from dispatcher.monitoring.problems import Problems
from dispatcher.service.mqtt.connection import Connection

_RETRY_S, _RETRY_OPTIONAL_S = 2.0, 60.0


def _refusal(filters: list[tuple[str, int]]) -> str:
    return "the broker refuses a subscription to " + ", ".join(
        f"{name} at QoS {qos}" for name, qos in filters
    )


@asynccontextmanager
async def subscribed(
    connection: Connection, filters: list[tuple[str, int]], optional: Collection[str], problems: Problems
) -> AsyncIterator[None]:
    """`filters` are topic filters with their QoS. A lower QoS than that counts as a refusal.

    No job is lost without the `optional` ones, so a site whose ACL leaves them out is still ready.
    """

    async def subscribe(wanted: list[tuple[str, int]]) -> list[tuple[str, int]]:
        codes = await connection.answer_to(connection.subscribe(wanted))
        refused = [each for each, code in zip(wanted, codes, strict=False) if not each[1] <= code.value <= 2]
        if needed := [each for each in refused if each[0] not in optional]:
            problems.begin("subscription_refused", _refusal(needed))
        else:
            problems.end("subscription_refused")
        return refused

    async def keep_asking(refused: list[tuple[str, int]]) -> None:
        try:
            while refused:
                is_urgent = any(topic not in optional for topic, _ in refused)
                await asyncio.sleep(_RETRY_S if is_urgent else _RETRY_OPTIONAL_S)
                refused = await subscribe(refused)
        except MqttError as error:
            connection.abort(str(error))

    refused = await subscribe(filters)
    if unheard := [each for each in refused if each[0] in optional]:
        log.warning("topics_unavailable", reason=f"{_refusal(unheard)}, so what is sent there has no effect")
    asking = asyncio.create_task(keep_asking(refused), name="subscribing")
    try:
        yield
    finally:
        asking.cancel()
