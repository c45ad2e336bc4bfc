"""`dispatcher top`."""

import asyncio
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Annotated

import typer
from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from dispatcher.cli.conditions import job_condition, site_notes, vehicle_condition, vehicle_reason
from dispatcher.cli.connection import Connection, with_site_argument
from dispatcher.cli.listing import output_width
from dispatcher.cli.output import printable
from dispatcher.errors import InputError, ServiceError
from dispatcher.service.broker import broker_of
from dispatcher.service.client import Json, site_client
from dispatcher.service.inquiry import ask_daemon
from dispatcher.settings.site import Settings
from dispatcher.times import span

_STYLES = {
    "lost": "red", "held": "red", "stalled": "red", "stuck": "red", "unavailable": "magenta",
    "paused": "magenta", "disabled": "magenta", "awaited": "dim", "queued": "yellow",
    "moving": "blue", "assigned": "blue", "working": "green", "started": "green", "idle": "",
}  # fmt: skip
_RANK = {name: rank for rank, name in enumerate(_STYLES)}
"""What most needs a person comes first."""
_LINES_BESIDE_ROWS = 9
_MOST_NOTES = 3
_LINES_OFF_TERMINAL = 50


def _table(headers: Sequence[str], rows: Sequence[Sequence[str | None]], most: int, width: int) -> Group:
    """A row takes one line. The second column is the state, and the last takes the room that is left."""
    table = Table(box=None, expand=True, pad_edge=False)
    for header in headers[:-1]:
        table.add_column(header, no_wrap=True, max_width=max(11, width // 9))
    table.add_column(headers[-1], no_wrap=True, ratio=1)
    for row in rows[:most]:
        cells = [Text(printable(cell or "")) for cell in row]
        cells[1].stylize(_STYLES.get(row[1] or "", ""))
        table.add_row(*cells)
    return Group(table, Text(f"and {len(rows) - most} more" if len(rows) > most else "", "dim"))


def _counts(title: str, counts: dict[str, int]) -> Text:
    parts = [(f"  {counts[name]} {name}", style) for name, style in _STYLES.items() if counts.get(name)]
    return Text.assemble(
        (f"{title}: {sum(counts.values())}", "bold"), *parts, no_wrap=True, overflow="ellipsis"
    )


def _screen(site: str, status: Json, width: int, height: int) -> Group:
    jobs = [
        (job["id"], job_condition(job), span(job["wait_s"]), job["pickup"], job["vehicle"], job["reason"])
        for job in sorted(status["jobs"], key=lambda job: (_RANK[job_condition(job)], -job["wait_s"]))
    ]
    vehicles = [
        (each["id"], vehicle_condition(each), each["node"], each["job"], vehicle_reason(each))
        for each in sorted(status["vehicles"], key=lambda each: _RANK[vehicle_condition(each)])
    ]
    notes = list(site_notes(status))
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES - 1 :] = [
            f"and {len(notes) - _MOST_NOTES + 1} more, which `dispatcher status` lists"
        ]
    room = max(2, height - _LINES_BESIDE_ROWS - len(notes))
    job_rows = min(len(jobs), max(room // 2, room - len(vehicles)))
    title = f"{site}  {status['time'][:19]}Z  epoch {status['epoch']}  {status['jobs_taken']} jobs taken"
    return Group(
        Text(printable(title), "bold", no_wrap=True),
        *(Text(printable(note), "magenta", no_wrap=True, overflow="ellipsis") for note in notes),
        Text(),
        _counts("Open jobs", Counter(row[1] for row in jobs)),
        _table(("job", "state", "waited", "pickup", "vehicle", "reason"), jobs, job_rows, width),
        _counts("Vehicles", Counter(row[1] for row in vehicles)),
        _table(("vehicle", "status", "node", "job", "reason"), vehicles, room - job_rows, width),
    )


async def _watch(
    settings: Settings, interval_s: float, timeout_s: float, show: Callable[[Json | Exception], None]
) -> None:
    while True:
        try:
            async with site_client(settings, timeout_s) as client:
                while True:
                    show(await client.query())
                    await asyncio.sleep(interval_s)
        except (ServiceError, InputError) as error:
            show(error)
            await asyncio.sleep(interval_s)


@with_site_argument
def command(
    connection: Connection,
    interval: Annotated[float, typer.Option(min=0.2, max=3600, help="Seconds between updates.")] = 2,
) -> None:
    """Watch the fleet and the open jobs until Ctrl-C. Into a pipe or a file it prints one screen.

    Example: dispatcher top --broker mqtt://localhost --site yard
    """
    settings, timeout = connection.settings, connection.timeout_s
    console = Console()
    if not console.is_terminal or console.is_dumb_terminal:
        screen = _screen(
            settings.site, ask_daemon(settings, None, timeout), output_width(), _LINES_OFF_TERMINAL
        )
        Console(width=output_width()).print(screen)
        return

    def picture(answer: Json | Exception) -> RenderableType:
        if isinstance(answer, Exception):
            return Text(f"{printable(answer)}; trying again", "red")
        return _screen(settings.site, answer, *console.size)

    waiting = Text(f"asking through {printable(broker_of(settings))}")
    with suppress(KeyboardInterrupt), Live(waiting, console=console, screen=True, auto_refresh=False) as live:
        live.refresh()
        asyncio.run(
            _watch(settings, interval, timeout, lambda news: live.update(picture(news), refresh=True))
        )
