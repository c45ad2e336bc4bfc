"""The `dispatcher` command: finds the subcommand, and turns errors into messages and exit codes."""

import io
import os
import re
import sys
from importlib import import_module
from typing import Annotated

import typer

from dispatcher import __version__
from dispatcher.errors import InputError, ServiceError, quoted

COMMANDS = (
    "demo", "run", "submit", "cancel", "requeue", "fail", "status", "top", "explain", "check",
    "export", "backup", "replay", "simulate", "plan", "schema",
)  # fmt: skip
"""Each is a module here whose `command` is a function, or a Typer for a group."""


def _print_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Decide, in real time, which AGV or forklift takes which job.

    Example: dispatcher demo
    """


def build_app(names: tuple[str, ...] = COMMANDS) -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_root)
    for name in names:
        command = import_module(f"dispatcher.cli.{name}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def _refuse_undecodable(arguments: list[str]) -> None:
    """Python keeps such bytes as surrogates, which can name a file but cannot go into a message."""
    for argument in arguments:
        if re.search("[\ud800-\udfff]", argument) and not os.path.lexists(argument):
            raise InputError(f"the argument {quoted(argument)} is not UTF-8")


def main() -> None:
    # Importing only the command asked for keeps the small ones quick.
    asked = tuple(name for name in sys.argv[1:2] if name in COMMANDS)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for a name that the terminal's encoding lacks
    try:
        _refuse_undecodable(sys.argv[1:])
        build_app(asked or COMMANDS)(prog_name="dispatcher")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
    except (InputError, ServiceError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        print(f"error: {error.filename or 'system'}: {error.strerror or error}", file=sys.stderr)
        sys.exit(2 if error.filename else 1)
