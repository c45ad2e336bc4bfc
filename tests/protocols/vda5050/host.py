"""A host on a real broker that also listens to the VDA 5050 topics."""

from collections import Counter, defaultdict

from tests.protocols.vda5050 import schemas
from tests.protocols.vda5050.hall import actions_of
from tests.support.daemon import Client
from tests.support.mosquitto import wait_until


class Host(Client):
    """Also hears all that passes between the dispatcher and the vehicles."""

    def _subscribe(self, *_):
        self.mqtt.subscribe(
            [(self.root + "jobs/+/status", 1), (self.root + "devices/+/request", 1), ("uagv/#", 0)]
        )

    def open_every_door(self):
        """From now on it answers for the devices too."""

        def answer(topic, body):
            if topic.startswith("devices/") and body["requested"]:
                self.send(
                    topic.removesuffix("request") + "state", {"ready": True, "request_id": body["request_id"]}
                )

        self._on_message = answer

    def vda(self, name, serial=None):
        ending = f"/{serial}/{name}" if serial else f"/{name}"
        return [
            body for topic, body in list(self.heard) if topic.startswith("uagv") and topic.endswith(ending)
        ]

    def submit(self, job, pickup, dropoff, **fields):
        parameters = {"loadId": job} | fields.pop("action_parameters", {})
        self.send(
            "jobs/new",
            {"id": job, "pickup": pickup, "dropoff": dropoff, "action_parameters": parameters} | fields,
        )

    def until_state(self, job, state):
        return self.wait_for(f"jobs/{job}/status", timeout_s=150, state=state)

    def until_vehicle(self, serial, condition):
        return wait_until(
            lambda: [s for s in self.vda("state", serial)[-1:] if condition(s)], f"a state of {serial}"
        )[0]

    def handled(self):
        """By the vehicles' own account: each load's finished actions, with their nodes."""
        loads = {
            action["actionId"]: next(p["value"] for p in action["actionParameters"] if p["key"] == "loadId")
            for order in self.vda("order")
            for action in actions_of(order)
            if action["actionType"] != "startCharging"
        }
        handled = {}
        for state in self.vda("state"):
            for action in state["actionStates"]:
                if action["actionStatus"] == "FINISHED" and action["actionId"] in loads:
                    load = loads.pop(action["actionId"])
                    handled.setdefault(load, []).append((action["actionType"], state["lastNodeId"]))
        return handled

    def nodes_held_twice(self):
        """From the wire alone. A vehicle holds its last node, its base, and what is released in a message
        that it has not yet echoed."""
        held, unechoed, echoed, clashes = {}, defaultdict(dict), set(), []
        for topic, body in self.heard:
            if not (topic.startswith("uagv") and topic.endswith(("/order", "/state"))):
                continue
            serial, key = body["serialNumber"], (body["orderId"], body["orderUpdateId"])
            released = {n["nodeId"] for n in body.get("nodes") or body["nodeStates"] if n["released"]}
            if topic.endswith("/state"):
                held[serial] = released | {body["lastNodeId"]}
                echoed.add(key)
                unechoed[serial].pop(key, None)
            elif key not in echoed:
                unechoed[serial][key] = released
            counts = Counter(n for name, nodes in held.items() for n in nodes.union(*unechoed[name].values()))
            clashes += [(body["timestamp"], node) for node, count in counts.items() if count > 1]
        return clashes

    def check_messages(self):
        """The library reads `instantActions` in place of `actions`, so it gets both where it must obey."""
        for topic, body in self.heard:
            if topic.endswith(("/order", "/instantActions")):
                if "instantActions" in body:
                    assert body["instantActions"] == body["actions"]
                    assert body["actions"][0]["actionType"] in ("cancelOrder", "stopCharging")
                schemas.check(topic, {key: value for key, value in body.items() if key != "instantActions"})


def redirected_orders(orders):
    """The updates whose nodes are not those that the message before had planned."""
    planned, found = {}, []
    for order in orders:
        nodes = {node["sequenceId"]: node["nodeId"] for node in order["nodes"]}
        if any(planned.get(order["orderId"], {}).get(key, name) != name for key, name in nodes.items()):
            found.append(order)
        planned[order["orderId"]] = nodes
    return found
