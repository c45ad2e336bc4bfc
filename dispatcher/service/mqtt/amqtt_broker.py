"""amqtt's broker, with two faults mended."""

from asyncio import StreamReader, StreamWriter
from typing import Any
from weakref import WeakSet

from amqtt.broker import Broker


class LoopbackBroker(Broker):  # type: ignore[misc]
    """On each connection amqtt 0.12 sends the retained messages of every client's subscriptions.

    A vehicle would get the others' assignments, so nothing retained is sent until it can have subscribed.
    """

    def __init__(self, port: int) -> None:
        listener = {"type": "tcp", "bind": f"127.0.0.1:{port}"}
        plugins = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
        super().__init__({"listeners": {"default": listener}, "plugins": plugins})
        self._serving: set[Any] = set()
        self._writers: WeakSet[StreamWriter] = WeakSet()
        self._is_closing = False

    async def stream_connected(self, reader: StreamReader, writer: StreamWriter, listener_name: str) -> None:
        if self._is_closing:
            writer.transport.abort()
            return
        self._writers.add(writer)
        await super().stream_connected(reader, writer, listener_name)

    async def shutdown(self) -> None:
        """The connections are cut first, since amqtt can wait for a client for ever.

        It does if the client reads nothing, or if a packet arrives just as its reader is cancelled: on
        Python 3.11, `asyncio.wait_for` then swallows the cancellation.
        """
        self._is_closing = True
        for writer in self._writers:
            writer.transport.abort()
        await super().shutdown()

    async def _client_message_loop(self, session: Any, handler: Any) -> None:
        self._serving.add(handler)
        try:
            await super()._client_message_loop(session, handler)
        finally:
            self._serving.discard(handler)

    async def _publish_retained_messages_for_subscription(self, subscription: Any, session: Any) -> None:
        if self._get_handler(session) in self._serving:
            await super()._publish_retained_messages_for_subscription(subscription, session)
