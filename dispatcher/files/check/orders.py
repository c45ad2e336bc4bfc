"""What a layout says that will not reach a VDA 5050 vehicle, or that it would take amiss."""

import math
from collections import defaultdict
from collections.abc import Iterator

from dispatcher.errors import quoted
from dispatcher.files.words import listed
from dispatcher.layout.model import Edge, Layout, Station
from dispatcher.layout.properties import OPERATION_ACTIONS, Action
from dispatcher.settings.vda5050 import Vda5050Settings

_CURVE_GAP_M = 0.1
_MOST_ACTION_TYPES = 10


def examine_orders(layout: Layout, vda: Vda5050Settings | None) -> Iterator[str]:
    yield from _unsent_actions(layout, vda or Vda5050Settings())
    if loose := dict.fromkeys(_name(edge) for edge in layout.edges if _misses_its_nodes(edge, layout)):
        yield f"the curves of the edges {listed(loose)} do not begin and end at their nodes"
    if vda and not any("stationType" in each.action_parameters for each in (vda, *vda.types.values())):
        raised = [each.id for each in layout.stations_of("work") if _is_raised_floor(each, layout)]
        if raised:
            yield (
                f"the stations {listed(raised)} have a height but no stationType, "
                "so vehicles of VDA 5050 2.x are told 'floor' unless the job says otherwise"
            )


def _name(edge: Edge) -> str:
    return edge.id or f"{edge.start} to {edge.end}"


def _actions(layout: Layout) -> Iterator[tuple[str, Action]]:
    for node in layout.nodes:
        yield from ((node.id, action) for each in node.properties for action in each.actions)
    for edge in layout.edges:
        yield from ((_name(edge), action) for action in edge.properties.actions)
    for station in layout.stations.values():
        yield from ((station.id, action) for each in station.operations for action in each.actions)


def _unsent_actions(layout: Layout, vda: Vda5050Settings) -> Iterator[str]:
    sent = {*OPERATION_ACTIONS.values(), "stopCharging"}
    for each in (vda, *vda.types.values(), *vda.vehicles.values()):
        sent |= {*each.extra_actions, each.pick_action, each.drop_action, each.charge_action}
    places: dict[str, dict[str, None]] = defaultdict(dict)
    for place, action in _actions(layout):
        if not action.required and action.type not in sent:
            places[action.type][place] = None
    for name in list(places)[:_MOST_ACTION_TYPES]:
        yield (
            f"the optional action {quoted(name)} at {listed(places[name])} is not sent; "
            "add it to vda5050.extra_actions if vehicles need it"
        )
    if rest := list(places)[_MOST_ACTION_TYPES:]:
        yield f"nor are the optional actions {listed(rest)}"


def _misses_its_nodes(edge: Edge, layout: Layout) -> bool:
    if edge.properties.trajectory is None:
        return False
    curve, line = edge.properties.trajectory.points(), layout.polyline(edge)
    return any(math.dist(curve[end], line[end]) > _CURVE_GAP_M for end in (0, -1))


def _is_raised_floor(station: Station, layout: Layout) -> bool:
    nodes = (layout.nodes[layout.node_index[name]] for name in station.nodes)
    sources = [
        station.action_parameters,
        *(each.parameters for each in station.operations),
        *(action.parameters for node in nodes for each in node.properties for action in each.actions),
    ]
    return any(each.get("height") for each in sources) and not any("stationType" in each for each in sources)
