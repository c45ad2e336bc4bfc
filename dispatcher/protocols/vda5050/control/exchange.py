"""One call of the protocol, as it concerns one vehicle: what it can draw on, and what it sends."""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from pydantic_core import from_json, to_json

from dispatcher.core.model.decisions import Notice
from dispatcher.layout.roads import Router
from dispatcher.protocols.base import Reaction
from dispatcher.protocols.vda5050.control.session import NO_FACTSHEET, Session
from dispatcher.protocols.vda5050.devices import Devices
from dispatcher.protocols.vda5050.memory import Memory, Order
from dispatcher.protocols.vda5050.messages import faults, outgoing, short_ids, tailoring
from dispatcher.protocols.vda5050.messages.incoming import State
from dispatcher.protocols.vda5050.orders.builder import OrderBuilder
from dispatcher.protocols.vda5050.orders.message import order_message
from dispatcher.settings.engine import TimeoutSettings
from dispatcher.settings.vda5050 import VehicleOptions

_HOUSEKEEPING = ("stateRequest", "factsheetRequest")


class JobResult(NamedTuple):
    kind: Literal["done", "declined", "refused", "failed"]
    job: str
    reason: str | None = None


@dataclass(slots=True)
class Exchange:
    builder: OrderBuilder
    router: Router
    devices: Devices
    session: Session
    now_s: float
    steady_s: float
    reaction: Reaction
    result: JobResult | None = None
    has_just_started: bool = False
    blocked_edge: tuple[str, str] | None = None
    memory: Memory = field(init=False)
    was_assigned: str | None = field(init=False)
    vda: VehicleOptions = field(init=False)

    def __post_init__(self) -> None:
        self.memory, self.was_assigned = self.session.memory, self.session.goal.job
        self.vda = self.builder.options(self.memory)

    @property
    def timeouts(self) -> TimeoutSettings:
        return self.builder.settings.timeouts

    @property
    def is_controlled(self) -> bool:
        """Whether the vehicle drives only where traffic control lets it."""
        return self.builder.settings.traffic is not None

    @property
    def is_live(self) -> bool:
        """Whether a recent state has come on this connection to the broker."""
        session = self.session
        return session.state is not None and not self.has_passed(session.heard_s, self.timeouts.silence_s)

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

    def what_it_lacks(self, order: Order) -> str | None:
        """Why the vehicle cannot be sent the rest of this order."""
        capabilities = self.session.capabilities
        if not tailoring.has_restrictions(capabilities, self.vda):
            return None
        rest = replace(order, first=order.base, last=len(order.steps) - 1)
        body = from_json(order_message(replace(self.memory, header_ids={}), rest, self.now_s).payload)
        return tailoring.what_it_lacks(body, self.memory.id_prefix, capabilities, self.vda)

    def send_order(self, order: Order) -> None:
        session, capabilities = self.session, order.capabilities or NO_FACTSHEET
        session.order_sent_s = self.steady_s
        session.order_copies += 1
        message = order_message(self.memory, order, self.now_s)
        if tailoring.has_restrictions(capabilities, self.vda):
            body = from_json(message.payload)
            self._log_removed(tailoring.remove_unsupported(body, capabilities, self.vda))
            short_ids.shorten_order(self.memory, body, capabilities)
            message = message._replace(payload=to_json(body))
        self.reaction.messages.append(message)

    def _log_removed(self, fields: set[str]) -> None:
        if new := fields - self.session.removed_fields:
            self.session.removed_fields |= new
            why = f"its orders leave out what its factsheet does not list: {', '.join(sorted(new))}"
            self.reaction.notices.append(
                Notice("field_not_supported", why, vehicle=self.memory.address.serial)
            )

    def send_instant(self, action_type: str, action_id: str | None = None, **parameters: str) -> None:
        memory, key, action_id = self.memory, self.vda.instant_actions_key, action_id or self.new_id()
        if is_housekeeping := action_type in _HOUSEKEEPING:
            sent_id = short_ids.shortened(action_id, self.session.capabilities)
        else:
            memory.instant_ids[action_type] = action_id
            sent_id = short_ids.shorten(memory, action_id, self.session.capabilities)
        is_needed = key == "auto" and memory.wants_old_key and not is_housekeeping
        old_key = (key == "both" or is_needed) and not outgoing.is_v3(memory)
        self.reaction.messages.append(
            outgoing.instant_message(memory, action_type, sent_id, parameters, self.now_s, old_key=old_key)
        )

    def end_job(self, result: JobResult) -> None:
        """The assignment is spent, though the engine has yet to say so."""
        self.result, self.memory.task = result, None
        if self.session.goal.job == result.job:
            self.session.assignment = None

    def log_setback(self, why: str, job: str | None = None) -> None:
        self.reaction.notices.append(Notice("order_failed", why, job, self.memory.address.serial))
