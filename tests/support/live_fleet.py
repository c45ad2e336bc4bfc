"""Vehicles that speak the native protocol and share no code with the product."""

import threading
import time
from collections import Counter

from tests.support.daemon import Client


class LiveFleet:
    """Each vehicle drives for `drive_s` and works for `work_s`. `performed` counts the work really done."""

    def __init__(self, port, nodes, drive_s=0.02, work_s=0.02, heartbeat_s=0.5, **client_options):
        self.states = {name: {"status": "idle", "node": node} for name, node in nodes.items()}
        self.performed = Counter()
        self.loads = []
        self._drive_s, self._work_s, self._heartbeat_s = drive_s, work_s, heartbeat_s
        self._jobs, self._due, self._seq, self._said = {}, {}, {}, {}
        self._lock, self._ended = threading.Lock(), threading.Event()
        self.client = Client(port, on_message=self._hear, **client_options)
        self._thread = threading.Thread(target=self._drive, daemon=True)
        self._thread.start()

    def _hear(self, topic, body):
        name = topic.split("/")[1] if topic.endswith("/assignment") else None
        with self._lock:
            if name in self.states and body["seq"] > self._seq.get(name, -1):
                self._seq[name], self._jobs[name] = body["seq"], body["job"]
                if self.states[name]["status"] != "working":
                    self._set_off(name)

    def _set_off(self, name):
        job = self._jobs.get(name)
        if job is None or job["id"] == self.states[name].get("done"):
            self._due.pop(name, None)
            self._report(name, status="idle", job=None)
        else:
            self._due[name] = (time.monotonic() + self._drive_s, job)
            self._report(name, status="moving", job=job["id"])

    def _report(self, name, **changes):
        self.states[name].update(changes)
        self._said[name] = time.monotonic()
        self.client.send(f"vehicles/{name}/state", self.states[name], qos=0)

    def _drive(self):
        while not self._ended.wait(0.005):
            with self._lock:
                now = time.monotonic()
                for name, state in self.states.items():
                    due, job = self._due.get(name, (now + 1, None))
                    if due <= now and state["status"] == "moving":
                        self.performed[job["id"]] += 1
                        self.loads.append((name, job))
                        self._due[name] = (now + self._work_s, job)
                        self._report(name, status="working", node=job["pickup"])
                    elif due <= now:
                        state.update(done=job["id"], node=job["dropoff"] or job["pickup"])
                        self._set_off(name)
                    elif now - self._said.get(name, 0) > self._heartbeat_s:
                        self._report(name)

    def finished(self, state="done"):
        return {
            body["id"]
            for topic, body in list(self.client.heard)
            if body.get("state") == state and "id" in body
        }

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._ended.set()
        self._thread.join()
        self.client.__exit__()
