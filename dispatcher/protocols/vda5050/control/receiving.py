"""What one vehicle's state, connection message or factsheet leads to, and what is done between states."""

from dispatcher.errors import quoted
from dispatcher.protocols.vda5050.control import assigning, clearances, contact, ending, readiness
from dispatcher.protocols.vda5050.control.exchange import Exchange
from dispatcher.protocols.vda5050.control.following import follow
from dispatcher.protocols.vda5050.control.release import needed_devices
from dispatcher.protocols.vda5050.control.reporting import report
from dispatcher.protocols.vda5050.control.session import NEVER
from dispatcher.protocols.vda5050.control.steering import steer
from dispatcher.protocols.vda5050.messages import faults, short_ids
from dispatcher.protocols.vda5050.messages.factsheet import Factsheet, capabilities_of
from dispatcher.protocols.vda5050.messages.incoming import Connection, State
from dispatcher.protocols.vda5050.orders.handling import REQUIRED_BEFORE_V3


def take_state(exchange: Exchange, state: State) -> None:
    if not contact.is_late(exchange.session, state, exchange.steady_s):
        _read_state(exchange, state)
        steer(exchange, state)
        report(exchange, state, is_fresh=True)
        _ask_devices(exchange)


def take_connection(exchange: Exchange, connection: Connection, *, retained: bool) -> None:
    """It tells of the link alone; only a state puts a vehicle in service."""
    session = exchange.session
    if retained and exchange.is_live:
        return
    if not connection.is_online:
        session.link_trouble = f"its connection is {quoted(connection.connection_state)}"
        act(exchange)
        return
    if not retained:
        session.stamp = None
    if session.link_trouble is not None or not exchange.is_live:
        session.state = session.link_trouble = None
        session.met_s = exchange.steady_s
        contact.ask_if_quiet(exchange)


def take_factsheet(exchange: Exchange, factsheet: Factsheet) -> None:
    memory = exchange.memory
    # Its series, which decides its settings and so its load type, is in the factsheet too.
    memory.capabilities = capabilities_of(factsheet, None)
    exchange.vda = exchange.builder.options(memory)
    parameters = REQUIRED_BEFORE_V3 | exchange.vda.action_parameters
    memory.capabilities = capabilities_of(factsheet, parameters["loadType"])
    exchange.session.has_been_asked_for_factsheet = True
    act(exchange)


def act(exchange: Exchange, *, only_if_steered: bool = False) -> None:
    """Between states. A vehicle that is not live is sent no order, and nothing is said in its name."""
    session, sent = exchange.session, len(exchange.reaction.messages)
    assigning.drop_disowned_task(session)
    if session.link_trouble or not exchange.is_live:
        session.awaited_devices = frozenset()
    if session.state is not None and exchange.is_live:
        if session.link_trouble is None:
            steer(exchange, session.state)
        if not only_if_steered or len(exchange.reaction.messages) > sent or exchange.result:
            report(exchange, session.state, is_fresh=False)
    _ask_devices(exchange)


def _ask_devices(exchange: Exchange) -> None:
    if exchange.devices:
        serial, names = exchange.memory.address.serial, needed_devices(exchange)
        exchange.reaction.messages += exchange.devices.need(serial, names, exchange.now_s, exchange.steady_s)


def _read_state(exchange: Exchange, state: State) -> None:
    session, known = exchange.session, exchange.memory
    short_ids.restore(known, state)
    ending.note_takeover(exchange, state)
    known.version, session.state, session.heard_s = state.version or known.version, state, exchange.steady_s
    session.link_trouble = None  # not every vehicle announces ONLINE again after the broker's restart
    assigning.drop_disowned_task(session)
    if state.is_starting_up:
        # What became of its order is decided on its first valid state.
        if known.order is not None:
            known.order.is_wiped = True
        return
    readiness.note(exchange, state)
    if not known.wants_old_key and faults.finds_instant_actions_malformed(state):
        known.wants_old_key, session.cancel_sent_s, session.stop_charging_sent_s = True, NEVER, NEVER
    follow(exchange, state)
    clearances.note_driving_by_hand(exchange, state)
    if state.is_in_human_hands:
        known.heading = None
    if known.order is None or not known.order.is_taken:
        session.place = exchange.builder.locate(known, state) if state.is_localized else None
    contact.ask_for_factsheet(exchange, state)
    contact.clear_instant_actions(exchange, state)
