"""A broker inside the daemon, for the demo and for trials. It keeps nothing for a client that is away.

It passes on one message in several turns of its event loop. On the daemon's loop each of those turns might
wait for a journal write, so it has a thread of its own.
"""

import asyncio
import logging
import socket
import warnings
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager

from dispatcher.errors import ServiceError
from dispatcher.service.broker import Broker

_ORDINARY_ERRORS = ("Timeout waiting for PUBACK", "Packet handling was cancelled", "socket.send() raised")


@contextmanager
def embedded_broker(port: int) -> Iterator[Broker]:
    try:
        with socket.create_server(("127.0.0.1", port)) as trial:
            port = trial.getsockname()[1]
    except OSError as error:
        raise ServiceError(
            f"the embedded broker cannot listen on port {port}: {error.strerror}. "
            "Name a running broker with --broker, or set mqtt.embedded_port."
        ) from None
    listening: Future[None] = Future()
    unneeded: Future[None] = Future()
    with ThreadPoolExecutor(1, "broker") as thread:
        serving = thread.submit(asyncio.run, _serve(port, listening, unneeded))
        try:
            if serving in wait([listening, serving], return_when=FIRST_COMPLETED).done:
                serving.result()
            yield Broker("127.0.0.1", port)
        finally:
            unneeded.set_result(None)


def _is_a_fault(record: logging.LogRecord) -> bool:
    """amqtt prints a traceback when a client takes over 5 s to acknowledge, or is gone in mid-message."""
    error = str(record.exc_info[1]) if record.exc_info else record.getMessage()
    return not error.startswith(_ORDINARY_ERRORS)


async def _serve(port: int, listening: Future[None], unneeded: Future[None]) -> None:
    from dispatcher.service.mqtt.amqtt_broker import LoopbackBroker  # slow to import, and seldom needed

    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.ERROR)
    for name in ("amqtt.broker", "asyncio"):
        logging.getLogger(name).addFilter(_is_a_fault)
    with warnings.catch_warnings(action="ignore"):
        server = LoopbackBroker(port)
    await server.start()
    try:
        listening.set_result(None)
        await asyncio.wrap_future(unneeded)
    finally:
        await server.shutdown()
