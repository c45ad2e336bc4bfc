"""The real daemon in a process of its own, and a client that watches and talks to it."""

import asyncio
import json
import os
import socket
import subprocess
import threading
from concurrent.futures import Future

import paho.mqtt.client as mqtt

from dispatcher.cli.run import read_site_files
from dispatcher.files.tables.reader import TableOptions
from dispatcher.service import daemon as service
from dispatcher.settings.site import Settings
from tests.support.commands import DISPATCHER
from tests.support.forking import Fork
from tests.support.mosquitto import wait_until


class Daemon:
    """`settings` is TOML. HTTP is off unless the flags say otherwise."""

    def __init__(self, folder, broker_url, layout, *flags, settings="", site="test", env=None, name="daemon"):
        folder.mkdir(parents=True, exist_ok=True)
        self.data_dir, self.log, self.config = (
            folder / "data",
            folder / f"{name}.log",
            folder / f"{name}.toml",
        )
        self.config.write_text(settings)
        self.env = {**os.environ, **(env or {})}
        self.command = [*DISPATCHER, "run", "--config", self.config, "--layout", layout, "--site", site]
        self.command += ["--data-dir", self.data_dir, "--http", "off", *map(str, flags)]
        self.command += ["--broker", broker_url] if broker_url else []
        self.process, self._events, self._read_bytes = None, [], 0
        self.log.touch()

    def events(self, name=None):
        """Its log lines so far."""
        with self.log.open("rb") as log:
            log.seek(self._read_bytes)
            whole_lines = log.read().rpartition(b"\n")[0]
        self._read_bytes += len(whole_lines)
        self._events += [
            json.loads(line) for line in whole_lines.splitlines() if line[:1] + line[-1:] == b"{}"
        ]
        return [event for event in self._events if name in (None, event["event"])]

    def start(self, wait=True, **options):
        before = len(self.events("daemon_online"))
        # A benchmark measures the memory of a fresh process, and some tests wrap the command in a script.
        if "PYTEST_CURRENT_TEST" in os.environ and self.command[:3] == DISPATCHER and not options:
            self.process = Fork(self.command[3:], self.log, self.log, self.env)
        else:
            with self.log.open("ab") as log:
                self.process = subprocess.Popen(self.command, stdout=log, stderr=log, env=self.env, **options)
        if wait:
            self.wait_for("daemon_online", before + 1)
        return self

    def wait_for(self, name, count=1):
        def logged():
            has_ended = self.process.poll() is not None
            found = self.events(name)[count - 1 :]
            assert found or not has_ended, self.log.read_text()[-3000:]
            return found

        return wait_until(logged, f"the log line {name}")[0]

    def stop(self):
        self.process.terminate()
        assert self.process.wait(30) == 0, self.log.read_text()[-3000:]

    def kill(self):
        self.process.kill()
        self.process.wait(30)

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.kill()
            raise

    def __exit__(self, *_):
        self.kill()


class ThreadDaemon:
    """The same daemon on a thread of the test's process, which saves the seconds of starting Python."""

    def __init__(self, logbook, folder, broker_url, layout, **settings):
        given = {"site": "test", "http": "off", "data_dir": folder / "data", "broker": broker_url}
        self.settings = Settings.model_validate(given | {"layout": layout} | settings)
        self._logbook, self._thread = logbook, None

    def events(self, name=None):
        return self._logbook.lines(name)

    def start(self, wait=True):
        def read_files():
            return read_site_files(self.settings, TableOptions())

        async def run():
            self.loop = asyncio.get_running_loop()
            self.loop.set_exception_handler(lambda _, context: self.loop_errors.append(context))
            running.set()
            try:
                self.ended.set_result(await self.daemon.run())
            except Exception as error:
                self.ended.set_exception(error)

        before, running = len(self.events("daemon_online")), threading.Event()
        self.daemon = service.Daemon(self.settings, *read_files(), read_files)
        self.ended, self.loop_errors = Future(), []
        self._thread = threading.Thread(target=asyncio.run, args=[run()], daemon=True)
        self._thread.start()
        running.wait()
        if wait:
            self.wait_for("daemon_online", before + 1)
        return self

    def wait_for(self, name, count=1):
        def logged():
            has_ended = self.ended.done()
            found = self.events(name)[count - 1 :]
            assert found or not has_ended or self.ended.result(), "the daemon has stopped"
            return found

        return wait_until(logged, f"the log line {name}")[0]

    def call(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self.loop).result(60)

    def submit(self, topic, body):
        return self.call(self.daemon.requests.submit(topic, json.dumps(body).encode()))

    def problems(self):
        """As `/readyz` lists them."""

        async def read():
            return self.daemon.monitor.readiness()

        readiness = self.call(read())
        assert not (readiness["ready"] and readiness["problems"])
        return readiness["problems"]

    def stop(self):
        if not self.ended.done():
            self.loop.call_soon_threadsafe(self.daemon.stop)
            self.ended.result(60)
        self._thread.join(60)
        assert not self.loop_errors

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.stop()
            raise

    def __exit__(self, *_):
        self.stop()


class Client:
    """Hears all that the dispatcher says. Topics are given without the site's prefix."""

    TOPICS = ("vehicles/+/assignment", "jobs/+/status", "errors", "status")

    def __init__(self, port, site="test", on_message=None, client_id="", prepare=None):
        self.root = f"dispatch/v1/{site}/"
        self.heard = []
        self._on_message = on_message
        self._subscribed = threading.Event()
        self.mqtt = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, client_id, clean_session=not client_id)
        self.mqtt.on_connect, self.mqtt.on_message = self._subscribe, self._hear
        self.mqtt.on_subscribe = lambda *_: self._subscribed.set()
        self.mqtt.reconnect_delay_set(0.1, 0.5)
        if prepare:
            prepare(self.mqtt)
        self.mqtt.connect("127.0.0.1", port)
        self.mqtt.loop_start()
        assert self._subscribed.wait(30)

    def _subscribe(self, *_):
        self.mqtt.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.mqtt.subscribe([(self.root + topic, 1) for topic in self.TOPICS])

    def _hear(self, _client, _data, message):
        if message.payload:
            topic, body = message.topic.removeprefix(self.root), json.loads(message.payload)
            self.heard.append((topic, body))
            if self._on_message:
                self._on_message(topic, body)

    def send(self, topic, body, qos=1, retain=False):
        payload = body if isinstance(body, bytes) else json.dumps(body)
        return self.mqtt.publish(self.root + topic, payload, qos, retain)

    def on(self, topic):
        return [body for heard, body in list(self.heard) if heard == topic]

    def wait_for(self, topic, timeout_s=60, **expected):
        """The first message on the topic with these fields."""

        def found():
            return [body for body in self.on(topic) if expected.items() <= body.items()]

        return wait_until(found, f"{expected} on {topic}", timeout_s)[0]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.mqtt.disconnect()
        self.mqtt.loop_stop()
