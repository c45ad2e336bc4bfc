"""Turns the layout's nodes and edges into the steps of one vehicle's order."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from dispatcher.layout.model import Edge, Layout, Node
from dispatcher.layout.nearby import Spot
from dispatcher.layout.properties import OPERATION_ACTIONS, PLAIN_EDGE, Action, Moment, PlantVehicle
from dispatcher.layout.trajectory import Point, Trajectory
from dispatcher.protocols.vda5050.memory import LayoutAction, Step
from dispatcher.settings.vda5050 import VehicleOptions

_STRAIGHT_M = 0.001  # an edge whose length is this close to the straight line needs no `length`


@dataclass(frozen=True, slots=True)
class StepMaker:
    layout: Layout
    options: VehicleOptions
    vehicle_type: str | None
    modelled: PlantVehicle
    map_id: str
    """For the nodes that name none."""

    def at(self, node: Node, moments: Iterable[Moment], of_stop: Iterable[Action] = ()) -> Step:
        """A node without the edge that leads to it. `of_stop` are the actions of the station served there."""
        own, now = node.properties_for(self.vehicle_type), set(moments)
        actions = tuple(
            LayoutAction(
                each.type, each.blocking, dict(each.parameters), "end" in now and "end" not in each.when
            )
            for each in (*own.actions, *of_stop)
            if self._is_sent(each) and not now.isdisjoint(each.when)
        )
        return Step(
            node.id,
            node.x,
            node.y,
            node.map_id or self.map_id,
            deviation_m=self.modelled.deviation_m if own.deviation_m is None else own.deviation_m,
            deviation_rad=self.modelled.deviation_rad if own.deviation_rad is None else own.deviation_rad,
            theta_rad=own.theta_rad,
            node_actions=actions,
        )

    def by(self, edge: Edge, step: Step) -> Step:
        """The step as it is reached over this edge."""
        start, end = (self.layout.nodes[self.layout.node_index[name]] for name in (edge.start, edge.end))
        fields = edge_fields(edge)
        straight_m = math.dist((start.x, start.y), (end.x, end.y))
        if (
            edge.properties.send_length
            or edge.properties.trajectory
            or abs(edge.length_m - straight_m) > _STRAIGHT_M
        ):
            fields["length"] = round(edge.length_m, 3)
        return step._replace(
            edge=edge.id or f"{edge.start}-{edge.end}",
            max_speed_mps=edge.max_speed_mps if self.options.send_speed_limits else None,
            devices=tuple(dict.fromkeys(name for name in (edge.device, end.device) if name)),
            edge_actions=tuple(
                LayoutAction(each.type, each.blocking, dict(each.parameters))
                for each in edge.properties.actions
                if self._is_sent(each)
            ),
            edge_fields=fields or None,
        )

    def by_rest_of(self, spot: Spot, point: Point, step: Step) -> Step:
        """The step as it is reached from a point on or beside its edge."""
        properties = spot.edge.properties
        if spot.ahead_m == 0:
            # From beside or beyond the edge's end, only the limits apply.
            properties = replace(properties, orientation_rad=None, junction_direction=None, trajectory=None)
        elif properties.trajectory:
            properties = replace(properties, trajectory=properties.trajectory.rest_from(point))
        step = self.by(replace(spot.edge, properties=properties), step)
        fields = {key: value for key, value in (step.edge_fields or {}).items() if key != "length"}
        if properties.trajectory or properties.send_length:
            fields["length"] = round(
                properties.trajectory.length_m() if properties.trajectory else spot.ahead_m, 3
            )
        return step._replace(edge_fields=fields or None)

    def _is_sent(self, action: Action) -> bool:
        """A pick, a drop or a charge is sent only where the assignment calls for one."""
        options = self.options
        own = (*OPERATION_ACTIONS.values(), options.pick_action, options.drop_action, options.charge_action)
        return action.type not in own and (action.required or action.type in options.extra_actions)


def edge_fields(edge: Edge) -> dict[str, Any]:
    properties = edge.properties
    if properties is PLAIN_EDGE:
        return {}
    fields = {
        "maxHeight": properties.max_height_m,
        "minHeight": properties.min_height_m,
        "orientation": properties.orientation_rad,
        "orientationType": None if properties.orientation_rad is None else properties.orientation_type,
        "direction": properties.junction_direction,
        "rotationAllowed": properties.rotation_allowed,
        "maxRotationSpeed": properties.max_rotation_speed_radps,
        "trajectory": _trajectory(properties.trajectory) if properties.trajectory else None,
    }
    return {key: value for key, value in fields.items() if value is not None}


def _trajectory(curve: Trajectory) -> dict[str, Any]:
    points = [
        {"x": x, "y": y} | ({} if weight == 1 else {"weight": weight})
        for x, y, weight in curve.control_points
    ]
    return {"degree": curve.degree, "knotVector": list(curve.knots), "controlPoints": points}


def common_to(edge: Edge, parallel: Iterable[Edge]) -> Edge:
    """For a vehicle of unknown type: the edge without the properties in which the types differ."""
    others = [each.properties for each in parallel if each.load == edge.load and each.vehicle_types != ()]
    differing = {
        name: getattr(PLAIN_EDGE, name)
        for name in PLAIN_EDGE.__dataclass_fields__
        if any(getattr(each, name) != getattr(edge.properties, name) for each in others)
    }
    return replace(edge, properties=replace(edge.properties, **differing)) if differing else edge
