"""What `submit`, `cancel`, `requeue` and `fail` share."""

import asyncio
from collections.abc import Collection, Sequence
from typing import Annotated

import typer

from dispatcher.cli.connection import Connection
from dispatcher.cli.output import print_json, print_table
from dispatcher.errors import InputError
from dispatcher.names import require_id
from dispatcher.service.client import Json, site_client

JobsArgument = Annotated[list[str], typer.Argument(metavar="JOB...", help="The jobs' ids.")]


def send_requests(
    connection: Connection, topic: str, bodies: Sequence[Json], as_json: bool, states: Collection[str] = ()
) -> None:
    """`topic` is given without the site's root."""

    async def send() -> list[Json]:
        async with site_client(connection.settings, connection.timeout_s) as client:
            return await client.request(client.topics.root + topic, bodies, states)

    for body in bodies:
        require_id("job", body["id"])
    answers = asyncio.run(send())
    if as_json:
        print_json({"jobs": answers})
    else:
        rows = [(a["id"], a.get("state"), a.get("vehicle"), a.get("error") or a["reason"]) for a in answers]
        print_table(("job", "state", "vehicle", "reason"), rows)
    if refused := [answer for answer in answers if "error" in answer]:
        more = f" (and {len(refused) - 1} more)" if len(refused) > 1 else ""
        raise InputError(f"{refused[0]['id']}: {refused[0]['error']}{more}")
