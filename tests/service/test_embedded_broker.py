"""No client of the embedded broker can keep the daemon from stopping."""

import json
import socket
import threading
from contextlib import contextmanager, suppress

import pytest

from tests.support.daemon import Client, Daemon
from tests.support.street import street_file

CONNECT = b"\x10\x0d\x00\x04MQTT\x04\x02\x00\x3c\x00\x01c"
SUBSCRIBE_TO_NEWS = b"\x82\x17\x00\x01\x00\x12dispatch/v1/test/n\x00"
PUBLISH = b"\x32\x06\x00\x01t\x00\x01x"


@contextmanager
def client_that_reads_nothing(port):
    with socket.create_connection(("127.0.0.1", port)) as line, Client(port) as sender:
        for packet, answer in ((CONNECT, b"\x20"), (SUBSCRIBE_TO_NEWS, b"\x90")):
            line.sendall(packet)
            assert line.recv(16).startswith(answer)
        for _ in range(20):
            sender.send("n", bytes(1_000_000)).wait_for_publish(30)
        yield


@contextmanager
def client_that_never_pauses(port):
    def talk():
        with suppress(OSError):
            while True:
                line.sendall(PUBLISH * 100)

    with socket.create_connection(("127.0.0.1", port)) as line:
        line.sendall(CONNECT)
        assert line.recv(16).startswith(b"\x20")
        threading.Thread(target=talk, daemon=True).start()
        assert line.recv(16).startswith(b"\x40")
        yield


@pytest.mark.parametrize("client", [client_that_reads_nothing, client_that_never_pauses])
def test_the_daemon_stops_cleanly_beside_a(client, tmp_path):
    with Daemon(tmp_path, None, street_file(tmp_path), settings="mqtt.embedded_port = 0") as daemon:
        port = int(daemon.wait_for("daemon_online")["broker"].rpartition(":")[2])
        with client(port):
            daemon.stop()
    assert json.loads(daemon.log.read_text().splitlines()[-1])["event"] == "daemon_stopped"
