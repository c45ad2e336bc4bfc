"""Logs and the HTTP server."""

from pathlib import Path
from typing import Literal

from pydantic import Field, SecretStr

from dispatcher.settings.section import Seconds, Section


class LogSettings(Section):
    level: Literal["debug", "info", "warning", "error"] = "info"
    """The lowest level that is logged. `debug` adds a line for every epoch, and suppresses no repeated
    line."""
    format: Literal["auto", "json", "text"] = "auto"
    """`auto` writes text to a terminal, and JSON lines to anything else."""
    summary_s: Seconds = 300
    """The real time between the log's summaries of the fleet."""


class WebSettings(Section):
    token: SecretStr | None = None
    """Every request but the health checks must then carry a token, and this one allows reading. Give it as
    DISPATCHER_WEB__TOKEN, or in `token_file`."""
    token_file: Path | None = None
    """A file that holds only the token. It overrides `token`."""
    operator_token: SecretStr | None = None
    """Whoever has this token may read, and send jobs and commands. Without this setting the server only
    reads."""
    operator_token_file: Path | None = None
    """A file that holds only the operator's token. It overrides `operator_token`."""
    writes_per_s: float = Field(50, gt=0, le=1e6)
    """The most jobs and commands over HTTP in a second. A burst may have ten times as many, and further ones
    get the status 429."""
    allow_anonymous: bool = False
    """Whether to serve other machines without a token. Whoever reaches the port then sees all jobs and
    vehicles."""
    allowed_hosts: tuple[str, ...] = ()
    """Further host names under which a loopback server answers, such as a reverse proxy's."""
