"""An order as a message in the vehicle's own version."""

from itertools import pairwise

from dispatcher.protocols.base import Outgoing
from dispatcher.protocols.vda5050.memory import Action, LayoutAction, Memory, Order, Step
from dispatcher.protocols.vda5050.messages.outgoing import Json, action_json, is_v3, with_header

_RENAMED_IN_V3 = {
    "maxSpeed": "maximumSpeed",
    "maxHeight": "maximumMobileRobotHeight",
    "minHeight": "minimumLoadHandlingDeviceHeight",
}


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
    if step.theta_rad is not None:
        position["theta"] = step.theta_rad
    if (radius_m := step.deviation_m) is not None:
        position["allowedDeviationXY"] = {"a": radius_m, "b": radius_m, "theta": 0} if v3 else radius_m
    if step.deviation_rad is not None:
        position["allowedDeviationTheta"] = step.deviation_rad
    return position


def _action(action: Action | LayoutAction, action_id: str, v3: bool) -> Json:
    blocking = "HARD" if action.blocking == "SINGLE" and not v3 else action.blocking
    return action_json(action.type, action_id, blocking, action.parameters)


def _node(order: Order, index: int, v3: bool) -> Json:
    step = order.steps[index]
    before, after = list[Json](), list[Json]()
    for number, action in enumerate(step.node_actions, len(step.edge_actions)):
        (after if action.is_last else before).append(_action(action, f"{order.id}.{index}.{number}", v3))
    own = [_action(action, action.id, v3) for action in order.actions.values() if action.at == index]
    return {
        "nodeId": step.node,
        "sequenceId": 2 * index,
        "released": index <= order.base,
        "nodePosition": _position(step, v3),
        "actions": [*before, *own, *after],
    }


def _edge(order: Order, start: int, end: int, v3: bool) -> Json:
    step = order.steps[end]
    edge: Json = {
        "edgeId": step.edge,
        "sequenceId": 2 * end - 1,
        "released": end <= order.base,
        "actions": [
            _action(each, f"{order.id}.{end}.{number}", v3) for number, each in enumerate(step.edge_actions)
        ],
    }
    fields = ({} if step.max_speed_mps is None else {"maxSpeed": step.max_speed_mps}) | (
        step.edge_fields or {}
    )
    if not v3:
        return edge | {"startNodeId": order.steps[start].node, "endNodeId": step.node} | fields
    if "rotationAllowed" in fields:
        fields["reachOrientationBeforeEntering"] = not fields.pop("rotationAllowed")
    return edge | {_RENAMED_IN_V3.get(key, key): value for key, value in fields.items()}
