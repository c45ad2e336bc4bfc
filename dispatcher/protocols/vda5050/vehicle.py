"""One vehicle: what is stored of it, what it last said, and the timers of the talk with it."""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from dispatcher.core.model.decisions import Assignment, Notice
from dispatcher.core.model.events import VehicleReported
from dispatcher.protocols.base import Reaction
from dispatcher.protocols.vda5050 import faults, outgoing
from dispatcher.protocols.vda5050.incoming import UNDER_WAY, State
from dispatcher.protocols.vda5050.memory import Goal, Mark, Memory, Order
from dispatcher.protocols.vda5050.site import Place, Site

NEVER = -math.inf
_WAITING = frozenset({"WAITING"})
_INDISPENSABLE = ("cancelOrder", "stopCharging")


class Outcome(NamedTuple):
    kind: Literal["done", "declined", "failed"]
    job: str
    reason: str | None = None


@dataclass(slots=True)
class Vehicle:
    """Times are on the steady clock. All but `memory` and `mark` begins anew at a restart."""

    memory: Memory
    met_s: float
    mark: Mark | None = None
    saved: bytes = b""
    want: Assignment | None = None
    state: State | None = None
    """None until it has reported on this connection to the broker."""
    place: Place | None = None
    link_trouble: str | None = None
    reported: VehicleReported | None = None
    late_mark: Mark | None = None
    is_order_outdated: bool = False
    """The layout has changed under its order."""
    has_been_asked_for_factsheet: bool = False
    heard_s: float = NEVER
    asked_s: float = NEVER
    blocked_since_s: float | None = None
    order_made_s: float = NEVER
    order_sent_s: float = NEVER
    order_copies: int = 0
    unanswering_states: int = 0
    halt_begun_s: float = NEVER
    halt_sent_s: float = NEVER
    repeated_cancel: tuple[str, float] | None = None
    """The order for which a cancel was last sent again, and when."""
    unplug_begun_s: float | None = None
    unplug_sent_s: float = NEVER
    tidied_s: float = NEVER
    last_errand: tuple[Goal, float] | None = None
    """Where it was last sent to park or charge, and when that order ended."""

    @property
    def goal(self) -> Goal:
        want = self.want
        return Goal(want.job.id if want.job else None, want.park, want.charge) if want else Goal()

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
        return state.has_base or state.has_action_in(UNDER_WAY)

    def has_leftovers(self, state: State) -> bool:
        is_open = bool(state.node_states) or state.has_action_in(_WAITING)
        return is_open and state.order_id != self.memory.spent_order_id


@dataclass(slots=True)
class Exchange:
    """One call of the protocol, as it concerns one vehicle."""

    site: Site
    vehicle: Vehicle
    now_s: float
    steady_s: float
    reaction: Reaction
    outcome: Outcome | None = None
    has_just_started: bool = False
    memory: Memory = field(init=False)
    was_assigned: str | None = field(init=False)

    def __post_init__(self) -> None:
        self.memory, self.was_assigned = self.vehicle.memory, self.vehicle.goal.job

    def has_passed(self, since_s: float, span_s: float) -> bool:
        return self.steady_s - since_s >= span_s

    def new_id(self) -> str:
        """It follows the clock, so that a journal restored from a backup repeats none."""
        self.memory.last_id = max(self.memory.last_id + 1, int(self.now_s * 1000))
        return f"{self.memory.id_prefix}{self.memory.last_id:x}"

    def count_update(self, order: Order, state: State) -> None:
        order.update_id += 1
        order.is_acknowledged, order.errors_before = False, faults.fingerprints(state)
        self.vehicle.order_made_s = self.steady_s
        self.vehicle.order_copies = self.vehicle.unanswering_states = 0

    def send_order(self, order: Order) -> None:
        self.vehicle.order_sent_s = self.steady_s
        self.vehicle.order_copies += 1
        self.reaction.messages.append(outgoing.order_message(self.memory, order, self.now_s))

    def send_instant(self, action_type: str, action_id: str | None = None, **parameters: str) -> None:
        memory, key = self.memory, self.site.vda.instant_actions_key
        is_needed = key == "auto" and memory.wants_old_key and action_type in _INDISPENSABLE
        old_key = (key == "both" or is_needed) and not outgoing.is_v3(memory)
        message = outgoing.instant_message(
            memory, action_type, action_id or self.new_id(), parameters, self.now_s, old_key=old_key
        )
        self.reaction.messages.append(message)

    def end_job(self, outcome: Outcome) -> None:
        """The assignment is spent, though the engine has yet to say so."""
        self.outcome, self.memory.task = outcome, None
        if self.vehicle.goal.job == outcome.job:
            self.vehicle.want = None

    def log_setback(self, why: str, job: str | None = None) -> None:
        self.reaction.notices.append(Notice("order_failed", why, job, self.memory.address.serial))
