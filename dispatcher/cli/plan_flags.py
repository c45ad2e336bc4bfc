"""What the two `dispatcher plan` commands share."""

import os
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli.output import progress
from dispatcher.errors import InputError
from dispatcher.planning.budget import Budget

TimeLimit = Annotated[
    float, typer.Option("--time-limit", metavar="S", help="The most seconds that the whole command may take.")
]
Seed = Annotated[
    int, typer.Option(min=0, max=2**32 - 1, metavar="N", show_default=True, help="The search's random seed.")
]
Picture = Annotated[Path | None, typer.Option("--draw", metavar="FILE.svg", help="Write a picture.")]

# This module loads before NumPy and SciPy, and what came before it was all computing.
_PROCESS_BEGAN_S = time.monotonic() - time.thread_time()


@contextmanager
def time_budget(description: str, limit_s: float) -> Iterator[Budget]:
    """What the limit leaves for the search. Starting the program counts against it."""
    if not 0 < limit_s <= 1e7:
        raise InputError("--time-limit: must be a number of seconds above 0")
    start_up_s = time.monotonic() - _PROCESS_BEGAN_S
    # A machine that was slow to start will be slow to write the result and exit.
    left_s = 0.99 * limit_s - start_up_s - (0.2 + 0.4 * start_up_s)
    with progress(description) as report:
        yield Budget(left_s, report)


def require_amounts(amounts: Mapping[str, float | None]) -> None:
    for flag, amount in amounts.items():
        if amount is not None and not 0 <= amount <= 1e12:
            raise InputError(f"{flag}: must be a number from 0 to 1e12, not {amount:g}")


def require_writable(out: Path | None, draw: Path | None, *inputs: Path | None) -> None:
    """Before the search, so that its result is not lost, and no input either."""
    if draw and draw.suffix.lower() != ".svg":
        raise InputError("--draw: needs a file name that ends in .svg")
    taken = [path for path in inputs if path]
    for flag, path in (("--out", out), ("--draw", draw)):
        if path is None:
            continue
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"{flag}: {path} is a folder, or lies in one that does not exist")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise InputError(f"{flag}: {path} may not be written")
        if any(path.resolve() == other.resolve() for other in taken):
            raise InputError(f"{flag}: {path} is one of the command's other files; choose another name")
        taken.append(path)
