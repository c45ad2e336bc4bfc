"""`dispatcher site`."""

import re
from typing import Annotated, get_args

import typer

from dispatcher.cli.connection import Connection, with_connection_flags
from dispatcher.cli.listing import print_wrapped
from dispatcher.cli.output import JsonFlag, print_json, warn
from dispatcher.cli.requests import talk, with_signature_flags
from dispatcher.core.model.events import SiteAction
from dispatcher.errors import InputError, quoted
from dispatcher.protocols.native.decoding import validate
from dispatcher.protocols.native.messages import SiteCommand
from dispatcher.service.client import Json

_SECONDS_IN = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400}


def _seconds(duration: str) -> float:
    found = re.fullmatch(r"([0-9]+(?:\.[0-9]+)?) ?([a-z]*)", duration.strip().lower())
    if found is None or found[2] not in _SECONDS_IN:
        raise InputError(f"--duration: must be a time such as 90s, 30min or 2h, not {quoted(duration)}")
    return float(found[1]) * _SECONDS_IN[found[2]]


@with_connection_flags
@with_signature_flags
def command(
    connection: Connection,
    signature: Json,
    action: Annotated[str, typer.Argument(help=f"One of {', '.join(get_args(SiteAction))}.")],
    edge: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="NODE NODE", help="For close and open: an edge's two nodes."),
    ] = None,
    place: Annotated[str | None, typer.Option(help="For close and open: a station or node.")] = None,
    duration: Annotated[
        str | None, typer.Option(help="For close: open again after this long, such as 30min.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Close or open an edge or a place, pause or resume the fleet, or reload the layout and fleet files.

    Example: dispatcher site close --edge A1 A2 --reason "oil spill" --broker mqtt://localhost --site yard
    """
    duration_s = None if duration is None else _seconds(duration)
    body = {"action": action, "edge": edge, "place": place, "duration_s": duration_s, **signature}
    validate(SiteCommand, body)
    (answer,) = talk(connection, lambda client: client.command([("site/command", body)]))
    for warning in answer["warnings"]:
        warn(warning)
    if as_json:
        print_json(answer)
    elif answer["ok"]:
        print_wrapped(f"obeyed: {answer['detail']}")
    if not answer["ok"]:
        raise InputError(answer["error"])
