"""The layouts, fleet files and settings under which a record was made."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from pydantic import ValidationError

from dispatcher.core.model.events import VehicleReported
from dispatcher.core.model.profile import VehicleProfile, profile_of
from dispatcher.core.model.specs import VehicleSpec
from dispatcher.errors import InputError, describe_invalid
from dispatcher.files.layouts.native import layout_from_json
from dispatcher.journal.entries import Setup
from dispatcher.layout.locator import Locator
from dispatcher.layout.model import Edge, Layout, Node
from dispatcher.layout.roads import Router
from dispatcher.settings.engine import EngineSettings, VehicleSettings
from dispatcher.simulation.worlds.changes import Period

_DEFAULTED_FIELDS = ("capacity_kg", "speed_mps", "loaded_speed_mps", "capabilities", "vehicle_type")
_PROFILE_FIELDS = (*_DEFAULTED_FIELDS, "diameter_m")
_SHORTEST_EXIT_M = 0.1


def overlaid(spec: VehicleSpec, stated: VehicleSpec | VehicleReported) -> VehicleSpec:
    given = {name: value for name in _PROFILE_FIELDS if (value := getattr(stated, name)) is not None}
    return replace(spec, **given) if given else spec


class RecordedSetup:
    def __init__(self, setup: Setup, source: str, former: "RecordedSetup | None") -> None:
        self.stored = setup
        self.from_s = math.inf
        """The time of its first record."""
        self.listed = {spec.id: spec for spec in setup.fleet}
        self.stated: dict[str, VehicleSpec] = {}
        """What the vehicles had said of themselves by its end."""
        is_as_before = former is not None and former.stored.layout == setup.layout
        self.router: Router = (
            former.router if former and is_as_before else Router(layout_from_json(setup.layout, source))
        )
        self.layout = self.router.layout
        self._locators: dict[str | None, Locator] = {}
        self._map_ids = {node.map_id for node in self.layout.nodes}
        try:
            self.settings = EngineSettings.model_validate(setup.settings)
        except ValidationError as error:
            raise InputError(f"{source}: settings: {describe_invalid(error)}") from None

    def profile(self, stated: VehicleSpec) -> VehicleProfile:
        return profile_of(stated, self.listed.get(stated.id), self.settings.vehicles, self.router)

    def node_of(self, position: str | VehicleReported | None) -> str | None:
        """Of a place or a report; None where it is not on this layout."""
        if isinstance(position, VehicleReported):
            return self._located(position) if position.node is None else self.node_of(position.node)
        if position is None or position in self.layout.node_index:
            return position
        target = self.layout.target(position)
        return self.layout.node_ids[target[0]] if target else None

    def _located(self, report: VehicleReported) -> str | None:
        if report.x is None or report.y is None:
            return None
        map_id = report.map_id if report.map_id in self._map_ids else None
        if map_id not in self._locators:
            self._locators[map_id] = Locator(self.layout, self.settings.vehicles.off_map_m, map_id)
        node = self._locators[map_id].node_at(report.x, report.y)
        return None if node is None else self.layout.node_ids[node]

    def spec(self, vehicle: VehicleSpec, defaults: VehicleSettings) -> VehicleSpec:
        """The vehicle as it was under this setup, for an engine that has these defaults."""
        own = self.settings.vehicles
        differing = {
            name: getattr(own, name)
            for name in _DEFAULTED_FIELDS
            if getattr(own, name) != getattr(defaults, name)
        }
        listed = self.listed.get(vehicle.id, VehicleSpec(vehicle.id))
        spec = VehicleSpec(vehicle.id, vehicle.node or listed.node, **differing)
        return overlaid(overlaid(spec, listed), self.stated.get(vehicle.id, vehicle))


def periods_of(
    setups: Sequence[RecordedSetup], vehicles: Sequence[VehicleSpec], start_s: float
) -> list[Period]:
    """Those from `start_s` on. There are none if the layout and the fleet stayed the same."""
    periods: list[Period] = []
    for setup in setups:
        fleet = [setup.spec(vehicle, setups[-1].settings.vehicles) for vehicle in vehicles]
        if setup.from_s <= start_s:
            periods.clear()
        if not periods or (periods[-1].layout, periods[-1].fleet) != (setup.layout, fleet):
            periods.append(Period(setup.from_s, setup.layout, fleet))
    return on_the_same_nodes(periods) if len(periods) > 1 else []


def on_the_same_nodes(periods: Sequence[Period]) -> list[Period]:
    """Each layout gets the nodes of the others, without roads that lead to them."""
    nodes: dict[str, Node] = {}
    for period in reversed(periods):
        nodes |= {node.id: node for node in period.layout.nodes if node.id not in nodes}
    extended: dict[Layout, Layout] = {}
    earlier: set[str] = set()
    for _, layout, _ in periods:
        if layout not in extended:
            own = nodes | {node.id: node for node in layout.nodes}
            gone = [nodes[name] for name in sorted(earlier.difference(layout.node_ids))]
            edges = [*layout.edges, *_exits(gone, layout)]
            extended[layout] = Layout(
                own.values(),
                edges,
                layout.stations.values(),
                layout.blocks,
                layout.vehicles,
                has_coordinates=layout.has_coordinates,
            )
            earlier.update(layout.node_ids)
    return [period._replace(layout=extended[period.layout]) for period in periods]


def _exits(gone: Sequence[Node], layout: Layout) -> list[Edge]:
    """A simulated vehicle may stand on a node when that is removed, and must be able to leave it."""
    from scipy.spatial import KDTree  # slow to import, and few records lose a node

    joined = {edge.start for edge in layout.edges} | {edge.end for edge in layout.edges if not edge.one_way}
    ends = [node for node in layout.nodes if node.id in joined]
    if not (gone and ends):
        return []
    tree = KDTree(np.array([(end.x, end.y) for end in ends]))
    metres, nearest = map(np.asarray, tree.query(np.array([(node.x, node.y) for node in gone])))
    return [
        Edge(node.id, ends[end].id, float(length_m), one_way=True)
        for node, end, length_m in zip(gone, nearest, np.maximum(metres, _SHORTEST_EXIT_M), strict=True)
    ]
