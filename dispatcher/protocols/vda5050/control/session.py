"""One vehicle: what is stored of it, what it last said, and the timers of the talk with it."""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from dispatcher.core.model.decisions import Assignment, Notice
from dispatcher.core.model.events import VehicleReported
from dispatcher.protocols.base import Reaction
from dispatcher.protocols.vda5050.memory import Goal, Memory, Order, Stamp
from dispatcher.protocols.vda5050.messages import faults, outgoing
from dispatcher.protocols.vda5050.messages.incoming import UNDER_WAY, State
from dispatcher.protocols.vda5050.orders.builder import OrderBuilder, Place
from dispatcher.protocols.vda5050.orders.message import order_message
from dispatcher.settings.engine import TimeoutSettings
from dispatcher.settings.vda5050 import VehicleOptions

NEVER = -math.inf
_WAITING = frozenset({"WAITING"})
_INDISPENSABLE = ("cancelOrder", "stopCharging")


class JobResult(NamedTuple):
    kind: Literal["done", "declined", "failed"]
    job: str
    reason: str | None = None


@dataclass(slots=True)
class Session:
    """Times are on the steady clock. All but `memory` and `stamp` begins anew at a restart."""

    memory: Memory
    met_s: float
    stamp: Stamp | None = None
    saved: bytes = b""
    assignment: Assignment | None = None
    state: State | None = None
    """None until it has reported on this connection to the broker."""
    place: Place | None = None
    link_trouble: str | None = None
    reported: VehicleReported | None = None
    late_stamp: Stamp | None = None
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
    cancel_begun_s: float = NEVER
    cancel_sent_s: float = NEVER
    repeated_cancel: tuple[str, float] | None = None
    """The order for which a cancel was last sent again, and when."""
    stop_charging_begun_s: float | None = None
    stop_charging_sent_s: float = NEVER
    clear_sent_s: float = NEVER
    last_parking: tuple[Goal, float] | None = None
    """Where it was last sent to park or charge, and when that order ended."""

    @property
    def goal(self) -> Goal:
        assignment = self.assignment
        return (
            Goal(assignment.job.id if assignment.job else None, assignment.park, assignment.charge)
            if assignment
            else Goal()
        )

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

    builder: OrderBuilder
    session: Session
    now_s: float
    steady_s: float
    reaction: Reaction
    result: JobResult | None = None
    has_just_started: bool = False
    memory: Memory = field(init=False)
    was_assigned: str | None = field(init=False)
    vda: VehicleOptions = field(init=False)

    def __post_init__(self) -> None:
        self.memory, self.was_assigned = self.session.memory, self.session.goal.job
        self.vda = self.builder.options(self.memory)

    @property
    def timeouts(self) -> TimeoutSettings:
        return self.builder.settings.timeouts

    def has_passed(self, since_s: float, span_s: float) -> bool:
        return self.steady_s - since_s >= span_s

    def new_id(self) -> str:
        """It follows the clock, so that a journal restored from a backup repeats none."""
        self.memory.last_id = max(self.memory.last_id + 1, int(self.now_s * 1000))
        return f"{self.memory.id_prefix}{self.memory.last_id:x}"

    def count_update(self, order: Order, state: State) -> None:
        order.update_id += 1
        order.is_acknowledged, order.errors_before = False, faults.fingerprints(state)
        self.session.order_made_s = self.steady_s
        self.session.order_copies = self.session.unanswering_states = 0

    def send_order(self, order: Order) -> None:
        self.session.order_sent_s = self.steady_s
        self.session.order_copies += 1
        self.reaction.messages.append(order_message(self.memory, order, self.now_s))

    def send_instant(self, action_type: str, action_id: str | None = None, **parameters: str) -> None:
        memory, key = self.memory, self.vda.instant_actions_key
        is_needed = key == "auto" and memory.wants_old_key and action_type in _INDISPENSABLE
        old_key = (key == "both" or is_needed) and not outgoing.is_v3(memory)
        message = outgoing.instant_message(
            memory, action_type, action_id or self.new_id(), parameters, self.now_s, old_key=old_key
        )
        self.reaction.messages.append(message)

    def end_job(self, result: JobResult) -> None:
        """The assignment is spent, though the engine has yet to say so."""
        self.result, self.memory.task = result, None
        if self.session.goal.job == result.job:
            self.session.assignment = None

    def log_setback(self, why: str, job: str | None = None) -> None:
        self.reaction.notices.append(Notice("order_failed", why, job, self.memory.address.serial))
