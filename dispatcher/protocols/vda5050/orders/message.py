"""An order as a message in the vehicle's own version."""

from itertools import pairwise

from dispatcher.protocols.base import Outgoing
from dispatcher.protocols.vda5050.memory import Memory, Order, Step
from dispatcher.protocols.vda5050.messages.outgoing import Json, action_json, is_v3, with_header


def order_message(memory: Memory, order: Order, now_s: float) -> Outgoing:
    v3, span = is_v3(memory), range(order.first, order.last + 1)
    body = {
        "orderId": order.id,
        "orderUpdateId": order.update_id,
        "nodes": [_node(order, index, v3) for index in span],
        "edges": [_edge(order, start, end, v3) for start, end in pairwise(span)],
    }
    return with_header(memory, "order", body, now_s)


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
            action_json(a.type, a.id, "HARD", a.parameters) for a in order.actions.values() if a.at == index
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
