"""amqtt's broker, with a fault mended."""

from typing import Any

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

    async def _client_message_loop(self, session: Any, handler: Any) -> None:
        self._serving.add(handler)
        try:
            await super()._client_message_loop(session, handler)
        finally:
            self._serving.discard(handler)

    async def _publish_retained_messages_for_subscription(self, subscription: Any, session: Any) -> None:
        if self._get_handler(session) in self._serving:
            await super()._publish_retained_messages_for_subscription(subscription, session)
