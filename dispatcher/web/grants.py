"""What a token allows.

An action is `read`, or a path below `/api/`, such as `vehicles/FL1/command`. In a grant, `+` stands for any
one level, as in MQTT.
"""

from dataclasses import dataclass

from dispatcher.protocols.native.decoding import REQUESTS

READ = "read"


@dataclass(frozen=True)
class Grant:
    name: str
    actions: frozenset[str] = frozenset()

    def allows(self, action: str) -> bool:
        levels = action.split("/")
        return any(
            len(pattern) == len(levels)
            and all(part in ("+", level) for part, level in zip(pattern, levels, strict=True))
            for pattern in (each.split("/") for each in self.actions)
        )


NOBODY = Grant("anonymous")
ANYONE = Grant("anonymous", frozenset({READ}))
READER = Grant("reader", frozenset({READ}))
OPERATOR = Grant("operator", frozenset({READ, *REQUESTS, "links", "links/+"}))


def driver_grant(vehicle: str) -> Grant:
    return Grant(vehicle, frozenset({"access", "layout", f"drive/{vehicle}"}))


def requester_grant(name: str) -> Grant:
    return Grant(name, frozenset({"access", "layout", "moves", "moves/+"}))
