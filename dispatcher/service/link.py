"""The daemon's connection. All that reaches beneath aiomqtt's public interface is here.

aiomqtt acknowledges a message on receipt, and spends a task on each message in or out. The daemon must
acknowledge only after its journal write, and takes thousands of messages a second.
"""

import asyncio
import ssl
import time
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

import aiomqtt
import paho.mqtt.client as paho

from dispatcher.monitoring.logs import log
from dispatcher.protocols.base import Outgoing
from dispatcher.settings.engine import LimitSettings

_CHUNK_BYTES = 262_144
_DOUBT_S = 0.5
_WINDOW = {paho.MQTTv311: 200, paho.MQTTv5: 20}
"""Unconfirmed messages. An MQTT 5 broker may drop a client that exceeds its limit; Mosquitto's is 20."""


class Incoming(NamedTuple):
    topic: str
    payload: bytes
    """Cut off just past the size limit."""
    retained: bool
    receipt: int | None
    """To be acknowledged."""


class Link:
    def __init__(
        self,
        client: aiomqtt.Client,
        limits: LimitSettings,
        wake: Callable[[], None],
        undisturbed: Callable[[], AbstractContextManager[None]],
    ) -> None:
        """Made before the client connects, since a kept session's messages arrive at once."""
        self._client, self._limits, self._wake = client, limits, wake
        self._undisturbed = undisturbed
        self._inbox: list[Incoming] = []
        self._outbox: deque[Outgoing | int] = deque()
        self._unconfirmed: set[int] = set()
        self._buffer, self._offset, self._may_receive = b"", 0, True
        self._answered_at = 0.0
        self.queued = self.confirmed = 0
        """Counts of QoS 1 messages. A broker confirms them in order."""

        self._paho = mqtt = client._client
        self._window = _WINDOW[mqtt.protocol]
        self._receive, self._send = mqtt._sock_recv, mqtt._sock_send
        self._close = mqtt._sock_close
        self._unsent, self._awaits_room = bytearray(), False
        mqtt.manual_ack_set(True)
        mqtt.max_inflight_messages = 0
        mqtt.on_message, mqtt.on_publish = self._on_message, self._on_publish
        mqtt.disable_logger()

    def start(self) -> None:
        """Takes the socket over from aiomqtt, once connected."""
        self.check()
        socket = self._paho.socket()
        assert socket is not None
        self._paho._sock_recv = self._receive_buffered  # type: ignore[method-assign, assignment]
        self._paho._sock_send = self._send_buffered  # type: ignore[method-assign, assignment]
        self._paho._sock_close = self._close_socket  # type: ignore[method-assign]
        self._paho.on_socket_register_write = lambda *_: None
        self._descriptor = socket.fileno()
        asyncio.get_running_loop().add_reader(self._descriptor, self._read)
        self._client._disconnected.add_done_callback(lambda _: self._wake())

    def check(self) -> None:
        """Raises MqttError once the connection is gone."""
        ended = self._client._disconnected
        if ended.done() or self._paho.socket() is None:
            cause = ended.exception() if ended.done() and not ended.cancelled() else None
            raise aiomqtt.MqttError(f"the connection ended: {cause or 'closed by the broker'}")

    def _fail(self, error: Exception) -> None:
        if not self._client._disconnected.done():
            self._client._disconnected.set_exception(error)

    def _receive_buffered(self, size: int) -> bytes:
        """paho asks for each packet's parts separately, and each system call would give up the GIL."""
        if self._offset == len(self._buffer):
            if not self._may_receive:
                raise BlockingIOError
            self._may_receive = False
            self._buffer, self._offset = self._receive(_CHUNK_BYTES), 0
        data = self._buffer[self._offset : self._offset + size]
        self._offset += len(data)
        return data

    def _read(self) -> None:
        try:
            with self._undisturbed():
                self._fill_inbox()
                self._pump()
        except Exception as error:
            self._fail(error)

    def _fill_inbox(self) -> None:
        mqtt = self._paho
        while len(self._inbox) < self._limits.inbox:
            self._may_receive = True
            while mqtt.loop_read() == paho.MQTT_ERR_SUCCESS and self._offset < len(self._buffer):
                pass
            socket = mqtt.socket()
            has_more = len(self._buffer) == _CHUNK_BYTES or (
                isinstance(socket, ssl.SSLSocket) and socket.pending()
            )
            self._buffer, self._offset = b"", 0
            if socket is None or not has_more:
                break

    def _on_message(self, _client: paho.Client, _data: Any, message: paho.MQTTMessage) -> None:
        payload = bytes(message.payload[: self._limits.message_bytes + 1])
        self._inbox.append(
            Incoming(message.topic, payload, message.retain, message.mid if message.qos else None)
        )
        self._wake()

    def _on_publish(self, _client: paho.Client, _data: Any, number: int, code: Any, _properties: Any) -> None:
        if number in self._unconfirmed:
            self._unconfirmed.remove(number)
            self.confirmed += 1
            self._answered_at = time.monotonic()
            if code.is_failure:
                log.error("publish_refused", reason=str(code))

    def take(self) -> list[Incoming]:
        taken, self._inbox = self._inbox, []
        return taken

    def send(self, messages: Iterable[Outgoing], acknowledge: Iterable[Incoming] = ()) -> None:
        """Acknowledgements go last, so a broker that is slow to take our messages is slow to give us more."""
        for message in messages:
            self._outbox.append(message)
            self.queued += message.qos
        self._outbox.extend(message.receipt for message in acknowledge if message.receipt is not None)
        self._pump()

    @property
    def is_in_doubt(self) -> bool:
        """The broker is slow to confirm, so the vehicles may not have heard what they were told."""
        return bool(self._unconfirmed) and time.monotonic() - self._answered_at > _DOUBT_S

    @property
    def is_drained(self) -> bool:
        return not (self._outbox or self._unconfirmed or self._unsent)

    def _pump(self) -> None:
        mqtt, outbox = self._paho, self._outbox
        while outbox and len(self._unconfirmed) < self._window and mqtt.socket() is not None:
            item = outbox.popleft()
            if isinstance(item, int):
                mqtt.ack(item, 1)
            elif (number := mqtt.publish(*item).mid) and item.qos:
                if not self._unconfirmed:
                    self._answered_at = time.monotonic()
                self._unconfirmed.add(number)
        if mqtt.want_write():
            mqtt.loop_write()
        if self._unsent:
            self._write()

    def _send_buffered(self, data: bytes) -> int:
        """One write for a whole turn is quicker, and a kill cannot fall between a recall and a new offer."""
        self._unsent += data
        return len(data)

    def _write(self) -> None:
        if self._paho.socket() is None:
            return
        loop = asyncio.get_running_loop()
        try:
            del self._unsent[: self._send(bytes(self._unsent[:_CHUNK_BYTES]))]
        except BlockingIOError:
            pass
        except OSError as error:
            self._unsent.clear()
            self._fail(error)
        if self._unsent:
            loop.add_writer(self._descriptor, self._write)
        elif self._awaits_room:
            loop.remove_writer(self._descriptor)
        self._awaits_room = bool(self._unsent)

    def _close_socket(self) -> None:
        if self._awaits_room:
            asyncio.get_running_loop().remove_writer(self._descriptor)
            self._awaits_room = False
        self._close()

    def stop(self) -> None:
        """Gives writing back to aiomqtt, for its disconnect."""
        self._paho._sock_send = self._send  # type: ignore[method-assign]
        self._paho.on_socket_register_write = self._client._on_socket_register_write
        if self._unsent or self._client._disconnected.done():
            self._close_socket()
