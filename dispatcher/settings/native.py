"""The native protocol."""

from typing import Literal, TypeAlias

from dispatcher.settings.section import Section

UnknownFields: TypeAlias = Literal["accept", "reject_lookalikes", "reject"]


class NativeSettings(Section):
    unknown_fields: UnknownFields = "accept"
    """What happens to a message with an unknown field. `accept` ignores the field, and warns if it looks like
    a known one, as `weightKg` does. `reject_lookalikes` refuses the message if the field looks like a known
    one, and `reject` always refuses it."""
