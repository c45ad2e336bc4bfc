"""Results go to standard output; progress and warnings go to standard error."""

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:  # rich is slow to import, and --json does without it
    from rich.table import Table

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]

_PLAIN_PROGRESS_EVERY_S = 5.0


def print_json(result: Mapping[str, Any]) -> None:
    print(json.dumps(result, allow_nan=False))


def printable(value: object) -> str:
    """Users' text with its control characters escaped, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value))


def warn(message: str) -> None:
    print(f"warning: {printable(message)}", file=sys.stderr)


def table(headers: Sequence[str], rows: Iterable[Sequence[object]], title: str | None = None) -> "Table":
    """Cells are plain text, never rich markup."""
    from rich import box
    from rich.table import Table
    from rich.text import Text

    result = Table(title=Text(printable(title)) if title else None, title_justify="left", box=box.SIMPLE_HEAD)
    for header in headers:
        result.add_column(Text(header), overflow="fold")
    for row in rows:
        result.add_row(*(Text("" if cell is None else printable(cell)) for cell in row))
    return result


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]], title: str | None = None) -> None:
    from rich.console import Console

    Console(width=None if sys.stdout.isatty() else 200).print(table(headers, rows, title))


@contextmanager
def progress(description: str) -> Iterator[Callable[[float], None]]:
    """Yields a function to call with the share done: a bar on a terminal, else a line now and then."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(description, total=1.0)
            yield lambda share: bar.update(task, completed=share)
        return
    shown_at = time.monotonic()

    def show(share: float) -> None:
        nonlocal shown_at
        if time.monotonic() - shown_at >= _PLAIN_PROGRESS_EVERY_S:
            shown_at = time.monotonic()
            print(f"{description}: {share:.0%}", file=sys.stderr, flush=True)

    yield show
