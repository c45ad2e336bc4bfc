"""Under traffic control, simulated vehicles must start apart."""

from collections.abc import Sequence
from dataclasses import replace

from dispatcher.core.model.specs import VehicleSpec
from dispatcher.errors import InputError
from dispatcher.layout.model import Layout
from dispatcher.traffic.network import Plant


def own_nodes(spec: VehicleSpec, layout: Layout) -> Sequence[int]:
    """The nodes of the place where the fleet file puts the vehicle."""
    node = layout.node_index.get(spec.node or "")
    return (layout.target(spec.node or "") or ()) if node is None else (node,)


def placed_apart(
    fleet: Sequence[VehicleSpec], plant: Plant, diameters_m: Sequence[float]
) -> list[VehicleSpec]:
    """A vehicle that has no place, or would stand too near an earlier one, starts at the best free refuge."""
    layout, taken, nodes = plant.layout, set[int](), dict[str, int]()

    def take_first(spec: VehicleSpec, diameter_m: float, choices: Sequence[int]) -> bool:
        standing = plant.zones.footprint(diameter_m).standing
        node = next((node for node in choices if taken.isdisjoint(standing[node])), None)
        if node is not None:
            nodes[spec.id] = node
            taken.update(standing[node])
        return node is not None

    sized = list(zip(fleet, diameters_m, strict=True))
    homeless = [
        (spec, size_m) for spec, size_m in sized if not take_first(spec, size_m, own_nodes(spec, layout))
    ]
    anywhere = [*sorted(plant.refuges, key=plant.refuges.__getitem__), *range(len(layout.nodes))]
    for spec, size_m in homeless:
        if not take_first(spec, size_m, anywhere):
            raise InputError(
                f"vehicles: the layout has room for only {len(nodes)} under [traffic], not {len(fleet)}"
            )
    return [replace(spec, node=layout.node_ids[nodes[spec.id]]) for spec in fleet]
