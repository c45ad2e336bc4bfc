"""Vehicles that report only when they must, which leaves the machine to the daemon."""

import json
import time

import psutil

from benchmarks.bare_service import ROOT
from benchmarks.wire import Probe
from dispatcher.files.layouts.formats import write_layout
from tests.support.daemon import Daemon

_SETTINGS = "[timeouts]\nsilence_s = 3600\naccept_s = 3600\nsolve_s = 60"


def patient_daemon(folder, broker, layout):
    write_layout(layout, folder / "layout.json")
    return Daemon(folder, broker.url, folder / "layout.json", settings=_SETTINGS)


class QuietFleet(Probe):
    def __init__(self, port, daemon):
        super().__init__(port)
        self.daemon = daemon

    def send(self, topic, **body):
        self.client.publish(ROOT + topic, json.dumps(body), 1)

    def wait_until(self, condition, every_s=0.0):
        deadline = time.monotonic() + 1800
        while not condition():
            self.client.loop(0.1)
            self.idle(every_s)
            is_running = self.daemon.process.poll() is None
            assert is_running and time.monotonic() < deadline, self.daemon.log.read_text()[-2000:]

    def in_batches(self, items, event):
        """Yields the items at the pace at which the daemon logs this event for them."""
        for number, item in enumerate(items, 1):
            yield item
            if number % 1000 == 0 or number == len(items):
                least = number if number == len(items) else number - 1000
                self.wait_until(lambda least=least: self.logged(event) >= least, 0.5)

    def logged(self, event):
        return len(self.daemon.events(event))

    def daemon_cpu_s(self):
        return sum(psutil.Process(self.daemon.process.pid).cpu_times()[:2])
