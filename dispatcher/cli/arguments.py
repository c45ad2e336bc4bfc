"""Lets a command take its obvious file without a flag."""

from pathlib import Path
from typing import Annotated

import typer

from dispatcher.errors import InputError

SiteArgument = Annotated[
    Path | None,
    typer.Argument(metavar="[SITE]", help="The site's folder or its settings file, as for --config."),
]
SiteOrLayoutArgument = Annotated[
    Path | None,
    typer.Argument(metavar="[SITE]", help="The site's folder, its settings file, or only a layout."),
]
LayoutFlag = Annotated[
    Path | None,
    typer.Option(
        "--layout",
        help="Native JSON, LIF, openTCS, Open-RMF, Nav2, MovingAI, a floor plan or a table of distances.",
    ),
]


def either(argument: Path | None, flag: Path | None, name: str) -> Path | None:
    if argument and flag:
        raise InputError(f"both {argument} and {flag} are given as {name}; give only one")
    return argument or flag


def is_settings(path: Path) -> bool:
    return path.suffix.lower() == ".toml" or path.is_dir()


def settings_and_layout(
    argument: Path | None, config: Path | None, layout: Path | None
) -> tuple[Path | None, Path | None]:
    if argument and is_settings(argument):
        return either(argument, config, "--config"), layout
    return config, either(argument, layout, "--layout")
