"""Lets commands share a group of flags, which they receive as one object."""

import inspect
from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any

Command = Callable[..., None]


def flag_group(
    name: str, build: Callable[..., object], flags: Iterable[inspect.Parameter] | None = None
) -> Callable[[Command], Command]:
    """Replaces a command's parameter `name` with `flags`, by default the parameters of `build`.

    The command then gets what `build` makes of their values.
    """
    group = list(flags or inspect.signature(build, eval_str=True).parameters.values())

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command, eval_str=True)
        own = [parameter for parameter in signature.parameters.values() if parameter.name != name]
        parameters = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in own + group]

        @wraps(command)
        def with_flags(**arguments: Any) -> None:
            values = {flag.name: arguments.pop(flag.name, flag.default) for flag in group}
            command(**arguments, **{name: build(**values)})

        vars(with_flags)["__signature__"] = signature.replace(parameters=parameters)
        with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return with_flags

    return decorate
