"""What is known of a vehicle that its states do not repeat, and so must survive a restart."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias

from pydantic import Field, TypeAdapter, ValidationError
from pydantic_core import from_json

from dispatcher.errors import InputError, describe_invalid, quoted
from dispatcher.protocols.vda5050.topics import Address

FORMAT = 1

Role: TypeAlias = Literal["pick", "drop", "charge"]
Cause: TypeAlias = Literal["recalled", "refused", "unsuitable", "obstructed", "blocked", "lost", "failed"]
"""Why an order ends early.

- `recalled`: we took it back, or it met a vehicle that was busy. This is nobody's fault.
- `refused`: the vehicle did not take it, for a reason of its own.
- `unsuitable`: the vehicle did not take it because of its content.
- `obstructed`: the vehicle took it, but cannot go on.
- `blocked`: something is in the vehicle's way.
- `lost`: the vehicle dropped it.
- `failed`: its pick, drop or charging failed.
"""


class LayoutAction(NamedTuple):
    """An action that the layout calls for on a node or an edge."""

    type: str
    blocking: str
    parameters: dict[str, Any]
    is_last: bool = False
    """It follows the pick on its node."""


class Step(NamedTuple):
    """A node of an order, with the edge that leads to it."""

    node: str
    x: float
    y: float
    map_id: str
    edge: str = ""
    max_speed_mps: float | None = None
    deviation_m: float | None = None
    is_temporary: bool = False
    devices: tuple[str, ...] = ()
    """These must be ready before the edge and the node are released."""
    node_actions: tuple[LayoutAction, ...] = ()
    edge_actions: tuple[LayoutAction, ...] = ()
    theta_rad: float | None = None
    deviation_rad: float | None = None
    edge_fields: dict[str, Any] | None = None
    """The edge's other optional fields, by their names in version 2.1."""


class Action(NamedTuple):
    id: str
    at: int
    """The index of its step."""
    type: str
    parameters: dict[str, Any]
    blocking: str = "HARD"


class Goal(NamedTuple):
    """With neither job nor place: stop at the end of the base."""

    job: str | None = None
    park: str | None = None
    charge: bool = False


class SupportedAction(NamedTuple):
    scopes: tuple[str, ...] = ()
    parameters: tuple[str, ...] = ()


class Capabilities(NamedTuple):
    """From the factsheet. None means that it does not say."""

    capacity_kg: float | None = None
    series: str | None = None
    most_nodes: int | None = None
    order_interval_s: float = 0
    most_nodes_ahead: int | None = None
    id_length: int | None = None
    has_numerical_ids: bool = False
    optional_fields: tuple[str, ...] | None = None
    actions: dict[str, SupportedAction] | None = None
    diameter_m: float | None = None


@dataclass(slots=True)
class Cancellation:
    """The order is being taken back. Nothing else is sent until the vehicle's state shows how it ended."""

    action_id: str
    cause: Cause
    why: str
    is_overdue: bool = False


@dataclass(slots=True)
class Order:
    """`first`, `base` and `last` index `steps`, and describe the newest message."""

    id: str
    goal: Goal
    steps: list[Step]
    actions: dict[Role, Action]
    update_id: int = 0
    first: int = 0
    base: int = 0
    last: int = 0
    reached: int = 0
    is_taken: bool = False
    """The vehicle has echoed the order's id."""
    is_acknowledged: bool = False
    """It has echoed the newest message."""
    has_shown_horizon: bool = False
    errors_before: list[str] = field(default_factory=list)
    """The errors that it showed when the newest message was made."""
    capabilities: Capabilities | None = None
    """As they were when the order began, since its updates must match what was sent before."""
    begins_between_nodes: bool = False
    needs_review: bool = False
    """Its job, the layout or the closures may have changed since it was planned."""
    stops_counted_from: int = 0
    """The steps before this one were passed before the job's stops changed."""
    is_wiped: bool = False
    """The vehicle has started up since, which clears any order."""
    joins_at: int = 0
    """Under traffic control, the step at which it joins its clearance. One before it is off the nodes."""
    has_left_base: bool = False
    """Under traffic control, a person has driven it elsewhere, so its steps no longer say where it is."""

    def released(self, role: Role) -> Action | None:
        action = self.actions.get(role)
        return action if action and action.at <= self.base else None

    def serves(self, goal: Goal) -> bool:
        """An order whose job was taken from it has no goal, but still has the job's actions."""
        return self.goal == goal and not (goal == Goal() and self.actions)

    @property
    def can_turn(self) -> bool:
        """Whether a new horizon is enough to send the vehicle elsewhere."""
        return all(action.at > self.base for action in self.actions.values())


@dataclass(slots=True)
class Task:
    """A job on the vehicle. It may take more than one order."""

    job: str
    is_started: bool = False
    is_picked: bool = False
    stops_made: int = 1
    """Of the job's stops, by its earlier orders; it counts once the load is picked."""
    setbacks: int = 0
    failure: str | None = None
    """Why it needs a person."""
    last_setback: str | None = None
    stops: tuple[str, ...] | None = None
    """The job's stops, to which `stops_made` refers."""
    resumes: int = 0
    """The assignment's count, as last obeyed."""
    picked_at: str | None = None
    """The node on which its last order ended with the pick, and whose own actions have been run."""


@dataclass(slots=True)
class Memory:
    """Fields may only be added, with defaults; any other change needs a new FORMAT that reads this one.

    An alias is the name under which a field is stored.
    """

    address: Address
    version: str
    id_prefix: str
    last_id: int = 0
    header_ids: dict[str, int] = field(default_factory=dict)
    capabilities: Annotated[Capabilities | None, Field(alias="abilities")] = None
    wants_old_key: bool = False
    order: Order | None = None
    cancellation: Annotated[Cancellation | None, Field(alias="halt")] = None
    task: Task | None = None
    withdrawn: Order | None = None
    """The last order, if the vehicle never took it; it still might."""
    spent_order_id: str | None = None
    """What the state still shows of this order is left over, and stands in no one's way."""
    heading: tuple[Step, Step] | None = None
    """The edge on which the last order left it."""
    instant_ids: dict[str, str] = field(default_factory=dict)
    """By type, the id of the last instant action that we sent."""
    short_ids: dict[str, str] = field(default_factory=dict)
    """Our own id for each that was shortened to suit the factsheet."""
    is_paused: bool = False
    """We have sent `startPause`, and have not seen the pause end."""


class Stamp(NamedTuple):
    """A state's place in the vehicle's stream."""

    header_id: int
    time_s: float


@dataclass(slots=True)
class _Stored:
    version: int
    stamp: Annotated[Stamp | None, Field(alias="mark")]
    memory: Memory


_MEMORY, _STORED = TypeAdapter(Memory), TypeAdapter(_Stored)


def fingerprint(memory: Memory) -> bytes:
    return _MEMORY.dump_json(memory)


def dump(memory: Memory, stamp: Stamp | None) -> str:
    return _STORED.dump_json(_Stored(FORMAT, stamp, memory), by_alias=True).decode()


def load(key: str, text: str) -> tuple[Memory, Stamp | None]:
    where = f"the journal's record of the VDA 5050 vehicle {quoted(key)}"
    try:
        if from_json(text)["version"] > FORMAT:
            raise InputError(f"{where} is from a later release")
        stored = _STORED.validate_json(text)
    except ValidationError as error:
        raise InputError(f"{where} is damaged: {describe_invalid(error)}") from None
    except (ValueError, LookupError, TypeError):
        raise InputError(f"{where} is damaged") from None
    return stored.memory, stored.stamp
