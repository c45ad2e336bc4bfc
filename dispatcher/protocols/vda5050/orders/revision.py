"""Whether an order that was planned before a restart or a reload still agrees with the layout."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from dispatcher.layout.model import Edge, Layout, Node
from dispatcher.layout.properties import ALWAYS, OPERATION_ACTIONS, Action
from dispatcher.protocols.vda5050.memory import LayoutAction, Step
from dispatcher.protocols.vda5050.orders.placement import Placement
from dispatcher.protocols.vda5050.orders.steps import common_to, edge_fields
from dispatcher.settings.vda5050 import Vda5050Settings


class Revision:
    """A step agrees if the layout would give it to some vehicle, since the factsheet may not be known yet."""

    def __init__(self, layout: Layout, placement: Placement, vda: Vda5050Settings) -> None:
        self._layout, self._placement = layout, placement
        options = (vda, *vda.types.values(), *vda.vehicles.values())
        self._may_lack_speed = not all(each.send_speed_limits for each in options)
        self._handling = set(OPERATION_ACTIONS.values()).union(
            *((each.pick_action, each.drop_action, each.charge_action) for each in options)
        )

    def agrees(self, steps: Sequence[Step]) -> bool:
        """The vehicle has passed the first step, so of that one only the position counts."""
        for step in steps:
            if step.node not in self._layout.node_index or self._position(step) != (step.x, step.y):
                return False
        for start, step in pairwise(steps):
            node, edges = self._node(step), self._placement.edges_from(start.node, step.node)
            edges += [common_to(edge, edges) for edge in edges]
            if not (self._node_agrees(node, step) and any(self._edge_agrees(e, node, step) for e in edges)):
                return False
        return True

    def _node(self, step: Step) -> Node:
        return self._layout.nodes[self._layout.node_index[step.node]]

    def _position(self, step: Step) -> tuple[float, float]:
        node = self._node(step)
        return node.x, node.y

    def _node_agrees(self, node: Node, step: Step) -> bool:
        return any(
            each.theta_rad == step.theta_rad and self._has_required(each.actions, step.node_actions)
            for each in (*node.properties, node.properties_for(""))
        )

    def _edge_agrees(self, edge: Edge, end: Node, step: Step) -> bool:
        sent = {key: value for key, value in (step.edge_fields or {}).items() if key != "length"}
        return (
            edge_fields(edge) == sent
            and self._is_slow_enough(edge, step)
            and {edge.device, end.device} - {None} == set(step.devices)
            and self._has_required(edge.properties.actions, step.edge_actions)
        )

    def _is_slow_enough(self, edge: Edge, step: Step) -> bool:
        """A limit that has been raised or lifted is no reason to stop a vehicle."""
        if edge.max_speed_mps is None:
            return True
        return (
            self._may_lack_speed if step.max_speed_mps is None else step.max_speed_mps <= edge.max_speed_mps
        )

    def _has_required(self, stated: Iterable[Action], sent: Iterable[LayoutAction]) -> bool:
        required = {each.type for each in stated if each.required and each.when == ALWAYS}
        return required - self._handling <= {each.type for each in sent}
