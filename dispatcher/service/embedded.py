"""A broker inside the daemon, for the demo and for trials. It keeps nothing for a client that is away."""

import logging
import socket
import warnings
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from dispatcher.errors import ServiceError
from dispatcher.service.broker import Broker


@asynccontextmanager
async def embedded_broker(port: int) -> AsyncIterator[Broker]:
    from dispatcher.service.amqtt_broker import LoopbackBroker  # slow to import, and seldom needed

    try:
        with socket.create_server(("127.0.0.1", port)) as trial:
            port = trial.getsockname()[1]
    except OSError as error:
        raise ServiceError(
            f"the embedded broker cannot listen on port {port}: {error.strerror}. "
            "Name a running broker with --broker, or set mqtt.embedded_port."
        ) from None
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        server = LoopbackBroker(port)
    await server.start()
    try:
        yield Broker("127.0.0.1", port)
    finally:
        await server.shutdown()
