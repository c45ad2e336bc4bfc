"""The `dispatcher` command: finds the subcommand, and turns errors into messages and exit codes."""

import io
import os
import re
import sys
from collections.abc import Container
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from dispatcher import __version__
from dispatcher.cli.output import printable
from dispatcher.errors import InputError, ServiceError, describe_invalid, quoted

COMMANDS = {
    "init": "Write a small site that works, to start from.",
    "demo": "Watch the daemon dispatch a simulated fleet.",
    "run": "Dispatch a live fleet.",
    "submit": "Send one job, or a table of them.",
    "update": "Change jobs.",
    "cancel": "Cancel jobs that have not started.",
    "resume": "Tell the vehicles of held jobs to carry on.",
    "done": "End jobs as done, since a person has finished them.",
    "requeue": "Take jobs from their vehicles and queue them again.",
    "fail": "End jobs as failed, even if they have started.",
    "vehicle": "Disable, pause, send, charge or remove vehicles.",
    "site": "Close an aisle, pause the fleet, or reload the site's files.",
    "link": "Make or revoke the links of drivers and requesters.",
    "status": "Show the vehicles and the open jobs.",
    "top": "Watch the vehicles and the open jobs.",
    "explain": "Show each decision about a job, and why it was made.",
    "check": "Say what is wrong or odd in a site's files.",
    "export": "Write the journal as JSON Lines.",
    "backup": "Copy the journal and check the copy.",
    "replay": "Run a log's jobs with a simulated fleet, or verify an export.",
    "simulate": "Compare policies and fleet sizes on generated jobs.",
    "plan": "Plan milk-run tours, or one-way aisles.",
    "schema": "Print the JSON Schema of a message, the settings or a layout.",
}
"""Each is a module here whose `command` is a function, or a Typer for a group.

The summaries stand here so that `dispatcher --help` has to import none of them.
"""


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        """Newer releases of typer check flags with pydantic, and would show its wording."""
        try:
            return super().invoke(ctx)
        except typer.BadParameter as error:
            from pydantic import ValidationError  # slow to import, and --help does without it

            if isinstance(error.__cause__, ValidationError):
                error.message = describe_invalid(error.__cause__)
            raise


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

    Example: dispatcher init plant && dispatcher demo plant
    """


def build_app(loaded: Container[str] = COMMANDS) -> typer.Typer:
    """Commands that are not `loaded` are only listed."""
    app = typer.Typer(
        cls=_Commands,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name, summary in COMMANDS.items():
        command = import_module(f"dispatcher.cli.{name}").command if name in loaded else lambda: None
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name, short_help=summary)
        else:
            app.command(name, short_help=summary)(command)
    return app


def _refuse_undecodable(arguments: list[str]) -> None:
    """Python keeps such bytes as surrogates, which can name a file but cannot go into a message."""
    for argument in arguments:
        if re.search("[\ud800-\udfff]", argument) and not os.path.lexists(argument):
            raise InputError(f"the argument {quoted(argument)} is not UTF-8")


def main() -> None:
    # Importing only the command asked for keeps the small ones quick.
    asked = [word for word in sys.argv[1:] if not word.startswith("-")][:1]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for a name that the terminal's encoding lacks
    try:
        _refuse_undecodable(sys.argv[1:])
        build_app(asked)(prog_name="dispatcher")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
    except (InputError, ServiceError) as error:
        print(f"error: {printable(error)}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        print(printable(f"error: {error.filename or 'system'}: {error.strerror or error}"), file=sys.stderr)
        sys.exit(2 if error.filename else 1)
    except MemoryError:
        print(
            "error: there is not enough memory for this; use a smaller input, or allow more", file=sys.stderr
        )
        sys.exit(1)
