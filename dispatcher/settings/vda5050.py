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


class Vda5050Settings(Section):
    interface: Annotated[str | tuple[str, ...], AfterValidator(_topic_prefixes)] = ("uagv", "vda5050")
    """What stands before `/v2/<manufacturer>/<serial>` in the vehicles' topics; one or several."""
    map_id: Name | None = None
    """The map of the nodes for which the layout names none; by default the one that the vehicle reports."""
    action_parameters: Parameters = Field(default_factory=dict)
    """For every pick and drop. A station's beat these, and a job's beat a station's."""
    pick_action: Name = "pick"
    """The `actionType` at a job's first stop."""
    drop_action: Name = "drop"
    """The `actionType` at its last stop."""
    base_nodes: int = Field(3, ge=1, le=1000)
    """Nodes released ahead of the vehicle. With fewer, a redirect acts sooner and a pick binds later."""
    horizon_nodes: int = Field(50, ge=1, le=1000)
    """The most nodes sent beyond the base."""
    at_node_m: Annotated[float, Field(ge=0, le=100)] = 0.25
    """A vehicle farther than this from a node begins its order at a temporary node."""
    send_speed_limits: bool = True
    """Whether an edge carries the layout's speed limit."""
    instant_actions_key: Literal["standard", "auto", "both"] = "auto"
    """`both` repeats `actions` as `instantActions` for 2.x; `auto` only where a vehicle insists on it."""
    resend_s: Seconds = 2
    """An order or a cancel that has no answer is sent again after this long."""
    cancel_s: Seconds = 30
    """How long to wait for the answer to a cancel."""
    blocked_s: SecondsOrZero = 30
    """A vehicle on an order may be paused, or blocked by an obstacle, for this long and stay in service."""

    @property
    def interfaces(self) -> tuple[str, ...]:
        return (self.interface,) if isinstance(self.interface, str) else tuple(dict.fromkeys(self.interface))
