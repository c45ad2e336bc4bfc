"""Which ids can be a level of an MQTT topic."""

import re

from dispatcher.errors import InputError, quoted

MAX_ID_LENGTH = 128

# Brokers disconnect a client whose topic holds a control character or a Unicode non-character.
_NONCHARACTERS = "".join(chr(plane << 16 | low) for plane in range(17) for low in (0xFFFE, 0xFFFF))
_FORBIDDEN = re.compile(f"[/+#\x00-\x1f\x7f-\x9f\ud800-\udfff\ufdd0-\ufdef{_NONCHARACTERS}]")


def topic_level(name: str) -> str:
    """Return the name, or raise ValueError with the reason why it cannot stand in a topic."""
    if not name.strip():
        raise ValueError("must not be empty")
    if len(name) > MAX_ID_LENGTH:
        raise ValueError(f"must have at most {MAX_ID_LENGTH} characters")
    if found := _FORBIDDEN.search(name):
        raise ValueError(f"must not hold {found.group()!r}, since it becomes a level of an MQTT topic")
    return name


def require_id(kind: str, name: str) -> None:
    try:
        topic_level(name)
    except ValueError as error:
        raise InputError(f"the {kind}'s id {quoted(name)} {error}") from None
