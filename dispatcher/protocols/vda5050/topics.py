"""Topics: <interface>/v<major>/<manufacturer>/<serial>/<name>."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from dispatcher.errors import InputError, quoted
from dispatcher.names import topic_level

_QOS = {"state": 0, "connection": 1, "factsheet": 0}
_VERSION = re.compile(r"[vV]?([23])(\.[\w.+-]{1,30})?")


class Address(NamedTuple):
    interface: str
    major_level: str
    manufacturer: str
    serial: str

    def topic(self, name: str) -> str:
        return "/".join((*self, name))


def subscriptions(interfaces: Sequence[str]) -> list[tuple[str, int]]:
    return [(f"{interface}/+/+/+/{name}", qos) for interface in interfaces for name, qos in _QOS.items()]


def parse_topic(topic: str, interfaces: Sequence[str]) -> tuple[Address, str]:
    levels = topic.rsplit("/", 4)
    if len(levels) < 5 or levels[0] not in interfaces or levels[4] not in _QOS:
        raise InputError("neither protocol has such a topic")
    address = Address(*levels[:4])
    try:
        topic_level(address.serial)
    except ValueError as error:
        raise InputError(f"the serial number {quoted(address.serial)} {error}") from None
    return address, levels[4]


def version_of(stated: str | None, address: Address) -> str:
    """The header's own text, since some vehicles refuse any other; without one, the topic decides."""
    found = _VERSION.fullmatch(stated or address.major_level)
    if found is None:
        raise InputError(f"version: {quoted(stated or address.major_level)} is not VDA 5050 2.x or 3.x")
    return stated or f"{found[1]}.0.0"
