"""The daemon's VDA 5050 side. It keeps a session for each vehicle, and passes on what concerns that one.

A vehicle's id is the serial number in its topics.
"""

from collections.abc import Callable, Iterable, Mapping
from zlib import crc32

from dispatcher.core.model.decisions import Assignment, Clearance, Notice
from dispatcher.core.model.specs import VehicleSpec
from dispatcher.errors import InputError, quoted
from dispatcher.layout.roads import Router
from dispatcher.protocols.base import Reaction
from dispatcher.protocols.native.topics import Topics
from dispatcher.protocols.vda5050 import memory, topics
from dispatcher.protocols.vda5050.control import assigning, cancelling, contact, receiving, routing
from dispatcher.protocols.vda5050.control.exchange import Exchange
from dispatcher.protocols.vda5050.control.release import needed_devices
from dispatcher.protocols.vda5050.control.session import NEVER, Session
from dispatcher.protocols.vda5050.devices import Devices
from dispatcher.protocols.vda5050.memory import Goal, Memory
from dispatcher.protocols.vda5050.messages.factsheet import Factsheet
from dispatcher.protocols.vda5050.messages.incoming import Connection, State, parse
from dispatcher.protocols.vda5050.orders.builder import OrderBuilder
from dispatcher.protocols.vda5050.topics import Address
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
        self._settings, self._router, self._steady_s = settings, router, steady_s
        self._builder, self._closures = OrderBuilder(settings, router, listed), router.closures
        self._devices = Devices(router.layout, Topics(settings.site).root, self._builder.vda)
        self.subscriptions = [*topics.subscriptions(self._builder.vda.interfaces), self._devices.subscription]
        self._sessions: dict[str, Session] = {}
        self._assignments: dict[str, Assignment] = {}
        self._touched: set[str] = set()
        self._to_release: set[str] = set()
        self._first_heard: list[str] = []
        for key, text in stored.items():
            if key.startswith(_KEY_PREFIX):
                self._restore(key.removeprefix(_KEY_PREFIX), text)

    def _restore(self, serial: str, text: str) -> None:
        known, stamp = memory.load(serial, text)
        self._sessions[serial] = Session(known, self._steady_s(), stamp, memory.fingerprint(known))
        if known.order is not None and not self._builder.still_has(known.order):
            known.order.needs_review = True

    def receive(self, topic: str, payload: bytes, retained: bool, now_s: float) -> Reaction:
        reaction = Reaction()
        if self._devices.owns(topic):
            if payload and not retained:
                for serial in self._devices.receive(topic, payload, self._steady_s(), reaction):
                    receiving.act(self._exchange(self._sessions[serial], now_s, reaction))
            return reaction
        address, name = topics.parse_topic(topic, self._builder.vda.interfaces)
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
        reaction, session = Reaction(), self._sessions.get(assignment.vehicle)
        if session is not None:
            if assignment.removed:
                cancelling.send_before_removal(self._exchange(session, now_s, reaction))
            assigning.take(session, assignment)
            if (order := session.memory.order) is not None:
                order.needs_review = True
            receiving.act(self._exchange(session, now_s, reaction))
        elif assignment.removed:
            self._assignments.pop(assignment.vehicle, None)
        else:
            self._assignments[assignment.vehicle] = assignment
        return reaction

    def clear(self, clearance: Clearance) -> None:
        if session := self._sessions.get(clearance.vehicle):
            session.clearance = clearance
            self._to_release.add(clearance.vehicle)

    def release(self, now_s: float) -> Reaction | None:
        if not self._to_release:
            return None
        reaction, serials, self._to_release = Reaction(), self._to_release, set()
        for serial in sorted(serials):
            # After a start the clearances come before the assignments, and before any state.
            if (session := self._sessions.get(serial)) and session.state is not None:
                receiving.act(self._exchange(session, now_s, reaction), only_if_steered=True)
        return reaction

    def resume(self, assignments: Iterable[Assignment], now_s: float) -> Reaction:
        """Whatever was heard before is stale, so each vehicle is asked for its state and given time."""
        self._assignments = {assignment.vehicle: assignment for assignment in assignments}
        reaction, steady_s = Reaction(), self._steady_s()
        for serial, session in self._sessions.items():
            session.state = session.link_trouble = session.reported = None
            assigning.take(session, self._assignments.pop(serial, None))
            session.met_s = session.order_made_s = session.cancel_begun_s = steady_s
            session.asked_s, session.order_copies = NEVER, 0
            if session.memory.order is not None and not session.memory.order.is_acknowledged:
                session.order_sent_s = steady_s
            exchange = self._exchange(session, now_s, reaction)
            contact.ask_if_quiet(exchange)
            self._devices.need(serial, needed_devices(exchange), now_s, steady_s)
        reaction.messages += self._devices.resume(steady_s)
        self._review_for_closures(now_s)
        return reaction

    def tick(self, now_s: float) -> Reaction:
        reaction, steady_s, timeouts = Reaction(), self._steady_s(), self._settings.timeouts
        if self._closures is not self._router.closures:
            self._review_for_closures(now_s)
        for serial, session in list(self._sessions.items()):
            known, quiet_s = session.memory, steady_s - max(session.heard_s, session.met_s)
            if quiet_s > timeouts.forget_vehicle_s and known.task is None and session.clearance is None:
                del self._sessions[serial]
                self._touched.add(serial)
                reaction.messages += self._devices.need(serial, set(), now_s, steady_s)
            elif quiet_s < timeouts.silence_s or session.awaited_devices:
                exchange, sent = self._view(session, now_s, reaction), len(reaction.messages)
                is_pausing = session.is_to_pause or known.is_paused
                has_goal = session.goal != Goal() or (session.clearance and session.clearance.released)
                if known.order or known.cancellation or has_goal or is_pausing:
                    receiving.act(exchange, only_if_steered=True)
                contact.ask_if_quiet(exchange)
                if len(reaction.messages) > sent or exchange.result:
                    self._touched.add(serial)
        self._devices.tick(steady_s, reaction)
        return reaction

    def _review_for_closures(self, now_s: float) -> None:
        """The engine tells only those whose route, as it knows it, is closed. An order's may differ."""
        self._closures = self._router.closures
        for session in self._sessions.values():
            order = session.memory.order
            if order and not routing.is_open(
                self._exchange(session, now_s, Reaction()), order, len(order.steps)
            ):
                order.needs_review = True

    def take_changes(self) -> Mapping[str, str | None]:
        changes: dict[str, str | None] = {}
        for serial in sorted(self._touched):
            session = self._sessions.get(serial)
            if session is None:
                changes[_KEY_PREFIX + serial] = None
            elif (fingerprint := memory.fingerprint(session.memory)) != session.saved:
                session.saved = fingerprint
                changes[_KEY_PREFIX + serial] = memory.dump(session.memory, session.stamp)
        self._touched.clear()
        return changes

    def _view(self, session: Session, now_s: float, reaction: Reaction) -> Exchange:
        return Exchange(
            self._builder, self._router, self._devices, session, now_s, self._steady_s(), reaction
        )

    def _exchange(self, session: Session, now_s: float, reaction: Reaction) -> Exchange:
        """Whatever it changes in the vehicle's memory will be stored."""
        self._touched.add(session.memory.address.serial)
        return self._view(session, now_s, reaction)

    def _meet(self, address: Address, version: str, now_s: float) -> Session:
        serial, most = address.serial, self._settings.limits.vehicles
        if serial not in self._sessions:
            if len(self._sessions) >= most:
                raise InputError(f"{most} vehicles is the limit (limits.vehicles)")
            prefix = f"{crc32(f'{self._settings.site}/{serial}/{now_s}'.encode()):08x}-"
            self._sessions[serial] = Session(Memory(address, version, prefix), self._steady_s())
            assigning.take(self._sessions[serial], self._assignments.pop(serial, None))
        return self._sessions[serial]

    def _take_state(self, address: Address, state: State, now_s: float, reaction: Reaction) -> None:
        version = topics.version_of(state.version, address)
        session = self._meet(address, version, now_s)
        known = session.memory
        if address != known.address:
            is_live = self._view(session, now_s, reaction).is_live
            if is_live and address.manufacturer != known.address.manufacturer:
                owner = quoted(known.address.manufacturer)
                raise InputError(
                    f"the serial number {quoted(address.serial)} is in use by a vehicle of {owner}"
                )
            known.address, known.version, known.capabilities = address, version, None
            session.stamp, session.has_been_asked_for_factsheet, known.wants_old_key = None, False, False
        if self._closures is not self._router.closures:
            self._review_for_closures(now_s)
        exchange = self._exchange(session, now_s, reaction)
        receiving.take_state(exchange, state)
        if not exchange.is_controlled:
            self._warn_of_second_vehicle(address.serial, reaction)
        elif known.order is None:
            self._to_release.add(address.serial)  # an order may have waited for this report to be heard

    def _warn_of_second_vehicle(self, serial: str, reaction: Reaction) -> None:
        if len(self._first_heard) < 2 and serial not in self._first_heard:
            self._first_heard.append(serial)
            if (first := self._first_heard[0]) != serial:
                why = f"nothing keeps it apart from {first}, since the settings have no [traffic] section"
                reaction.notices.append(Notice("traffic_uncontrolled", why, vehicle=serial))

    def _take_connection(
        self, address: Address, connection: Connection, retained: bool, now_s: float, reaction: Reaction
    ) -> None:
        version = topics.version_of(connection.version, address)
        if connection.is_online or address.serial in self._sessions:
            session = self._meet(address, version, now_s)
            if address == session.memory.address:
                exchange = self._exchange(session, now_s, reaction)
                receiving.take_connection(exchange, connection, retained=retained)

    def _take_factsheet(
        self, address: Address, factsheet: Factsheet, now_s: float, reaction: Reaction
    ) -> None:
        session = self._meet(address, topics.version_of(factsheet.version, address), now_s)
        if address == session.memory.address:
            receiving.take_factsheet(self._exchange(session, now_s, reaction), factsheet)
