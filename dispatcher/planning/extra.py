"""The libraries that come with the `plan` extra."""

from importlib.util import find_spec

from dispatcher.errors import InputError

HOW_TO_INSTALL = "install it with `pip install '.[plan]'` in dispatcher's source folder"


def is_installed(module: str) -> bool:
    return find_spec(module) is not None


def require_extra(module: str, wanted_for: str, otherwise: str) -> None:
    if not is_installed(module):
        raise InputError(f"{wanted_for} needs {module}: {HOW_TO_INSTALL}, or {otherwise}")
