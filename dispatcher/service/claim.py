"""Keeps two daemons that share only a broker from dispatching one site.

A daemon announces its claim before it opens the site's session. One that is online answers with its status.
Of two that claim at once, the one whose journal has more records goes on.
"""

import asyncio
from contextlib import suppress
from typing import Any

import aiomqtt
from pydantic_core import to_json

from dispatcher.errors import InputError
from dispatcher.protocols.base import parse_object
from dispatcher.protocols.native.topics import Topics
from dispatcher.service.broker import subscribe

LONGEST_RETRY_S = 4.0
STOPPED = "it was stopped"
_LISTEN_S = 0.25


def read_signal(payload: bytes) -> dict[str, Any]:
    with suppress(InputError):
        return parse_object(payload)
    return {}


def _journal_of(instance: str) -> str:
    return instance.partition("-")[0]


async def has_rival(client: aiomqtt.Client, topics: Topics, instance: str, records: int) -> bool:
    """`instance` is the journal's id, a dash, and an id for this start."""
    claim = to_json({"instance": instance, "records": records})
    await subscribe(client, [(topics.status, 0), (topics.claim, 0)])
    await client.publish(topics.claim, claim, qos=1)
    with suppress(TimeoutError):
        async with asyncio.timeout(_LISTEN_S) as listening:
            async for message in client.messages:
                signal = read_signal(message.payload)
                other, its_records = signal.get("instance"), signal.get("records")
                is_online = signal.get("state") == "online"
                if not isinstance(other, str) or other == instance:
                    continue
                if message.retain:
                    # A daemon that did not say goodbye may only be reconnecting, so it gets time for that.
                    is_foreign = _journal_of(other) != _journal_of(instance)
                    if is_online or (is_foreign and signal.get("reason") != STOPPED):
                        listening.reschedule(asyncio.get_running_loop().time() + LONGEST_RETRY_S + 1)
                elif is_online or (
                    isinstance(its_records, int) and (its_records, other) > (records, instance)
                ):
                    return True
                elif its_records is not None:
                    await client.publish(topics.claim, claim, qos=1)
    return False
