"""Orders and instant actions in the vehicle's own version. Every optional field binds it, so few are sent."""

from itertools import pairwise
from typing import Any, TypeAlias

from pydantic_core import to_json

from dispatcher.protocols.base import Outgoing
from dispatcher.protocols.vda5050.memory import Memory, Order, Step
from dispatcher.times import to_iso

Json: TypeAlias = dict[str, Any]


def is_v3(memory: Memory) -> bool:
    return memory.version.lstrip("vV").startswith("3")


def order_message(memory: Memory, order: Order, now_s: float) -> Outgoing:
    v3, span = is_v3(memory), range(order.first, order.last + 1)
    body = {
        "orderId": order.id,
        "orderUpdateId": order.update_id,
        "nodes": [_node(order, index, v3) for index in span],
        "edges": [_edge(order, start, end, v3) for start, end in pairwise(span)],
    }
    return _message(memory, "order", body, now_s)


def instant_message(
    memory: Memory, action_type: str, action_id: str, parameters: Json, now_s: float, *, old_key: bool
) -> Outgoing:
    actions = [_action(action_type, action_id, "NONE", parameters)]
    body = {"actions": actions, "instantActions": actions} if old_key else {"actions": actions}
    return _message(memory, "instantActions", body, now_s)


def _message(memory: Memory, name: str, body: Json, now_s: float) -> Outgoing:
    header_id = memory.header_ids[name] = (memory.header_ids.get(name, -1) + 1) % 2**32
    second, decimals = int(now_s), 3 if is_v3(memory) else 2
    header = {
        "headerId": header_id,
        "timestamp": f"{to_iso(second)[:-1]}.{int((now_s - second) * 10**decimals):0{decimals}}Z",
        "version": memory.version,
        "manufacturer": memory.address.manufacturer,
        "serialNumber": memory.address.serial,
    }
    return Outgoing(memory.address.topic(name), to_json(header | body))


def _action(action_type: str, action_id: str, blocking: str, parameters: Json) -> Json:
    action: Json = {"actionType": action_type, "actionId": action_id, "blockingType": blocking}
    if parameters:
        action["actionParameters"] = [{"key": key, "value": value} for key, value in parameters.items()]
    return action


def _position(step: Step, v3: bool) -> Json:
    position: Json = {"x": step.x, "y": step.y, "mapId": step.map_id}
    if (radius_m := step.deviation_m) is not None:
        position["allowedDeviationXY"] = {"a": radius_m, "b": radius_m, "theta": 0} if v3 else radius_m
    return position


def _node(order: Order, index: int, v3: bool) -> Json:
    return {
        "nodeId": order.steps[index].node,
        "sequenceId": 2 * index,
        "released": index <= order.base,
        "nodePosition": _position(order.steps[index], v3),
        "actions": [
            _action(a.type, a.id, "HARD", a.parameters) for a in order.actions.values() if a.at == index
        ],
    }


def _edge(order: Order, start: int, end: int, v3: bool) -> Json:
    step = order.steps[end]
    edge: Json = {
        "edgeId": step.edge,
        "sequenceId": 2 * end - 1,
        "released": end <= order.base,
        "actions": [],
    }
    if not v3:
        edge |= {"startNodeId": order.steps[start].node, "endNodeId": step.node}
    if step.max_speed_mps is not None:
        edge["maximumSpeed" if v3 else "maxSpeed"] = step.max_speed_mps
    return edge
