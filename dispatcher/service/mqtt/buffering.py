"""The only code that relies on private parts of paho. `python -m benchmarks.wire buffers` shows its worth."""

import paho.mqtt.client as paho

_CHUNK_BYTES = 262_144


class BufferedClient(paho.Client):
    """paho makes three system calls for each packet in and one for each packet out. This makes one in all."""

    _received, _offset, _may_receive = b"", 0, False
    _unsent: bytearray | None = None

    def read(self) -> None:
        """Handles the packets that one read of the socket brings."""
        self._may_receive = True
        while self.loop_read() == paho.MQTT_ERR_SUCCESS and self._offset < len(self._received):
            pass

    def write(self) -> bool:
        """Returns whether something is left to write."""
        if self.want_write():
            self.loop_write()
        if self._unsent and self.socket():
            try:
                del self._unsent[: super()._sock_send(bytes(self._unsent[:_CHUNK_BYTES]))]
            except BlockingIOError:
                return True
        return bool(self._unsent) or self.want_write()

    def _sock_recv(self, bufsize: int) -> bytes:
        if self._offset == len(self._received):
            if not self._may_receive:
                raise BlockingIOError
            self._may_receive = False
            self._received, self._offset = super()._sock_recv(_CHUNK_BYTES), 0
        data = self._received[self._offset : self._offset + bufsize]
        self._offset += len(data)
        return data

    def _sock_send(self, buf: bytes | bytearray) -> int:
        if not self._unsent and not self.want_write():  # a lone packet, such as the DISCONNECT
            return super()._sock_send(buf)
        if self._unsent is None:
            self._unsent = bytearray()
        self._unsent += buf
        return len(buf)
