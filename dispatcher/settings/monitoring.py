"""Logs and the HTTP server."""

from pathlib import Path
from typing import Literal

from pydantic import Field, SecretStr

from dispatcher.settings.section import Seconds, Section


class LogSettings(Section):
    level: Literal["debug", "info", "warning", "error"] = "info"
    """`debug` adds every epoch, and holds back no repeated line."""
    format: Literal["auto", "json", "text"] = "auto"
    """`auto` is text on a terminal and JSON lines elsewhere."""
    summary_s: Seconds = 300
    """Real time between fleet summaries."""


class WebSettings(Section):
    token: SecretStr | None = None
    """Asked of every request but the health checks. Best given as DISPATCHER_WEB__TOKEN, or by file."""
    token_file: Path | None = None
    """A file that holds only the token; it beats `token`."""
    operator_token: SecretStr | None = None
    """Lets its bearer send jobs and commands, and read. Without it the server only reads."""
    operator_token_file: Path | None = None
    """A file that holds only the operator's token; it beats `operator_token`."""
    writes_per_s: float = Field(50, gt=0, le=1e6)
    """Jobs and commands over HTTP, after a burst of ten times as many. Further ones get 429."""
    allow_anonymous: bool = False
    """Serve beyond loopback without a token: whoever reaches the port sees all jobs and vehicles."""
    allowed_hosts: tuple[str, ...] = ()
    """Further host names under which a loopback server answers, such as a reverse proxy's."""
