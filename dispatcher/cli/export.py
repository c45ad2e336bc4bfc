import math
import sys
from typing import Annotated

import typer

from dispatcher.cli.connection import ConfigFlag, DataDirFlag
from dispatcher.cli.output import warn
from dispatcher.errors import InputError
from dispatcher.journal.extract import export_lines
from dispatcher.journal.folder import JOURNAL_NAME
from dispatcher.journal.reader import JournalReader
from dispatcher.settings.loading import load_settings
from dispatcher.times import from_iso


def _time_s(flag: str, text: str | None, default: float) -> float:
    try:
        return default if text is None else from_iso(text)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def command(
    config: ConfigFlag = None,
    data_dir: DataDirFlag = None,
    since: Annotated[
        str | None, typer.Option("--from", "--since", help="ISO 8601; UTC without an offset.")
    ] = None,
    until: Annotated[
        str | None, typer.Option("--to", "--until", help="ISO 8601; UTC without an offset.")
    ] = None,
) -> None:
    """Write the journal as JSON Lines on standard output, also while the daemon runs.

    Example: dispatcher export --data-dir dispatcher-data --from 2026-03-02 --to 2026-03-03 > day.jsonl
    """
    since_s, until_s = _time_s("--from", since, -math.inf), _time_s("--to", until, math.inf)
    if since_s > until_s:
        raise InputError("--from: must not be later than --to")
    with JournalReader(load_settings(config, data_dir=data_dir).data_dir / JOURNAL_NAME) as reader:
        sys.stdout.buffer.writelines(line + b"\n" for line in export_lines(reader, warn, since_s, until_s))
    sys.stdout.buffer.flush()
