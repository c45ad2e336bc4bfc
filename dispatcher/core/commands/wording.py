"""How a reason names the person behind a command."""

from dispatcher.core.model.events import Command


def signed(what: str, command: Command, unnamed: str = "by an operator") -> str:
    """Such as "failed by Kim: the pallet is broken"."""
    text = f"{what} by {command.by}" if command.by else f"{what} {unnamed}"
    return f"{text}: {command.reason}" if command.reason else text
