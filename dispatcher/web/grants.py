"""What a token allows.

An action is `read`, or the topic of a request, such as `vehicles/FL1/command`. In a grant, `+` stands for any
one level of a topic, as in MQTT.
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
OPERATOR = Grant("operator", frozenset({READ, *REQUESTS}))
