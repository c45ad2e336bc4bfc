"""The flags by which a command finds its site."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli.arguments import SiteArgument, either
from dispatcher.cli.flag_groups import flag_group
from dispatcher.settings.loading import load_settings
from dispatcher.settings.site import Settings

ConfigFlag = Annotated[
    Path | None, typer.Option("--config", help="Settings file (TOML), or the folder that holds it.")
]
BrokerFlag = Annotated[
    str | None,
    typer.Option("--broker", help="mqtt://HOST:PORT or mqtts://HOST:PORT; by default the embedded one."),
]
SiteFlag = Annotated[
    str | None, typer.Option("--site", help="The site's name in the topics [default: default].")
]
DataDirFlag = Annotated[
    Path | None, typer.Option("--data-dir", help="The journal's folder [default: dispatcher-data].")
]
TimeoutFlag = Annotated[
    float, typer.Option("--timeout", min=0, max=86_400, help="Seconds to wait for an answer.")
]
JournalFlag = Annotated[
    Path | None, typer.Option("--data-dir", help="Read this journal instead of asking the running daemon.")
]


@dataclass(frozen=True)
class Connection:
    """How a command reaches the running daemon."""

    settings: Settings
    timeout_s: float


def _connection(
    config: ConfigFlag = None, broker: BrokerFlag = None, site: SiteFlag = None, timeout: TimeoutFlag = 10
) -> Connection:
    return Connection(load_settings(config, broker=broker, site=site), timeout)


with_connection_flags = flag_group("connection", _connection)
"""Replaces a command's parameter `connection: Connection` with --config, --broker, --site and --timeout."""


def _connection_to(
    settings_file: SiteArgument = None,
    config: ConfigFlag = None,
    broker: BrokerFlag = None,
    site: SiteFlag = None,
    timeout: TimeoutFlag = 10,
) -> Connection:
    return _connection(either(settings_file, config, "--config"), broker, site, timeout)


with_site_argument = flag_group("connection", _connection_to)
"""The same, for a command without arguments of its own, which can then take the settings as one."""
