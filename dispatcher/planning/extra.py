"""The libraries that come with the `plan` extra."""

from importlib.util import find_spec

from dispatcher.errors import InputError


def require_extra(module: str, wanted_for: str, otherwise: str) -> None:
    if find_spec(module) is None:
        raise InputError(
            f"{wanted_for} needs {module}: install it with `pip install 'dispatcher[plan]'`, or {otherwise}"
        )
