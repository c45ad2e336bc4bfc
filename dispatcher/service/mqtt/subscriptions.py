"""Subscribes, and keeps asking for what the broker refuses."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from aiomqtt import MqttError

from dispatcher.monitoring.problems import Problems
from dispatcher.service.mqtt.connection import Connection

_RETRY_S = 2.0


@asynccontextmanager
async def subscribed(
    connection: Connection, filters: list[tuple[str, int]], problems: Problems
) -> AsyncIterator[None]:
    """`filters` are topic filters with their QoS. A lower QoS than that counts as a refusal."""

    async def subscribe(wanted: list[tuple[str, int]]) -> list[tuple[str, int]]:
        codes = await connection.answer_to(connection.subscribe(wanted))
        refused = [each for each, code in zip(wanted, codes, strict=False) if not each[1] <= code.value <= 2]
        if refused:
            named = ", ".join(f"{topic} at QoS {qos}" for topic, qos in refused)
            problems.begin("subscription_refused", f"the broker refuses a subscription to {named}")
        else:
            problems.end("subscription_refused")
        return refused

    async def keep_asking(refused: list[tuple[str, int]]) -> None:
        with suppress(MqttError):
            while refused:
                await asyncio.sleep(_RETRY_S)
                refused = await subscribe(refused)

    asking = asyncio.create_task(keep_asking(await subscribe(filters)), name="subscribing")
    try:
        yield
    finally:
        asking.cancel()
