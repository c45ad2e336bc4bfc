"""`dispatcher init`."""

import os
import secrets
import shlex
from enum import StrEnum
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli.output import printable
from dispatcher.errors import InputError


class Example(StrEnum):
    NATIVE = "native"
    VDA5050 = "vda5050"
    DRIVERS = "drivers"


_OWN_FILES = {
    Example.NATIVE: ("layout.json", "vehicle.py"),
    Example.VDA5050: ("layout.json",),
    Example.DRIVERS: ("floor.csv",),
}
_TOKEN = "operator-token"


def command(
    folder: Annotated[Path, typer.Argument(help="The folder to write into. No file is overwritten.")],
    example: Annotated[
        Example,
        typer.Option(
            case_sensitive=False,
            help="Vehicles that speak the native protocol or VDA 5050, or forklifts with drivers.",
        ),
    ] = Example.NATIVE,
) -> None:
    """Write a small site that works, with comments, to try out and then to make your own.

    Example: dispatcher init plant --example drivers
    """
    contents = _contents(example)
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"{folder}: is not a folder")
    # The new site must not take up the journal of another.
    if taken := [name for name in (*contents, "data") if os.path.lexists(folder / name)]:
        raise InputError(
            f"{folder}: already holds {', '.join(taken)}, so nothing was written; name a new folder"
        )
    folder.mkdir(parents=True, exist_ok=True)
    _write_all_or_none(folder, contents)
    site = printable(shlex.quote(str(folder)))
    print(printable(f"Wrote {', '.join(contents)} in {folder}. Next:"))
    print(f"  dispatcher demo {site}    # watch it with simulated vehicles and jobs")
    print(f"  dispatcher check {site}   # after each change to its files")
    print(f"  dispatcher run {site}     # dispatch a real fleet")


def _contents(example: Example) -> dict[str, bytes]:
    shipped = files("dispatcher") / "examples"
    return {
        "settings.toml": (shipped / f"{example}.toml").read_bytes(),
        **{name: (shipped / name).read_bytes() for name in (*_OWN_FILES[example], "fleet.csv", "jobs.csv")},
        _TOKEN: secrets.token_hex(24).encode() + b"\n",
    }


def _write_all_or_none(folder: Path, contents: dict[str, bytes]) -> None:
    written: list[Path] = []
    try:
        for name, content in contents.items():
            (folder / name).touch(0o600 if name == _TOKEN else 0o666, exist_ok=False)
            written.append(folder / name)
            written[-1].write_bytes(content)
    except OSError:
        for path in written:
            path.unlink()
        raise
