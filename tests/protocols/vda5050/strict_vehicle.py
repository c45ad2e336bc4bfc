"""A vehicle of version 2.0, 2.1 or 3.0 that refuses all that the standard lets it refuse."""

import math
from itertools import pairwise

from dispatcher.times import to_iso

V3_ERRORS = {
    "busy": "OTHER_ORDER_ACTIVE", "far": "START_NODE_OUT_OF_RANGE", "old": "OUTDATED_ORDER_UPDATE",
    "cancelled": "ORDER_UPDATE_FOLLOWING_CANCEL", "stitch": "VALIDATION_FAILURE",
    "unable": "MOBILE_ROBOT_NOT_AVAILABLE", "no order": "NO_ORDER_TO_CANCEL",
}  # fmt: skip
V2_ERRORS = dict.fromkeys(V3_ERRORS, "orderUpdateError") | {
    "far": "noRouteError", "unable": "orderError", "no order": "noOrderToCancel"
}  # fmt: skip
ENDED = ("FINISHED", "FAILED")


class StrictVehicle:
    """`cancels` is how it takes a cancel: `obeys`, `ignores`, `hangs` (stays RUNNING) or `keeps horizon`.

    `objection(order)` gives the type and references of the error with which it rejects an order's content.
    `obstacles` are the edges that it cannot pass. `instant_s` says how long an instant action runs.
    """

    speed_mps, action_s = 2.0, 3.0

    def __init__(self, serial, version, layout, node):
        self.serial, self.version, self.v3 = serial, version, version.startswith("3")
        self.prefix = f"uagv/v{version[0]}/acme/{serial}/"
        self.layout, start = layout, layout.nodes[layout.node_index[node]]
        self.x, self.y, self.last_node = start.x, start.y, node
        self.mode, self.battery_pct, self.charging, self.load = "AUTOMATIC", 90.0, False, None
        self.cancels, self.failing, self.refuses, self.is_stuck = "obeys", set(), False, False
        self.extra, self.paused, self.objection, self.obstacles = {}, False, lambda order: None, set()
        self.instant_s, self.keeps_dropped_actions = {}, False
        self.handled, self.visited, self.refusals = [], [], []
        self.reboot()

    def reboot(self):
        self.order_id, self.update_id, self.last_sequence, self.header_id = "", 0, 0, 0
        self.nodes, self.due, self.actions, self.instants, self.errors = [], [], {}, {}, []
        self.timers, self.is_blocked = {}, False
        self.newest = self.base_end = self.cancel_id = None
        self.is_cancelled, self.is_driving, self.has_news, self.told_s, self.worked_s = (
            False,
            False,
            True,
            0,
            0,
        )

    def switch_to(self, mode):
        self.mode, self.has_news, self.due = mode, True, []
        self._clear_order()

    def _clear_order(self):
        self.nodes, self.is_cancelled, self.is_driving = [], True, False
        self.due = [action for action in self.due if self.actions[action["actionId"]][1] == "RUNNING"]
        for entry in self.actions.values():
            if entry[1] not in ENDED and entry[0] not in self.due:
                entry[1] = "FAILED"

    @property
    def is_busy(self):
        return bool(self.nodes) or any(status not in ENDED for _, status in self.actions.values())

    def hear(self, name, body):
        assert body["version"] == self.version
        if name == "order":
            self._check_shape(body)
            if objection := self.objection(body):
                self.refusals.append("content")
                self.add_error(objection[0], orderId=body["orderId"], **objection[1])
            elif why := self._take_order(body):
                self._refuse(why, orderId=body["orderId"], orderUpdateId=str(body["orderUpdateId"]))
        else:
            for action in body["actions"]:
                if action["actionId"] not in self.instants:
                    self._take_instant(action)

    def _refuse(self, why, **references):
        self.refusals.append(why)
        self.add_error((V3_ERRORS if self.v3 else V2_ERRORS)[why], **references)

    def add_error(self, error_type, level="WARNING", **references):
        pairs = [{"referenceKey": key, "referenceValue": value} for key, value in references.items()]
        self.errors.append({"errorType": error_type, "errorLevel": level, "errorReferences": pairs})
        self.has_news = True

    def _check_shape(self, order):
        nodes, roads = order["nodes"], self.layout.edges
        arcs = {(e.start, e.end) for e in roads} | {(e.end, e.start) for e in roads if not e.one_way}
        assert nodes[0]["released"]
        for (start, end), edge in zip(pairwise(nodes), order["edges"], strict=True):
            assert start["sequenceId"] + 1 == edge["sequenceId"] == end["sequenceId"] - 1
            assert edge["released"] == end["released"] <= start["released"]
            is_temporary = start["sequenceId"] == 0 and start["nodeId"] not in self.layout.node_index
            assert is_temporary or (start["nodeId"], end["nodeId"]) in arcs
            assert self.v3 or (edge["startNodeId"], edge["endNodeId"]) == (start["nodeId"], end["nodeId"])

    def _take_order(self, order):
        content, first = (order["nodes"], order["edges"]), order["nodes"][0]
        is_new = order["orderId"] != self.order_id
        if not is_new and order["orderUpdateId"] == self.update_id:
            assert content == self.newest
            return None
        if self.mode != "AUTOMATIC" or self.charging or self.refuses or self.timers:
            return "unable"
        if is_new:
            position = first["nodePosition"]
            reach = position.get("allowedDeviationXY", 0.02)
            if self.is_busy and not (self.cancels == "keeps horizon" and self.is_cancelled):
                return "busy"
            if order["orderUpdateId"] != 0 or first["sequenceId"] != 0:
                return "stitch"
            if math.dist((self.x, self.y), (position["x"], position["y"])) > (
                reach["a"] if isinstance(reach, dict) else reach
            ):
                return "far"
            self.actions, self.nodes, self.is_cancelled, self.cancel_id = {}, [], False, None
            self.is_blocked = False
            self.instants = self.instants if self.v3 else {}
        elif order["orderUpdateId"] < self.update_id:
            return "old"
        elif self.is_cancelled:
            return "cancelled"
        elif first != self.base_end:
            return "stitch"
        kept = [node for node in self.nodes if node["released"]]
        for node in () if self.keeps_dropped_actions else self.nodes[len(kept) :]:
            for action in node["actions"]:
                del self.actions[action["actionId"]]
        self.nodes = kept + order["nodes"][1:]
        for node in order["nodes"][0 if is_new else 1 :]:
            self.actions |= {action["actionId"]: [action, "WAITING"] for action in node["actions"]}
        self.order_id, self.update_id, self.newest = order["orderId"], order["orderUpdateId"], content
        self.base_end = [node for node in order["nodes"] if node["released"]][-1]
        self.errors, self.has_news = [error for error in self.errors if error["errorLevel"] == "FATAL"], True
        if is_new:
            self._reach(first)
        return None

    def _take_instant(self, action):
        kind, status = action["actionType"], "FINISHED"
        if kind in self.failing:
            status = "FAILED"
        elif kind in ("startPause", "stopPause"):
            self.paused = kind == "startPause"
        elif kind == "cancelOrder":
            if self.cancels == "ignores":
                return
            named = {each["key"]: each["value"] for each in action.get("actionParameters", [])}
            if not self.is_busy or named.get("orderId", self.order_id) != self.order_id:
                status = "FAILED"
                self._refuse("no order", actionId=action["actionId"])
            else:
                horizon = [node for node in self.nodes if not node["released"]]
                self._clear_order()
                self.nodes = horizon if self.cancels == "keeps horizon" else []
                status, self.cancel_id = "RUNNING", action["actionId"]
        elif kind == "stopCharging":
            self.charging = False
        elif kind == "clearInstantActions":
            self.instants = {key: entry for key, entry in self.instants.items() if entry[1] not in ENDED}
        if kind in self.instant_s and status != "FAILED":
            status, self.timers[action["actionId"]] = "RUNNING", self.instant_s[kind]
            self.charging |= kind == "stopCharging"
        self.instants[action["actionId"]], self.has_news = [action, status], True

    def _reach(self, node):
        self.last_node, self.last_sequence = node["nodeId"], node["sequenceId"]
        self.due, self.has_news = list(node["actions"]), True
        self.visited.append(self.last_node)

    def advance(self, step_s):
        self.is_driving = False
        if self.charging:
            self.battery_pct = min(100.0, self.battery_pct + step_s)
        for action_id in list(self.timers):
            self.timers[action_id] -= step_s
            if self.timers[action_id] <= 0:
                del self.timers[action_id]
                self.instants[action_id][1], self.charging, self.has_news = "FINISHED", False, True
        if self.is_stuck or self.timers or self.mode != "AUTOMATIC":
            return
        if self.due and not self.paused:
            self._work(self.due[0], step_s)
        elif self.cancel_id in self.instants and self.cancels != "hangs":
            for entry in self.instants.values():
                entry[1] = "FINISHED" if entry[1] == "RUNNING" else entry[1]
            self.cancel_id, self.has_news = None, True
        elif self.nodes and self.nodes[0]["released"] and not (self.paused or self.is_blocked):
            x, y = (self.nodes[0]["nodePosition"][axis] for axis in "xy")
            if self._meets_obstacle(self.nodes[0]["nodeId"], x, y):
                return
            share = min(1.0, self.speed_mps * step_s / max(1e-9, math.dist((x, y), (self.x, self.y))))
            self.x, self.y, self.is_driving = (
                self.x + share * (x - self.x),
                self.y + share * (y - self.y),
                True,
            )
            if share == 1:
                self._reach(self.nodes.pop(0))
                self.is_driving = bool(not self.due and self.nodes and self.nodes[0]["released"])

    def _meets_obstacle(self, node, x, y):
        """An obstacle lies 3 m before the edge's end."""
        behind = next((name for name in reversed(self.visited) if name in self.layout.node_index), None)
        if (behind, node) in self.obstacles and math.dist((x, y), (self.x, self.y)) <= 3:
            self.is_blocked = True
            self.add_error(*(("NODE_UNREACHABLE", "CRITICAL") if self.v3 else ("noRouteError",)), nodeId=node)
        return self.is_blocked

    def _work(self, action, step_s):
        """An action that has begun cannot be interrupted, and a failed one does not stop the vehicle."""
        entry, kind = self.actions[action["actionId"]], action["actionType"]
        if entry[1] == "WAITING":
            entry[1], self.worked_s, self.has_news = "RUNNING", 0, True
        self.worked_s += step_s
        if self.worked_s < self.action_s:
            return
        self.due, self.has_news = self.due[1:], True
        if kind in self.failing or (kind == "pick" and self.load) or (kind == "drop" and not self.load):
            entry[1] = "FAILED"
            self.add_error("actionError", actionId=action["actionId"])
            return
        entry[1] = "FINISHED"
        if kind == "startCharging":
            self.charging = True
        else:
            load_id = {each["key"]: each["value"] for each in action["actionParameters"]}.get("loadId", "?")
            self.load = load_id if kind == "pick" else None
            self.handled.append((kind, load_id, self.last_node))

    def running(self):
        return [action["actionType"] for action, status in self.actions.values() if status == "RUNNING"]

    def header(self, now_s):
        self.header_id += 1
        return {
            "headerId": self.header_id, "timestamp": to_iso(now_s), "version": self.version,
            "manufacturer": "acme", "serialNumber": self.serial,
        }  # fmt: skip

    def state(self, now_s):
        def listed(entries):
            return [
                {"actionId": action["actionId"], "actionType": action["actionType"], "actionStatus": status}
                for action, status in entries.values()
            ]

        self.has_news, self.told_s = False, now_s
        position = {"x": self.x, "y": self.y, "theta": 0, "mapId": "hall"}
        state = self.header(now_s) | {
            "orderId": self.order_id, "orderUpdateId": self.update_id, "lastNodeId": self.last_node,
            "lastNodeSequenceId": self.last_sequence, "driving": self.is_driving, "operatingMode": self.mode,
            "nodeStates": [{k: node[k] for k in ("nodeId", "sequenceId", "released")} for node in self.nodes],
            "edgeStates": [
                {"edgeId": "e", "sequenceId": node["sequenceId"] - 1, "released": node["released"]}
                for node in self.nodes
            ],
            "loads": [{"loadId": self.load}] if self.load else [], "errors": list(self.errors),
            "paused": self.paused,
        }  # fmt: skip
        if self.v3:
            state |= {
                "actionStates": listed(self.actions), "instantActionStates": listed(self.instants),
                "mobileRobotPosition": position | {"localized": True},
                "powerSupply": {"stateOfCharge": self.battery_pct, "charging": self.charging},
                "safetyState": {"activeEmergencyStop": "NONE", "fieldViolation": False},
            }  # fmt: skip
        else:
            state |= {
                "actionStates": listed(self.actions) + listed(self.instants),
                "agvPosition": position | {"positionInitialized": True},
                "batteryState": {"batteryCharge": self.battery_pct, "charging": self.charging},
                "safetyState": {"eStop": "NONE", "fieldViolation": False},
            }  # fmt: skip
        return state | self.extra
