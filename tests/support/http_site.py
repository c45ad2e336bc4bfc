"""The real daemon's HTTP server in a thread of this process. Its broker is never there, so no epoch runs."""

import asyncio
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from dispatcher.monitoring.monitor import Monitor
from dispatcher.service.daemon import Daemon
from dispatcher.settings.site import Settings
from dispatcher.web.backend import Backend
from tests.support.mosquitto import free_port, wait_until
from tests.support.street import street
from tests.support.watching import fetch

OPERATOR_TOKEN = "operator-4711"
OPERATOR = {"Authorization": f"Bearer {OPERATOR_TOKEN}"}


def bare_backend(engine, **parts):
    """For the routes that need no journal."""
    usual = {"monitor": Monitor(engine), "now_s": lambda: 0, "find_job": engine.fleet.jobs.get}
    return Backend(**usual | parts, journal=None, submit=None, report=None, may_write=None)


class HttpSite:
    def __init__(self, daemon, loop):
        self.daemon, self.url, self._loop = daemon, daemon.http_url, loop

    def get(self, path, **headers):
        return fetch(self.url, path, **headers)

    def post(self, topic, body, headers=OPERATOR):
        body = json.dumps(body) if isinstance(body, dict) else body
        return fetch(self.url, f"/api/{topic}", "POST", body, **headers)

    def report(self, vehicle, **state):
        sent = self.daemon.requests.submit(f"vehicles/{vehicle}/state", json.dumps(state).encode())
        asyncio.run_coroutine_threadsafe(sent, self._loop).result(60)


@contextmanager
def http_site(folder, **settings):
    usual = {"data_dir": folder, "http": "127.0.0.1:0", "web": {"operator_token": OPERATOR_TOKEN}}
    daemon = Daemon(Settings(**usual | settings, broker=f"mqtt://127.0.0.1:{free_port()}"), street(), [])
    with asyncio.Runner(loop_factory=asyncio.new_event_loop) as runner, ThreadPoolExecutor(1) as thread:
        loop = runner.get_loop()
        running = thread.submit(loop.run_until_complete, daemon.run())
        try:
            wait_until(lambda: daemon.http_url or running.done(), "the HTTP server")
            yield HttpSite(daemon, loop)
        finally:
            loop.call_soon_threadsafe(daemon.stop)
            running.result(60)
