"""The engine, the protocol and strict vehicles on simulated time, joined as the daemon joins them."""

import copy
import heapq
import json
from collections import deque
from itertools import count

from dispatcher.core.engine import Engine
from dispatcher.core.model import events
from dispatcher.core.model.decisions import Assignment, Clearance, JobStatus, Notice
from dispatcher.core.model.specs import JobSpec
from dispatcher.files.layouts.formats import read_layout
from dispatcher.layout.roads import Router
from dispatcher.policies.registry import make_policy
from dispatcher.protocols.vda5050.protocol import Vda5050Protocol
from dispatcher.settings.site import Settings
from tests.protocols.vda5050 import schemas
from tests.protocols.vda5050.strict_vehicle import StrictVehicle
from tests.support.shared import ROOT

EXAMPLE = ROOT / "config" / "vda5050-hall"
LAYOUT = read_layout(EXAMPLE / "layout.json")
STEP_S = 0.25


class Hall:
    """`network(topic, body)` gives the delays with which a message arrives: none if it is lost."""

    def __init__(self, version="2.1.0", layout=LAYOUT, listed=(), **settings):
        self.settings = Settings.model_validate({"policy": "hungarian-im", "vda5050": {}} | settings)
        self.version, self.layout, self.listed = version, layout, list(listed)
        self.now_s, self.vehicles, self.stored = 1_800_000_000.0, {}, {}
        self.sent, self.decisions, self.states = [], [], {}
        self.device_requests, self.device_messages = {}, []
        self.network, self.checks_schemas = lambda topic, body: [0], True
        self._in_flight, self._numbers, self.engine = [], count(), None
        self.restart()

    def restart(self, down_s=0, layout=None):
        """Only what the journal holds is kept, and what vehicles say meanwhile is lost."""
        self.protocol = None
        self.run(down_s)
        snapshot, router = (
            self.engine and copy.deepcopy(self.engine.snapshot()),
            Router(layout or self.layout),
        )
        self.engine = Engine(router, self.settings.for_engine(), self.listed, snapshot)
        self.policy, started_s = make_policy(self.settings.policy, self.settings), self.now_s
        self.protocol = Vda5050Protocol(
            self.settings, router, self.listed, dict(self.stored), lambda: self.now_s - started_s
        )
        self.apply(events.Resumed(self.now_s, layout is not None))
        present = [each.assignment for each in self.engine.fleet.vehicles.values() if each.assignment]
        self._settle([], self.protocol.resume(present, self.now_s))

    def add(self, serial, node, version=None, **traits):
        vehicle = self.vehicles[serial] = StrictVehicle(serial, version or self.version, self.layout, node)
        vars(vehicle).update(traits)
        self.run(2 * STEP_S)
        return vehicle

    def submit(self, job, pickup, dropoff, **fields):
        fields["action_parameters"] = {"loadId": job} | fields.get("action_parameters", {})
        self.apply(events.JobSubmitted(self.now_s, JobSpec(job, pickup, dropoff, **fields)))

    def cancel(self, job):
        self.apply(events.CancelRequested(self.now_s, job))

    def resolve(self, job, action, **places):
        self.apply(events.JobResolved(self.now_s, job, action, **places))

    def update(self, job, **fields):
        self.apply(events.JobUpdated(self.now_s, JobSpec(job, **({"pickup": ""} | fields)), tuple(fields)))

    def command(self, serial, action, place=None):
        self.apply(events.VehicleCommanded(self.now_s, serial, action, place))

    def command_site(self, action, **target):
        self.apply(events.SiteCommanded(self.now_s, action, **target))

    def answer_for(self, device, **body):
        body = {"ready": True, "request_id": self.device_requests[device]["request_id"]} | body
        self.receive(f"dispatch/v1/{self.settings.site}/devices/{device}/state", body)

    def apply(self, event):
        self._settle(self.engine.apply(event))

    def receive(self, topic, body, retained=False):
        payload = body if isinstance(body, bytes) else json.dumps(body).encode()
        self._settle([], self.protocol.receive(topic, payload, retained, self.now_s))

    def _settle(self, decisions, reaction=None):
        reports, messages = deque(), []

        def note(reaction):
            reports.extend(reaction.reports)
            messages.extend(reaction.messages)
            self.decisions += reaction.notices

        if reaction:
            note(reaction)
        for _ in range(100):
            self.decisions += decisions
            for decision in decisions:
                if isinstance(decision, Assignment):
                    note(self.protocol.assign(decision, self.now_s))
                elif isinstance(decision, Clearance):
                    self.protocol.clear(decision)
                elif isinstance(decision, JobStatus):
                    self.states[decision.job] = decision
            if not reports and (released := self.protocol.release(self.now_s)):
                note(released)
            if not reports:
                break
            decisions = self.engine.apply(reports.popleft())
        else:
            raise AssertionError("the engine and the protocol answer each other without end")
        self.stored = {k: v for k, v in (self.stored | self.protocol.take_changes()).items() if v is not None}
        for message in messages:
            body = json.loads(message.payload)
            if message.topic.startswith("dispatch/"):
                assert (message.qos, message.retain) == (1, True)
                self.device_requests[message.topic.split("/")[-2]] = body
                self.device_messages.append(body)
                continue
            assert (message.qos, message.retain) == (0, False)
            if self.checks_schemas:
                schemas.check(message.topic, body)
            self.sent.append((message.topic, body))
            self._post(message.topic, body)

    def _post(self, topic, body):
        for delay_s in self.network(topic, body):
            heapq.heappush(self._in_flight, (self.now_s + delay_s, next(self._numbers), topic, body))

    def step(self):
        self.now_s += STEP_S
        for vehicle in self.vehicles.values():
            vehicle.advance(STEP_S)
            if vehicle.has_news or self.now_s - vehicle.told_s >= 30:
                self._post(vehicle.prefix + "state", vehicle.state(self.now_s))
        while self._in_flight and self._in_flight[0][0] <= self.now_s:
            *_, topic, body = heapq.heappop(self._in_flight)
            *_, serial, name = topic.split("/")
            if name == "state" and self.protocol:
                self.receive(topic, body)
            elif name != "state" and serial in self.vehicles:
                self.vehicles[serial].hear(name, body)
        if self.protocol:
            self.apply(events.Tick(self.now_s))
            self._settle([], self.protocol.tick(self.now_s))
            if self.engine.wants_epoch:
                self._settle(self.engine.run_epoch(self.now_s, self.policy))
            while self.engine.next_round_s <= self.now_s:
                self.apply(events.TrafficRound(self.now_s))

    def run(self, span_s):
        for _ in range(round(span_s / STEP_S)):
            self.step()

    def until(self, condition, within_s=300):
        deadline_s = self.now_s + within_s
        while not condition():
            assert self.now_s < deadline_s, "\n".join(map(str, self.decisions[-12:]))
            self.step()

    def until_state(self, job, state, within_s=300):
        self.until(lambda: self.states[job].state == state, within_s)
        return self.states[job]

    def job(self, job):
        return self.engine.fleet.jobs[job]

    def why_unavailable(self, serial):
        return self.engine.fleet.vehicles[serial].why_unavailable()

    def changes(self, job):
        statuses = [each for each in self.decisions if isinstance(each, JobStatus) and each.job == job]
        return [status.change for status in statuses if status.change not in ("queued", "waiting")]

    def notices(self, name):
        return [each for each in self.decisions if isinstance(each, Notice) and each.name == name]

    def orders(self, serial):
        return [body for topic, body in self.sent if topic.endswith(f"/{serial}/order")]

    def instants(self, serial, action_type):
        bodies = [body for topic, body in self.sent if topic.endswith(f"/{serial}/instantActions")]
        return [body for body in bodies if body["actions"][0]["actionType"] == action_type]

    def lose(self, is_lost):
        self.network = lambda topic, body: [] if is_lost(topic, body) else [0]

    def mend_network(self):
        self.lose(lambda topic, body: False)


def actions_of(order, released=True):
    nodes = [node for node in order["nodes"] if node["released"] or not released]
    return [action for node in nodes for action in node["actions"]]


def parameter_of(order, key):
    actions = actions_of(order, released=False)
    return [each["value"] for a in actions for each in a.get("actionParameters", ()) if each["key"] == key]


def route_of(order):
    """Horizon nodes are in brackets."""
    return " ".join(node["nodeId"] if node["released"] else f"({node['nodeId']})" for node in order["nodes"])
