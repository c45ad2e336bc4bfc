"""The daemon's VDA 5050 side. A vehicle's id is the serial number in its topics."""

from collections.abc import Callable, Iterable, Mapping
from zlib import crc32

from dispatcher.core.model.decisions import Assignment
from dispatcher.core.model.specs import VehicleSpec
from dispatcher.errors import InputError, quoted
from dispatcher.layout.roads import Router
from dispatcher.protocols.base import Reaction
from dispatcher.protocols.vda5050 import contact, faults, memory, topics
from dispatcher.protocols.vda5050.following import follow
from dispatcher.protocols.vda5050.incoming import Connection, Factsheet, State, parse
from dispatcher.protocols.vda5050.memory import Goal, Memory
from dispatcher.protocols.vda5050.reporting import report
from dispatcher.protocols.vda5050.site import Site
from dispatcher.protocols.vda5050.steering import steer
from dispatcher.protocols.vda5050.topics import Address
from dispatcher.protocols.vda5050.vehicle import NEVER, Exchange, Vehicle
from dispatcher.settings.site import Settings

_KEY_PREFIX = "vda5050/"


class Vda5050Protocol:
    def __init__(
        self,
        settings: Settings,
        router: Router,
        listed: list[VehicleSpec],
        stored: Mapping[str, str],
        steady_s: Callable[[], float],
    ) -> None:
        self._site, self._steady_s = Site(settings, router, listed), steady_s
        self.subscriptions = topics.subscriptions(self._site.vda.interfaces)
        self._vehicles: dict[str, Vehicle] = {}
        self._assignments: dict[str, Assignment] = {}
        self._touched: set[str] = set()
        for key, text in stored.items():
            if key.startswith(_KEY_PREFIX):
                self._restore(key.removeprefix(_KEY_PREFIX), text)

    def _restore(self, serial: str, text: str) -> None:
        known, mark = memory.load(serial, text)
        vehicle = self._vehicles[serial] = Vehicle(known, self._steady_s(), mark, memory.fingerprint(known))
        vehicle.is_order_outdated = known.order is not None and not self._site.still_has(known.order)

    def receive(self, topic: str, payload: bytes, retained: bool, now_s: float) -> Reaction:
        address, name = topics.parse_topic(topic, self._site.vda.interfaces)
        reaction = Reaction()
        if not payload or (retained and name == "state"):
            return reaction
        if name == "state":
            self._take_state(address, parse(State, payload), now_s, reaction)
        elif name == "connection":
            self._take_connection(address, parse(Connection, payload), retained, now_s, reaction)
        else:
            self._take_factsheet(address, parse(Factsheet, payload), now_s, reaction)
        return reaction

    def assign(self, assignment: Assignment, now_s: float) -> Reaction:
        reaction, vehicle = Reaction(), self._vehicles.get(assignment.vehicle)
        if vehicle is None:
            self._assignments[assignment.vehicle] = assignment
        else:
            vehicle.want, vehicle.unplug_begun_s = assignment, None
            self._act(self._exchange(vehicle, now_s, reaction))
        return reaction

    def resume(self, assignments: Iterable[Assignment], now_s: float) -> Reaction:
        """Whatever was heard before is stale, so each vehicle is asked for its state and given time."""
        self._assignments = {assignment.vehicle: assignment for assignment in assignments}
        reaction, steady_s = Reaction(), self._steady_s()
        for serial, vehicle in self._vehicles.items():
            vehicle.want = self._assignments.pop(serial, None)
            vehicle.state = vehicle.link_trouble = vehicle.reported = None
            vehicle.met_s = vehicle.order_made_s = vehicle.halt_begun_s = steady_s
            vehicle.asked_s, vehicle.order_copies = NEVER, 0
            if vehicle.memory.order is not None and not vehicle.memory.order.is_acknowledged:
                vehicle.order_sent_s = steady_s
            contact.ask_if_quiet(self._exchange(vehicle, now_s, reaction))
        return reaction

    def tick(self, now_s: float) -> Reaction:
        reaction, steady_s, timeouts = Reaction(), self._steady_s(), self._site.settings.timeouts
        for serial, vehicle in list(self._vehicles.items()):
            known, quiet_s = vehicle.memory, steady_s - max(vehicle.heard_s, vehicle.met_s)
            if quiet_s > timeouts.forget_vehicle_s and known.task is None:
                del self._vehicles[serial]
                self._touched.add(serial)
            elif quiet_s < timeouts.silence_s:
                exchange, sent = (
                    Exchange(self._site, vehicle, now_s, steady_s, reaction),
                    len(reaction.messages),
                )
                if known.order or known.halt or vehicle.goal != Goal():
                    self._act(exchange, only_if_steered=True)
                contact.ask_if_quiet(exchange)
                if len(reaction.messages) > sent or exchange.outcome:
                    self._touched.add(serial)
        return reaction

    def take_changes(self) -> Mapping[str, str | None]:
        changes: dict[str, str | None] = {}
        for serial in sorted(self._touched):
            vehicle = self._vehicles.get(serial)
            if vehicle is None:
                changes[_KEY_PREFIX + serial] = None
            elif (fingerprint := memory.fingerprint(vehicle.memory)) != vehicle.saved:
                vehicle.saved = fingerprint
                changes[_KEY_PREFIX + serial] = memory.dump(vehicle.memory, vehicle.mark)
        self._touched.clear()
        return changes

    def _exchange(self, vehicle: Vehicle, now_s: float, reaction: Reaction) -> Exchange:
        self._touched.add(vehicle.memory.address.serial)
        return Exchange(self._site, vehicle, now_s, self._steady_s(), reaction)

    def _is_live(self, vehicle: Vehicle) -> bool:
        silence_s = self._site.settings.timeouts.silence_s
        return vehicle.state is not None and self._steady_s() - vehicle.heard_s < silence_s

    def _act(self, exchange: Exchange, *, only_if_steered: bool = False) -> None:
        """Between states. A vehicle that is not live is sent no order, and nothing is said in its name."""
        vehicle, sent = exchange.vehicle, len(exchange.reaction.messages)
        _drop_disowned_task(vehicle)
        if vehicle.state is not None and self._is_live(vehicle):
            if vehicle.link_trouble is None:
                steer(exchange, vehicle.state)
            if not only_if_steered or len(exchange.reaction.messages) > sent or exchange.outcome:
                report(exchange, vehicle.state, is_fresh=False)

    def _meet(self, address: Address, version: str, now_s: float) -> Vehicle:
        serial, most = address.serial, self._site.settings.limits.vehicles
        if serial not in self._vehicles:
            if len(self._vehicles) >= most:
                raise InputError(f"{most} vehicles is the limit (limits.vehicles)")
            prefix = f"{crc32(f'{self._site.settings.site}/{serial}/{now_s}'.encode()):08x}-"
            want = self._assignments.pop(serial, None)
            self._vehicles[serial] = Vehicle(Memory(address, version, prefix), self._steady_s(), want=want)
        return self._vehicles[serial]

    def _take_state(self, address: Address, state: State, now_s: float, reaction: Reaction) -> None:
        version = topics.version_of(state.version, address)
        vehicle = self._meet(address, version, now_s)
        known = vehicle.memory
        if address != known.address:
            if address.manufacturer != known.address.manufacturer and self._is_live(vehicle):
                owner = quoted(known.address.manufacturer)
                raise InputError(
                    f"the serial number {quoted(address.serial)} is in use by a vehicle of {owner}"
                )
            known.address, known.version, known.abilities, known.wants_old_key = address, version, None, False
            vehicle.mark, vehicle.has_been_asked_for_factsheet = None, False
        exchange = self._exchange(vehicle, now_s, reaction)
        if contact.is_late(vehicle, state, exchange.steady_s):
            return
        known.version, vehicle.state, vehicle.heard_s = (
            state.version or known.version,
            state,
            exchange.steady_s,
        )
        vehicle.link_trouble = None  # not every vehicle announces ONLINE again after the broker's restart
        if not faults.blockage(state):
            vehicle.blocked_since_s = None
        elif vehicle.blocked_since_s is None:
            vehicle.blocked_since_s = exchange.steady_s
        if not known.wants_old_key and faults.finds_instant_actions_malformed(state):
            known.wants_old_key, vehicle.halt_sent_s, vehicle.unplug_sent_s = True, NEVER, NEVER
        _drop_disowned_task(vehicle)
        follow(exchange, state)
        if state.is_in_human_hands:
            known.heading = None
        if known.order is None or not known.order.is_taken:
            vehicle.place = self._site.locate(state, known.heading)
        contact.tidy(exchange, state)
        steer(exchange, state)
        report(exchange, state, is_fresh=True)

    def _take_connection(
        self, address: Address, connection: Connection, retained: bool, now_s: float, reaction: Reaction
    ) -> None:
        """It tells of the link alone; only a state puts a vehicle in service."""
        is_online = connection.connection_state == "ONLINE"
        version = topics.version_of(connection.version, address)
        if not is_online and address.serial not in self._vehicles:
            return
        vehicle = self._meet(address, version, now_s)
        if address != vehicle.memory.address or (retained and self._is_live(vehicle)):
            return
        exchange = self._exchange(vehicle, now_s, reaction)
        if not is_online:
            vehicle.link_trouble = f"its connection is {quoted(connection.connection_state)}"
            self._act(exchange)
            return
        if not retained:
            vehicle.mark = None
        if vehicle.link_trouble is not None or not self._is_live(vehicle):
            vehicle.state = vehicle.link_trouble = None
            vehicle.met_s = exchange.steady_s
            contact.ask_if_quiet(exchange)

    def _take_factsheet(
        self, address: Address, factsheet: Factsheet, now_s: float, reaction: Reaction
    ) -> None:
        vehicle = self._meet(address, topics.version_of(factsheet.version, address), now_s)
        if address == vehicle.memory.address:
            vehicle.memory.abilities = contact.abilities_of(factsheet, self._site)
            vehicle.has_been_asked_for_factsheet = True
            self._act(self._exchange(vehicle, now_s, reaction))


def _drop_disowned_task(vehicle: Vehicle) -> None:
    """A started job leaves its vehicle only at a person's word, and what the order then does is no news."""
    known, task = vehicle.memory, vehicle.memory.task
    if task is not None and task.job != vehicle.goal.job and (task.is_started or known.order is None):
        known.task = None
        if known.order is not None:
            known.order.goal = Goal()
