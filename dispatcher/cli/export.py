import math
import sys
from datetime import UTC, date, datetime, timedelta, tzinfo
from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli.arguments import either
from dispatcher.cli.connection import ConfigFlag, DataDirFlag
from dispatcher.cli.output import warn
from dispatcher.errors import InputError
from dispatcher.files.tables.dates import zone_named
from dispatcher.files.tables.options import TableOptions
from dispatcher.journal.extract import export_lines
from dispatcher.journal.folder import JOURNAL_NAME
from dispatcher.journal.reader import JournalReader
from dispatcher.settings.loading import load_settings
from dispatcher.times import from_iso


def _time_s(flag: str, text: str, zone: tzinfo, days_later: int = 0) -> float:
    try:
        from_iso(text)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None
    moment = datetime.fromisoformat(text.strip().upper()) + timedelta(days=days_later)
    return moment.replace(tzinfo=moment.tzinfo or zone).timestamp()


def _is_date(text: str) -> bool:
    try:
        date.fromisoformat(text.strip())
    except ValueError:
        return False
    return True


def time_range(since: str | None, until: str | None, timezone: str | None) -> tuple[float, float]:
    """A date as --to is that day's start, or its end where --from lies in the same day."""
    zone = zone_named(TableOptions(timezone=timezone).timezone or "UTC") or UTC
    if timezone and since is None and until is None:
        raise InputError("--timezone needs --from or --to")
    since_s = -math.inf if since is None else _time_s("--from", since, zone)
    until_s = math.inf if until is None else _time_s("--to", until, zone)
    if until is not None and _is_date(until):
        if since_s >= until_s:
            until_s = _time_s("--to", until, zone, days_later=1)
        elif since_s != _time_s("--to", until, zone, days_later=-1):
            day = date.fromisoformat(until.strip())
            warn(f"--to {day} ends the export as that day begins; --to {day + timedelta(days=1)} includes it")
    if since_s > until_s or (since_s == until_s and until is not None and _is_date(until)):
        raise InputError("--from: must be earlier than --to")
    if since_s == until_s:
        warn("--from and --to are the same moment, so the export holds no event")
    return since_s, until_s


def command(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[SITE]", help="The site's folder, its settings file, or a data folder."),
    ] = None,
    config: ConfigFlag = None,
    data_dir: DataDirFlag = None,
    since: Annotated[
        str | None, typer.Option("--from", "--since", help="Begin at this date or time, in ISO 8601.")
    ] = None,
    until: Annotated[
        str | None,
        typer.Option(
            "--to",
            "--until",
            help="End here. A date means that day's start, or its end if --from is on the same day.",
        ),
    ] = None,
    timezone: Annotated[
        str | None,
        typer.Option(
            metavar="ZONE", help="The time zone of --from and --to, such as Asia/Seoul (default: UTC)."
        ),
    ] = None,
) -> None:
    """Write the journal as JSON Lines on standard output, also while the daemon runs.

    Example: dispatcher export --data-dir dispatcher-data --from 2026-03-02 --to 2026-03-02 > day.jsonl
    """
    since_s, until_s = time_range(since, until, timezone)
    if file and file.name == JOURNAL_NAME:
        file = file.parent
    if file and (file / JOURNAL_NAME).exists():
        data_dir = either(file, data_dir, "--data-dir")
    else:
        config = either(file, config, "--config")
    with JournalReader(load_settings(config, data_dir=data_dir).data_dir / JOURNAL_NAME) as reader:
        sys.stdout.buffer.writelines(line + b"\n" for line in export_lines(reader, warn, since_s, until_s))
    sys.stdout.buffer.flush()
