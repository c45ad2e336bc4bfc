"""VDA 5050 vehicles."""

import json
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, JsonValue

from dispatcher.names import topic_level
from dispatcher.settings.section import Seconds, SecondsOrZero, Section


def _topic_prefixes(given: str | tuple[str, ...]) -> str | tuple[str, ...]:
    for level in (given if isinstance(given, str) else "/".join(given)).split("/"):
        topic_level(level)
    return given


def _finite(parameters: dict[str, JsonValue]) -> dict[str, JsonValue]:
    try:
        json.dumps(parameters, allow_nan=False)
    except ValueError:
        raise ValueError("numbers must be finite") from None
    return parameters


Name = Annotated[str, Field(min_length=1, max_length=256)]
Parameters = Annotated[dict[str, JsonValue], AfterValidator(_finite)]


class VehicleOptions(Section):
    action_parameters: Parameters = Field(default_factory=dict)
    """The parameters of every pick and drop. A station's parameters override these, and a job's override a
    station's."""
    pick_action: Name = "pick"
    """The `actionType` that is sent for a job's first stop."""
    drop_action: Name = "drop"
    """The `actionType` that is sent for a job's last stop."""
    charge_action: Name = "startCharging"
    """The `actionType` that is sent for a charger."""
    stop_charging_action: Name = "stopCharging"
    """The instant action that ends charging."""
    extra_actions: tuple[Name, ...] = ()
    """The layout's optional and conditional actions are sent only if their type is in this list."""
    supported_actions: tuple[Name, ...] | None = None
    """The action types that the vehicle can run in an order. This overrides its factsheet."""
    repeat_stitch_actions: bool = True
    """Whether an order update repeats the actions of its first node, as the standard asks."""
    base_nodes: int = Field(3, ge=1, le=1000)
    """How many nodes are released ahead of the vehicle. With fewer, a job can change its vehicle for longer.
    With more, a vehicle keeps moving on a slow network."""
    horizon_nodes: int = Field(50, ge=0, le=1000)
    """The horizon is the planned route beyond the base, and it has at most this many nodes. With 0, none is
    sent."""
    at_node_m: Annotated[float, Field(ge=0, le=100)] = 0.25
    """A vehicle farther than this from a node counts as being between nodes."""
    off_road_m: Annotated[float, Field(ge=0, le=1000)] = 1.0
    """A vehicle farther than this from every road that it may use waits for a person."""
    start: Literal["temporary_node", "wide_deviation"] = "temporary_node"
    """How an order begins for a vehicle between nodes. `temporary_node` adds a node where it stands, and
    `wide_deviation` widens the allowed deviation of a layout node."""
    optional_fields: tuple[Name, ...] | None = None
    """The optional fields that the vehicle supports, such as `order.edges.maxSpeed`. This overrides its
    factsheet."""
    omit_fields: tuple[Name, ...] = ()
    """Optional fields that are never sent, such as `order.nodes.nodePosition`."""
    send_speed_limits: bool = True
    """Whether an edge carries the layout's speed limit."""
    instant_actions_key: Literal["standard", "auto", "both"] = "auto"
    """The standard lists instant actions under `actions`, but some 2.x vehicles need `instantActions`. `both`
    always sends them both keys, `auto` does so once a vehicle has refused the standard form, and `standard`
    never does."""
    resend_s: Seconds = 2
    """An order or a cancel that has no answer is sent again after this long."""
    cancel_s: Seconds = 30
    """How long to wait for the answer to a cancel."""
    blocked_s: SecondsOrZero = 30
    """A vehicle on an order may be paused, or blocked by an obstacle, for this long and stay in service."""
    busy_s: Seconds = 180
    """The longest wait for a `cancelOrder` or `stopCharging` that the vehicle shows as still running."""
    blocked_way_errors: tuple[Name, ...] = ("NODE_UNREACHABLE", "noRouteError")
    """The error types by which a vehicle on an order says that its way is blocked. Their spelling may vary,
    as in `nodeUnreachable`."""


class Vda5050Settings(VehicleOptions):
    interface: Annotated[str | tuple[str, ...], AfterValidator(_topic_prefixes)] = ("uagv", "vda5050")
    """The part of the vehicles' topics before `/v2/<manufacturer>/<serial>`. Give one, or a list."""
    map_id: Name | None = None
    """The map of those nodes for which the layout names none. By default it is the map that the vehicle
    reports."""
    device_s: Seconds = 30
    """A door or gate that is not ready this long after it was asked raises a warning."""
    types: dict[Name, VehicleOptions] = Field(default_factory=dict)
    """This section overrides keys for one type of vehicle. NAME is the fleet file's `vehicle_type`, or the
    factsheet's `seriesName`."""
    vehicles: dict[Name, VehicleOptions] = Field(default_factory=dict)
    """This section overrides keys for one vehicle, including those of its type. NAME is its serial number."""

    def for_vehicle(self, serial: str, vehicle_type: str | None) -> VehicleOptions:
        options: VehicleOptions = self
        for own in (self.types.get(vehicle_type or ""), self.vehicles.get(serial)):
            if own is not None:
                given = {key: getattr(own, key) for key in own.model_fields_set}
                given["action_parameters"] = options.action_parameters | own.action_parameters
                options = options.model_copy(update=given)
        return options

    @property
    def interfaces(self) -> tuple[str, ...]:
        return (self.interface,) if isinstance(self.interface, str) else tuple(dict.fromkeys(self.interface))
