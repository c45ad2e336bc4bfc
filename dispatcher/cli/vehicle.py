"""`dispatcher vehicle`."""

from typing import Annotated, get_args

import typer

from dispatcher.cli.connection import Connection, with_connection_flags
from dispatcher.cli.listing import print_listing
from dispatcher.cli.output import JsonFlag, print_json
from dispatcher.cli.requests import raise_for_errors, talk, with_signature_flags
from dispatcher.core.model.events import VehicleAction
from dispatcher.names import require_id
from dispatcher.protocols.native.decoding import validate
from dispatcher.protocols.native.messages import VehicleCommand
from dispatcher.service.client import Json


@with_connection_flags
@with_signature_flags
def command(
    connection: Connection,
    signature: Json,
    action: Annotated[str, typer.Argument(help=f"One of {', '.join(get_args(VehicleAction))}.")],
    vehicles: Annotated[list[str], typer.Argument(metavar="VEHICLE...", help="The vehicles' ids.")],
    place: Annotated[str | None, typer.Option(help="For send: a station or node.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Disable, enable, pause, resume, send, charge or remove vehicles.

    A disabled vehicle finishes its job and gets no other. A paused one stands still and keeps its load.

    Example: dispatcher vehicle disable FL1 --reason "flat tyre" --broker mqtt://localhost --site yard
    """
    body = {"action": action, "place": place, **signature}
    validate(VehicleCommand, body)
    for vehicle in vehicles:
        require_id("vehicle", vehicle)
    commands = [(f"vehicles/{vehicle}/command", body) for vehicle in vehicles]
    replies = talk(connection, lambda client: client.command(commands))
    answers = [{"id": vehicle, **reply} for vehicle, reply in zip(vehicles, replies, strict=True)]
    if as_json:
        print_json({"vehicles": answers})
    else:
        rows = [(a["id"], "obeyed" if a["ok"] else "refused", a["error"] or a["detail"]) for a in answers]
        print_listing(("vehicle", "answer", "detail"), rows)
    raise_for_errors(answers)
