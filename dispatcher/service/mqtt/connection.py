"""One connection to the broker: paho, driven by the event loop.

aiomqtt acknowledges a message on receipt and hides the broker's CONNACK. The daemon may acknowledge only
after its journal write, and must know whether its session is still there.
"""

import asyncio
import socket
from collections import deque
from collections.abc import Callable, Collection, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any, NamedTuple, Self

import paho.mqtt.client as paho
from aiomqtt import MqttError
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from dispatcher.protocols.base import Outgoing
from dispatcher.service.broker import ANSWER_WITHIN_S, Broker
from dispatcher.service.mqtt.buffering import BufferedClient
from dispatcher.settings.site import Settings

_NEVER_EXPIRES = 0xFFFFFFFF
_INBOX_BYTES = 32_000_000
_RECEIVE_MAXIMUM = 1000
_KEEPALIVE_CHECK_S = 0.25


class Incoming(NamedTuple):
    topic: str
    payload: bytes
    """Cut off just past the size limit."""
    retained: bool
    receipt: int | None
    """To be acknowledged."""


def _nothing(*_: object) -> None:
    pass


class Connection:
    """Entering it connects. The session is always a persistent one, so that no connection can wipe one."""

    def __init__(
        self,
        broker: Broker,
        settings: Settings,
        client_id: str,
        signal_topics: Collection[str],
        will: Outgoing | None = None,
    ) -> None:
        self.inbox: deque[Incoming] = deque()
        self.signals: list[Incoming] = []
        """Messages on `signal_topics`, which never wait behind a backlog."""
        self.handled = 0
        """How many messages have left the inbox."""
        self.session_present = False
        self.announced: Properties | None = None
        """What an MQTT 5 broker said about its limits."""
        self.on_answer: Callable[[int, Sequence[ReasonCode]], None] = _nothing
        """Called with the packet id and the reason codes of each PUBACK, SUBACK and UNSUBACK."""
        self.on_news: Callable[[], None] = _nothing
        """Called after each read, and when the connection ends."""
        self.undisturbed: Callable[[], AbstractContextManager[None]] = nullcontext

        self._broker, self._settings, self._signal_topics = broker, settings, signal_topics
        self._loop, self._news = asyncio.get_running_loop(), asyncio.Event()
        self._inbox_bytes, self._descriptor, self._awaits_room = 0, -1, False
        self._awaited: dict[int, Sequence[ReasonCode] | None] = {}
        self._ended_because: str | None = None
        self.is_version_5 = settings.mqtt.version == "5"
        self._client = client = BufferedClient(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=None if self.is_version_5 else False,
            protocol=paho.MQTTv5 if self.is_version_5 else paho.MQTTv311,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        client.max_inflight_messages = 0
        if broker.username:
            client.username_pw_set(broker.username, broker.password)
        if broker.tls:
            client.tls_set_context(broker.tls)
        if will:
            client.will_set(*will)
        client.on_socket_register_write = _nothing  # with this callback, paho leaves writing to `flush`

    async def __aenter__(self) -> Self:
        client = self._client
        try:
            await asyncio.to_thread(self._open_socket)
        except (OSError, ValueError) as error:
            raise MqttError(str(error)) from None
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_message, client.on_socket_close = self._on_message, self._on_socket_close
        client.on_publish = lambda _c, _d, number, code, _p: self._on_answer(number, [code])
        client.on_subscribe = lambda _c, _d, number, codes, _p: self._on_answer(number, codes)
        client.on_unsubscribe = lambda _c, _d, number, _codes, _p: self._on_answer(number, ())
        opened = client.socket()
        assert isinstance(opened, socket.socket)
        self._descriptor = opened.fileno()
        self._loop.add_reader(self._descriptor, self._read)
        try:
            with suppress(OSError):
                opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            await self.answer_to(0)
        except BaseException:
            self.abort("it was given up")
            raise
        self._keep_alive()
        return self

    async def __aexit__(self, *_: object) -> None:
        self.close()

    def _open_socket(self) -> None:
        """On another thread. Nothing is sent yet, so an attempt that is given up leaves no trace."""
        options: dict[str, Any] = {}
        if self.is_version_5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.SessionExpiryInterval, properties.ReceiveMaximum = _NEVER_EXPIRES, _RECEIVE_MAXIMUM
            options = {"clean_start": False, "properties": properties}
        self._client.connect(self._broker.host, self._broker.port, self._settings.mqtt.keepalive_s, **options)

    def close(self) -> None:
        if self._ended_because is None:
            self._client.disconnect()
            self.flush()
        self.abort("the daemon closed it")

    def abort(self, reason: str) -> None:
        self._ended_because = self._ended_because or reason
        self._on_socket_close()
        if opened := self._client.socket():
            opened.close()
        self._tell()

    @property
    def is_open(self) -> bool:
        return self._ended_because is None

    def check(self) -> None:
        """Raises MqttError once the connection is gone."""
        if self._ended_because is not None:
            raise MqttError(f"the connection ended: {self._ended_because}")

    def publish(self, message: Outgoing) -> int:
        """Like the next three, it sends nothing before `flush`. It returns the packet id."""
        return self._client.publish(*message).mid

    def subscribe(self, filters: list[tuple[str, int]]) -> int:
        return self._client.subscribe(filters)[1] or 0

    def unsubscribe(self, filters: list[str]) -> int:
        return self._client.unsubscribe(filters)[1] or 0

    def acknowledge(self, receipt: int) -> None:
        self._client.ack(receipt, 1)

    async def answer_to(self, number: int) -> Sequence[ReasonCode]:
        """Sends what is pending, and waits for the answer to that packet id; 0 stands for the CONNECT."""
        self._awaited[number] = None
        try:
            self.flush()
            async with asyncio.timeout(ANSWER_WITHIN_S):
                while (codes := self._awaited[number]) is None:
                    await self.news()
        except TimeoutError:
            raise MqttError(f"the broker did not answer within {ANSWER_WITHIN_S} s") from None
        finally:
            del self._awaited[number]
        return codes

    async def news(self) -> None:
        self.check()
        self._news.clear()
        await self._news.wait()

    def take(self, count: int) -> list[Incoming]:
        taken = [self.inbox.popleft() for _ in range(count)]
        self.handled += count
        self._inbox_bytes -= sum([len(each.topic) + len(each.payload) for each in taken])
        return taken

    def flush(self) -> None:
        if self._descriptor < 0:
            return
        try:
            has_more = self._client.write()
        except OSError as error:
            self.abort(error.strerror or str(error))
            return
        if has_more != self._awaits_room and self._descriptor >= 0:
            self._awaits_room = has_more
            if has_more:
                self._loop.add_writer(self._descriptor, self.flush)
            else:
                self._loop.remove_writer(self._descriptor)

    def _read(self) -> None:
        is_full = len(self.inbox) >= self._settings.limits.inbox or self._inbox_bytes > _INBOX_BYTES
        if is_full and not self._awaited:
            return
        with self.undisturbed():
            try:
                self._client.read()
            except Exception as error:  # paho raises what it likes for a packet that it cannot parse
                self.abort(f"the broker sent a packet that cannot be read ({error!r})")
            self._tell()

    def _tell(self) -> None:
        self._news.set()
        self.on_news()

    def _keep_alive(self) -> None:
        if self._ended_because is None:
            self._loop.call_later(_KEEPALIVE_CHECK_S, self._keep_alive)
            self._client.loop_misc()
            self.flush()

    def _on_connect(
        self, _c: object, _d: object, flags: paho.ConnectFlags, code: ReasonCode, limits: Properties | None
    ) -> None:
        if code.is_failure:
            self._ended_because = f"the broker refuses the daemon: {code}"
        elif not (getattr(limits, "MaximumQoS", 1) and getattr(limits, "RetainAvailable", 1)):
            self._ended_because = "the daemon needs QoS 1 and retained messages, and the broker lacks one"
        else:
            self.session_present, self.announced = flags.session_present, limits
            self._on_answer(0, ())

    def _on_disconnect(self, _c: object, _d: object, _flags: object, code: ReasonCode, _p: object) -> None:
        is_telling = code.is_failure and str(code) != "Unspecified error"
        self.abort(str(code) if is_telling else "closed by the broker")

    def _on_socket_close(self, *_: object) -> None:
        if self._descriptor >= 0:
            self._loop.remove_reader(self._descriptor)
            self._loop.remove_writer(self._descriptor)
            self._descriptor = -1

    def _on_answer(self, number: int, codes: Sequence[ReasonCode]) -> None:
        if number in self._awaited:
            self._awaited[number] = codes
        else:
            self.on_answer(number, codes)

    def _on_message(self, _client: object, _data: object, message: paho.MQTTMessage) -> None:
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = "(not UTF-8)"
        payload = bytes(message.payload[: self._settings.limits.message_bytes + 1])
        incoming = Incoming(topic, payload, message.retain, message.mid if message.qos else None)
        if topic in self._signal_topics:
            self.signals.append(incoming)
        else:
            self.inbox.append(incoming)
            self._inbox_bytes += len(topic) + len(payload)
