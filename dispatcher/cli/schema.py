"""`dispatcher schema`."""

from pathlib import Path
from typing import Annotated

import typer

from dispatcher.errors import InputError
from dispatcher.protocols.schemas import MODELS, schema_text, write_schemas
from dispatcher.settings.reference import update_reference


def command(
    name: Annotated[str | None, typer.Argument(help=f"One of {', '.join(MODELS)}.")] = None,
    out: Annotated[Path | None, typer.Option(help="Write all the schemas into this folder.")] = None,
    reference: Annotated[
        Path | None, typer.Option(help="Renew the tables of the settings in this Markdown page.")
    ] = None,
) -> None:
    """Print the JSON Schema of a message, the settings or a layout. Without a name, list the names.

    Example: dispatcher schema vehicle-state
    """
    if name and (out or reference):
        raise InputError("give either a name, or --out and --reference")
    if name:
        print(schema_text(name), end="")
    if reference:
        update_reference(reference)
        print(reference)
    if out:
        print(*write_schemas(out), sep="\n")
    if not (name or out or reference):
        print(*MODELS, sep="\n")
