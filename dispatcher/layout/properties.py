"""What a layout tells a vehicle to do on a node, on an edge and at a station. None means not stated."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from dispatcher.layout.trajectory import Trajectory

VehicleTypes: TypeAlias = tuple[str, ...] | None
"""None stands for all types."""
Blocking: TypeAlias = Literal["HARD", "SOFT", "SINGLE", "NONE"]
Moment: TypeAlias = Literal["start", "passing", "end"]
"""Whether a vehicle sets off from a node, passes it, or has it as its destination."""
OrientationType: TypeAlias = Literal["TANGENTIAL", "GLOBAL"]
OperationKind: TypeAlias = Literal["pick", "drop", "charge"]

BLOCKING_TYPES: tuple[Blocking, ...] = ("HARD", "SOFT", "SINGLE", "NONE")
ORIENTATION_TYPES: tuple[OrientationType, ...] = ("TANGENTIAL", "GLOBAL")
ALWAYS: tuple[Moment, ...] = ("start", "passing", "end")
OPERATION_ACTIONS: dict[OperationKind, str] = {"pick": "pick", "drop": "drop", "charge": "startCharging"}
"""The action of VDA 5050 for each operation."""


def admits(vehicle_types: VehicleTypes, vehicle_type: str | None) -> bool:
    """A vehicle of unknown type is admitted everywhere."""
    return vehicle_types is None or vehicle_type is None or vehicle_type in vehicle_types


@dataclass(frozen=True, slots=True)
class Action:
    type: str
    blocking: Blocking = "HARD"
    parameters: Mapping[str, Any] = field(default_factory=dict, hash=False)
    required: bool = True
    """Otherwise it is only on offer: it says how a pick, a drop or a charge is done here, if one is due."""
    when: tuple[Moment, ...] = ALWAYS


@dataclass(frozen=True, slots=True)
class NodeProperties:
    vehicle_types: VehicleTypes = None
    theta_rad: float | None = None
    """The vehicle's heading on the node."""
    deviation_m: float | None = None
    deviation_rad: float | None = None
    actions: tuple[Action, ...] = ()


@dataclass(frozen=True, slots=True)
class EdgeProperties:
    orientation_rad: float | None = None
    """If tangential, 0 is forwards and π is in reverse."""
    orientation_type: OrientationType | None = None
    rotation_allowed: bool | None = None
    max_rotation_speed_radps: float | None = None
    max_height_m: float | None = None
    """Of the vehicle with its load."""
    min_height_m: float | None = None
    """Of its load handling device."""
    junction_direction: str | None = None
    """Which branch a line-guided vehicle takes."""
    trajectory: Trajectory | None = None
    """From the edge's start to its end."""
    reentry_allowed: bool | None = None
    """Whether a vehicle that a person has put on the edge may be given an order there."""
    actions: tuple[Action, ...] = ()
    send_length: bool = False
    """Orders state the length even if it is that of the straight line, as line-guided vehicles need."""


PLAIN_NODE, PLAIN_EDGE = NodeProperties(), EdgeProperties()


@dataclass(frozen=True, slots=True)
class Operation:
    """Where and how some vehicle types pick, drop or charge at a station."""

    kind: OperationKind
    nodes: tuple[str, ...]
    vehicle_types: VehicleTypes = None
    parameters: Mapping[str, Any] = field(default_factory=dict, hash=False)
    blocking: Blocking | None = None
    actions: tuple[Action, ...] = ()
    """These come before the operation's own action."""


@dataclass(frozen=True, slots=True)
class PlantVehicle:
    """What a plant model says of one of its vehicles."""

    id: str
    serial: str | None = None
    """Its VDA 5050 serial number, by which it is known too."""
    vehicle_type: str | None = None
    length_m: float | None = None
    width_m: float | None = None
    map_id: str | None = None
    deviation_m: float | None = None
    deviation_rad: float | None = None
    """The map and the deviations apply at nodes that state none."""

    @property
    def diameter_m(self) -> float | None:
        """Of the circle around its outline; its length, where the width is not known."""
        return math.hypot(self.length_m or 0, self.width_m or 0) or None
