"""Logs and the HTTP server."""

from typing import Literal

from dispatcher.settings.section import Seconds, Section


class LogSettings(Section):
    level: Literal["debug", "info", "warning", "error"] = "info"
    format: Literal["auto", "json", "text"] = "auto"
    """`auto` is text on a terminal and JSON lines elsewhere."""
    summary_s: Seconds = 300
    """Time between fleet summaries."""


class WebSettings(Section):
    pass
