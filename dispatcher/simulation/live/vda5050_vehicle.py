"""A simulated vehicle that speaks VDA 5050 2.1. It drives its base, and never looks out for others."""

import math
from collections import deque
from typing import Any, TypeAlias

from dispatcher.layout.model import Node
from dispatcher.times import to_iso

Json: TypeAlias = dict[str, Any]

_MANUFACTURER = "simulated"
_KEPT_INSTANT_ACTIONS = 8


class Vda5050Vehicle:
    """It trusts its fleet controller: an order that it cannot take is ignored, and no error is raised."""

    def __init__(self, serial: str, start: Node, speed_mps: float, action_s: float) -> None:
        self.serial, self.topic = serial, f"uagv/v2/{_MANUFACTURER}/{serial}/"
        self.has_news = True
        self._speed_mps, self._action_s = speed_mps, action_s
        self._x, self._y, self._theta, self._map_id = start.x, start.y, 0.0, start.map_id or "map"
        self._last: Json = {"nodeId": start.id, "sequenceId": 0}
        self._order_id, self._update_id, self._header_id = "", 0, 0
        self._nodes: list[Json] = []
        self._actions: dict[str, Json] = {}
        self._instants: deque[Json] = deque(maxlen=_KEPT_INSTANT_ACTIONS)
        self._due: deque[Json] = deque()
        self._worked_s = 0.0
        self._is_loaded = self._is_paused = False

    @property
    def is_driving(self) -> bool:
        return bool(self._nodes and self._nodes[0]["released"] and not (self._due or self._is_paused))

    def take_order(self, order: Json) -> None:
        first, *rest = order["nodes"]
        self.has_news, is_new = True, order["orderId"] != self._order_id
        if (self._nodes or self._due) if is_new else order["orderUpdateId"] <= self._update_id:
            return
        self._order_id, self._update_id = order["orderId"], order["orderUpdateId"]
        for node in self._nodes:
            for action in () if node["released"] else node["actions"]:
                del self._actions[action["actionId"]]
        self._nodes = [node for node in self._nodes if node["released"]] + rest
        if is_new:
            self._actions = {}
        for node in order["nodes"] if is_new else rest:
            self._actions |= {each["actionId"]: _status(each, "WAITING") for each in node["actions"]}
        if is_new:
            self._reach(first)

    def take_instant_actions(self, message: Json) -> None:
        for action in message["actions"]:
            if action["actionType"] == "cancelOrder":
                self._nodes, self._worked_s = [], 0.0
                self._due.clear()
                for each in self._actions.values():
                    each["actionStatus"] = "FINISHED" if each["actionStatus"] == "FINISHED" else "FAILED"
            elif action["actionType"] in ("startPause", "stopPause"):
                self._is_paused = action["actionType"] == "startPause"
            self._instants.append(_status(action, "FINISHED"))
            self.has_news = True

    def advance(self, span_s: float) -> None:
        while span_s > 0 and not self._is_paused and (self._due or self.is_driving):
            span_s -= self._work(span_s) if self._due else self._drive(span_s)

    def _work(self, span_s: float) -> float:
        """Returns the time that it took."""
        action, left_s = self._due[0], self._action_s - self._worked_s
        self.has_news |= action["actionStatus"] == "WAITING" or left_s <= span_s
        if left_s > span_s:
            action["actionStatus"], self._worked_s = "RUNNING", self._worked_s + span_s
            return span_s
        self._due.popleft()
        action["actionStatus"], self._worked_s = "FINISHED", 0.0
        self._is_loaded = {"pick": True, "drop": False}.get(action["actionType"], self._is_loaded)
        return left_s

    def _drive(self, span_s: float) -> float:
        position = self._nodes[0]["nodePosition"]
        dx, dy = position["x"] - self._x, position["y"] - self._y
        self._theta, left_s = math.atan2(dy, dx), math.hypot(dx, dy) / self._speed_mps
        if left_s > span_s:
            self._x, self._y = self._x + dx * span_s / left_s, self._y + dy * span_s / left_s
            return span_s
        self._x, self._y, self._map_id = position["x"], position["y"], position["mapId"]
        self._reach(self._nodes.pop(0))
        return left_s

    def _reach(self, node: Json) -> None:
        self._last, self.has_news = node, True
        self._due.extend(self._actions[action["actionId"]] for action in node["actions"])

    def state(self, now_s: float) -> Json:
        self.has_news, self._header_id = False, self._header_id + 1
        position = {"x": round(self._x, 3), "y": round(self._y, 3), "theta": round(self._theta, 3)}
        return {
            "headerId": self._header_id,
            "timestamp": to_iso(now_s),
            "version": "2.1.0",
            "manufacturer": _MANUFACTURER,
            "serialNumber": self.serial,
            "orderId": self._order_id,
            "orderUpdateId": self._update_id,
            "lastNodeId": self._last["nodeId"],
            "lastNodeSequenceId": self._last["sequenceId"],
            "nodeStates": [
                {key: n[key] for key in ("nodeId", "sequenceId", "released")} for n in self._nodes
            ],
            "edgeStates": [
                {"edgeId": n["nodeId"], "sequenceId": n["sequenceId"] - 1, "released": n["released"]}
                for n in self._nodes
            ],
            "actionStates": [*self._actions.values(), *self._instants],
            "agvPosition": position | {"mapId": self._map_id, "positionInitialized": True},
            "driving": self.is_driving,
            "paused": self._is_paused,
            "loads": [{}] if self._is_loaded else [],
            "batteryState": {"batteryCharge": 100, "charging": False},
            "operatingMode": "AUTOMATIC",
            "errors": [],
            "safetyState": {"eStop": "NONE", "fieldViolation": False},
        }


def _status(action: Json, status: str) -> Json:
    return {"actionId": action["actionId"], "actionType": action["actionType"], "actionStatus": status}
