"""The native protocol."""

from typing import Literal, TypeAlias

from dispatcher.settings.section import Section

UnknownFields: TypeAlias = Literal["accept", "reject_lookalikes", "reject"]


class NativeSettings(Section):
    unknown_fields: UnknownFields = "accept"
    """`accept` ignores them, and warns of one that looks like a known field, such as `weightKg`.
    `reject_lookalikes` refuses a message that has such a field, and `reject` one with any unknown field."""
