"""The flags by which a command finds its site."""

from pathlib import Path
from typing import Annotated

import typer

ConfigFlag = Annotated[Path | None, typer.Option("--config", help="Settings file (TOML).")]
BrokerFlag = Annotated[
    str | None,
    typer.Option("--broker", help="mqtt://HOST:PORT or mqtts://HOST:PORT; by default the embedded one."),
]
SiteFlag = Annotated[
    str | None, typer.Option("--site", help="The site's level in the topics [default: default].")
]
DataDirFlag = Annotated[
    Path | None, typer.Option("--data-dir", help="The journal's folder [default: dispatcher-data].")
]
TimeoutFlag = Annotated[
    float, typer.Option("--timeout", min=0, max=86_400, help="Seconds to wait for an answer.")
]
