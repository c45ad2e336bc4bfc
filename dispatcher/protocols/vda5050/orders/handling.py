"""The parameters and the blocking type of a pick, a drop or a charge."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from dispatcher.core.model.specs import JobSpec
from dispatcher.layout.model import Node, Station
from dispatcher.layout.properties import OPERATION_ACTIONS, Action, Operation, OperationKind, admits
from dispatcher.settings.vda5050 import VehicleOptions

REQUIRED_BEFORE_V3 = {"stationType": "floor", "loadType": "EPAL"}


class Handling(NamedTuple):
    parameters: dict[str, Any]
    blocking: str


class Stop(NamedTuple):
    """An operation on one node, for one type of vehicle."""

    kind: OperationKind
    node: Node
    station: Station | None
    vehicle_type: str | None

    @property
    def operation(self) -> Operation:
        """The station's entry for the type beats its entry for all types."""
        listed = [
            each
            for each in (self.station.operations if self.station else ())
            if each.kind == self.kind
            and self.node.id in each.nodes
            and admits(each.vehicle_types, self.vehicle_type)
        ]
        if self.vehicle_type is None and len(listed) > 1:
            listed = [each for each in listed if each.vehicle_types is None]
        return min(listed, key=lambda each: each.vehicle_types is None, default=Operation(self.kind, ()))

    def offered(self, options: VehicleOptions) -> Action:
        """How the node says that it is done."""
        names = (OPERATION_ACTIONS[self.kind], getattr(options, f"{self.kind}_action"))
        actions = self.node.properties_for(self.vehicle_type).actions
        return next((each for each in actions if each.type in names), Action(names[0]))


def charging(stop: Stop, options: VehicleOptions) -> Handling:
    return _merged(stop, options, {}, {})


def load_handling(
    stop: Stop, options: VehicleOptions, job: JobSpec, load: Mapping[str, Any], *, v3: bool
) -> Handling:
    own = job.pickup_parameters if stop.kind == "pick" else job.dropoff_parameters
    general = {
        **({} if v3 else REQUIRED_BEFORE_V3),
        "stationName": stop.station and stop.station.id,
        **options.action_parameters,
        **load,
        **(stop.station.action_parameters if stop.station else {}),
    }
    return _merged(stop, options, general, {**(job.action_parameters or {}), **(own or {})})


def known_load(
    picks: Sequence[Stop], options: VehicleOptions, job: JobSpec, reported: list[Any] | None
) -> dict[str, Any]:
    """The id and type of the load, for its drop: as it is picked, else the id that the vehicle reports.

    `picks` are the nodes at which it may have been picked. Only what holds at all of them is known.
    """
    stated = [load_handling(each, options, job, {}, v3=True).parameters for each in picks] or [{}]
    load = {
        key: stated[0][key]
        for key in ("loadId", "loadType")
        if key in stated[0] and all(each.get(key) == stated[0][key] for each in stated)
    }
    carried = (
        reported[0].get("loadId")
        if reported and len(reported) == 1 and isinstance(reported[0], dict)
        else None
    )
    return ({"loadId": carried} if carried and isinstance(carried, str) else {}) | load


def _merged(
    stop: Stop, options: VehicleOptions, general: Mapping[str, Any], of_job: Mapping[str, Any]
) -> Handling:
    """Each source beats those before it, and a null takes a parameter out."""
    offered, operation = stop.offered(options), stop.operation
    merged = {**general, **offered.parameters, **operation.parameters, **of_job}
    parameters = {key: value for key, value in merged.items() if value is not None}
    return Handling(parameters, operation.blocking or offered.blocking)
