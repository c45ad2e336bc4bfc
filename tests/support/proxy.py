"""A loopback proxy whose connections can be cut or frozen."""

import socket
import threading
from contextlib import suppress


class Proxy:
    def __init__(self, target_port, hangs_up_on=None):
        """`hangs_up_on`: bytes that end the connection, as a topic does that a broker cannot take."""
        self.hangs_up_on = hangs_up_on
        self._target_port, self._sockets, self._frozen = target_port, [], set()
        self._server = socket.create_server(("127.0.0.1", 0))
        self.url = f"mqtt://127.0.0.1:{self._server.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._server.accept()
                far = socket.create_connection(("127.0.0.1", self._target_port))
                self._sockets += [near, far]
                for pair in ((near, far), (far, near)):
                    threading.Thread(target=self._relay, args=pair, daemon=True).start()

    def _relay(self, source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                if self.hangs_up_on and self.hangs_up_on in data:
                    self.cut()
                elif source not in self._frozen:
                    sink.sendall(data)
            if source not in self._frozen:
                sink.shutdown(socket.SHUT_RDWR)

    def freeze(self):
        """The present connections swallow everything, and neither end is told."""
        self._frozen.update(self._sockets)

    def cut(self):
        for each in self._sockets:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._server.shutdown(socket.SHUT_RDWR)
        self.cut()
        for each in (self._server, *self._sockets):
            each.close()
