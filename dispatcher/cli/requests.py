"""What the commands that ask something of the daemon share."""

import asyncio
import getpass
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from typing import Annotated

import typer

from dispatcher.cli.connection import Connection
from dispatcher.cli.flag_groups import flag_group
from dispatcher.cli.listing import print_listing
from dispatcher.cli.output import print_json
from dispatcher.errors import InputError
from dispatcher.names import require_id
from dispatcher.service.client import Json, SiteClient, site_client

JobsArgument = Annotated[list[str], typer.Argument(metavar="JOB...", help="The jobs' ids.")]


def _signature(
    reason: Annotated[str | None, typer.Option(help="Why; it goes into the journal and the log.")] = None,
    by: Annotated[str | None, typer.Option(help="Who gives the command; by default your user name.")] = None,
) -> Json:
    with suppress(KeyError, OSError):  # in a container, a user may have no name
        by = getpass.getuser() if by is None else by
    return {"by": by, "reason": reason}


with_signature_flags = flag_group("signature", _signature)
"""Replaces a command's parameter `signature: Json` with --reason and --by."""


def talk(connection: Connection, conversation: Callable[[SiteClient], Awaitable[list[Json]]]) -> list[Json]:
    async def connected() -> list[Json]:
        async with site_client(connection.settings, connection.timeout_s) as client:
            return await conversation(client)

    return asyncio.run(connected())


def require_job_ids(bodies: Sequence[Json]) -> None:
    for body in bodies:
        require_id("job", body["id"])


def command_jobs(connection: Connection, topic: str, bodies: Sequence[Json], as_json: bool) -> None:
    """`topic` is given without the site's root."""
    require_job_ids(bodies)
    answers = talk(connection, lambda client: client.command([(topic, body) for body in bodies]))
    statuses = [
        {"id": body["id"], **(answer["job"] or {})} | ({} if answer["ok"] else {"error": answer["error"]})
        for body, answer in zip(bodies, answers, strict=True)
    ]
    show_statuses(statuses, as_json)


def show_statuses(statuses: Sequence[Json], as_json: bool) -> None:
    """Raises InputError afterwards if one has an `error`."""
    if as_json:
        print_json({"jobs": statuses})
    else:
        rows = [(s["id"], s.get("state"), s.get("vehicle"), s.get("error") or s["reason"]) for s in statuses]
        print_listing(("job", "state", "vehicle", "reason"), rows)
    raise_for_errors(statuses)


def raise_for_errors(answers: Sequence[Json]) -> None:
    if refused := [answer for answer in answers if answer.get("error")]:
        more = f" (and {len(refused) - 1} more)" if len(refused) > 1 else ""
        raise InputError(f"{refused[0]['id']}: {refused[0]['error']}{more}")
