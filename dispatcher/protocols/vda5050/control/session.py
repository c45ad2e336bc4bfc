"""One vehicle: what is stored of it, what it last said, and the timers of the talk with it."""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

from dispatcher.core.model.decisions import Assignment, Clearance
from dispatcher.core.model.events import VehicleReported
from dispatcher.core.model.specs import JobSpec
from dispatcher.protocols.vda5050.memory import Capabilities, Goal, Memory, Stamp, SupportedAction
from dispatcher.protocols.vda5050.messages.incoming import UNDER_WAY, WAITING, ActionState, State
from dispatcher.protocols.vda5050.messages.outgoing import is_v3
from dispatcher.protocols.vda5050.orders.builder import Place

NEVER = -math.inf
NO_FACTSHEET = Capabilities()
_INSTANT_TYPES = frozenset(
    {"cancelOrder", "stateRequest", "factsheetRequest", "stopCharging", "startPause", "stopPause"}
)


class Busy(NamedTuple):
    """An instant action that must end before the vehicle can take an order."""

    action_id: str
    action_type: str
    since_s: float


@dataclass(slots=True)
class PauseRequest:
    action_type: str
    action_id: str
    sent_s: float = NEVER
    copies: int = 0
    is_confirmed: bool = False
    has_warned: bool = False


@dataclass(slots=True)
class Session:
    """Times are on the steady clock. All but `memory` and `stamp` begins anew at a restart."""

    memory: Memory
    met_s: float
    stamp: Stamp | None = None
    saved: bytes = b""

    assignment: Assignment | None = None
    clearance: Clearance | None = None
    suited_job: tuple[JobSpec, Capabilities] | None = None
    """Under traffic control, the last job whose every leg was found to suit the factsheet."""
    is_to_pause: bool = False
    reported: VehicleReported | None = None
    has_charge_failed: bool = False
    has_fine_battery_level: bool = False
    """It has reported a level other than the standard's 20 for bad and 80 for good."""
    refused_jobs: deque[str] = field(default_factory=lambda: deque(maxlen=64))
    """Those that it has rejected with an error that may be about their content."""

    state: State | None = None
    """None until it has reported on this connection to the broker."""
    place: Place | None = None
    link_trouble: str | None = None
    late_stamp: Stamp | None = None
    heard_s: float = NEVER
    blocked_since_s: float | None = None
    standing_since_s: float | None = None
    """Since when it has stood still although it has base to drive."""
    busy: Busy | None = None
    idle_order: tuple[str, int] | None = None
    """The order id and update id that it showed when it last had nothing to do."""

    order_made_s: float = NEVER
    order_sent_s: float = NEVER
    order_copies: int = 0
    unanswering_states: int = 0
    base_waits_for: str | None = None
    """Why the base ends sooner than it would otherwise."""
    awaited_devices: frozenset[str] = frozenset()
    no_way_s: float | None = None
    """When the last search for a way to its job's next stop failed."""
    removed_fields: set[str] = field(default_factory=set)
    last_parking: tuple[Goal, float] | None = None
    """Where it was last sent to park or charge, and when that order ended."""

    cancel_begun_s: float = NEVER
    cancel_sent_s: float = NEVER
    repeated_cancel: tuple[str, float] | None = None
    """The order for which a cancel was last sent again, and when."""
    pause: PauseRequest | None = None
    stop_charging_begun_s: float | None = None
    stop_charging_sent_s: float = NEVER
    asked_s: float = NEVER
    has_been_asked_for_factsheet: bool = False
    factsheet_asked_s: float = NEVER
    clear_sent_s: float = NEVER
    clear_tries: int = 0

    @property
    def goal(self) -> Goal:
        if (assignment := self.assignment) is None:
            return Goal()
        return Goal(assignment.job.id if assignment.job else None, assignment.park, assignment.charge)

    @property
    def capabilities(self) -> Capabilities:
        return self.memory.capabilities or NO_FACTSHEET

    @property
    def is_committed(self) -> bool:
        """Whether it has the load of its task, or may yet take it."""
        task, order = self.memory.task, self.memory.order
        is_released = order is not None and order.goal.job is not None and order.released("pick") is not None
        return task is not None and (task.is_started or is_released)

    def is_busy_otherwise(self, state: State) -> bool:
        """Whether it runs an order other than the one that we follow."""
        memory = self.memory
        if state.order_id in (memory.spent_order_id, memory.order and memory.order.id):
            return False
        return state.has_base or self.has_order_action_in(state, UNDER_WAY)

    def shows_open_order(self, state: State) -> bool:
        return bool(state.node_states) or self.has_order_action_in(state, WAITING)

    def has_leftovers(self, state: State) -> bool:
        return state.order_id != self.memory.spent_order_id and self.shows_open_order(state)

    def has_order_action_in(self, state: State, statuses: frozenset[str]) -> bool:
        return any(
            action.action_status in statuses and not self._is_instant(state, action)
            for action in state.action_states
        )

    def _is_instant(self, state: State, action: ActionState) -> bool:
        """2.x lists instant actions among the order's, also those that others have sent."""
        memory = self.memory
        if action.action_type in _INSTANT_TYPES or action.action_id in memory.instant_ids.values():
            return True
        if is_v3(memory) or action.action_id.startswith(memory.id_prefix):
            return False
        listed = (self.capabilities.actions or {}).get(action.action_type, SupportedAction())
        return (
            not state.order_id
            or state.order_id.startswith(memory.id_prefix)
            or (state.order_id, state.order_update_id) == self.idle_order
            or listed.scopes == ("INSTANT",)
        )
