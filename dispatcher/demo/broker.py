"""The embedded broker on a thread of its own.

It passes on one message in several turns of its event loop. On the daemon's loop each of those turns may
wait for a journal write, which at the demo's speed makes vehicles minutes late.
"""

import asyncio
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any

from dispatcher.service.broker import Broker
from dispatcher.service.embedded import embedded_broker


@contextmanager
def broker_on_a_thread() -> Iterator[Broker]:
    listening: Future[Broker] = Future()
    unneeded: Future[None] = Future()

    async def serve() -> None:
        async with embedded_broker(0) as broker:
            listening.set_result(broker)
            await asyncio.wrap_future(unneeded)

    with ThreadPoolExecutor(1, "broker") as thread:
        serving = thread.submit(asyncio.run, serve())
        try:
            either: list[Future[Any]] = [listening, serving]
            if serving in wait(either, return_when=FIRST_COMPLETED).done:
                serving.result()
            yield listening.result()
        finally:
            unneeded.set_result(None)
