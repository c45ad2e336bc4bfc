"""The flags for a job's fields, which `submit` and `update` share."""

import math
from contextlib import suppress
from typing import Annotated, Any

import typer

from dispatcher.cli.flag_groups import flag_group
from dispatcher.errors import InputError, quoted
from dispatcher.files.documents import Fields, parse_json
from dispatcher.files.job_times import read_time_flags
from dispatcher.files.tables.reader import TableOptions
from dispatcher.files.text import naming
from dispatcher.service.client import Json
from dispatcher.times import to_iso


def _parameter(text: str) -> Any:
    return typer.Option(
        metavar="KEY=VALUE", help=f"{text}, such as height=4.8, or a JSON object; repeatable."
    )


def _fields(
    pickup: Annotated[str | None, typer.Option(help="The station or node where the load is.")] = None,
    dropoff: Annotated[
        str | None, typer.Option(help="Where the load goes. Without it, the job is work on the spot.")
    ] = None,
    via: Annotated[list[str] | None, typer.Option(help="A stop on the way; repeatable.")] = None,
    weight_kg: float | None = None,
    priority: Annotated[int | None, typer.Option(help="A higher number is more urgent.")] = None,
    due: Annotated[
        str | None, typer.Option(help="When a vehicle should be at the pickup, written as for --not-before.")
    ] = None,
    not_before: Annotated[
        str | None,
        typer.Option(help="Start no earlier than this: a date and time, 14:00 (today) or 10min (from now)."),
    ] = None,
    requires: Annotated[
        list[str] | None, typer.Option(help="A capability that the vehicle needs; repeatable.")
    ] = None,
    vehicle: Annotated[str | None, typer.Option(help="Only this vehicle may take it.")] = None,
    after: Annotated[
        list[str] | None, typer.Option(help="A job that must be done first; repeatable.")
    ] = None,
    description: Annotated[str | None, typer.Option(help="What is to be moved, for people to read.")] = None,
    requester: Annotated[str | None, typer.Option(help="Who asks for it.")] = None,
    action_parameters: Annotated[
        list[str] | None, _parameter("A VDA 5050 parameter of the pick and the drop")
    ] = None,
    pickup_parameters: Annotated[list[str] | None, _parameter("A parameter of the pick only")] = None,
    dropoff_parameters: Annotated[list[str] | None, _parameter("A parameter of the drop only")] = None,
) -> Json:
    if not math.isfinite(weight_kg or 0):  # JSON has no such number, so the daemon could not even answer
        raise InputError(f"--weight-kg: must be a finite number, not {weight_kg}")
    fields = {
        "pickup": pickup, "dropoff": dropoff, "via": via or None, "weight_kg": weight_kg,
        "priority": priority, "due": due, "not_before": not_before, "requires": requires or None,
        "vehicle": vehicle, "after": after or None, "description": description, "requester": requester,
        "action_parameters": _parameters("--action-parameters", action_parameters),
        "pickup_parameters": _parameters("--pickup-parameters", pickup_parameters),
        "dropoff_parameters": _parameters("--dropoff-parameters", dropoff_parameters),
    }  # fmt: skip
    return {name: value for name, value in fields.items() if value is not None}


with_job_flags = flag_group("fields", _fields)
"""Replaces a command's parameter `fields: Json` with the flags. It gets those given, with times as typed."""


def times_of(given: Json, options: TableOptions, now_s: float) -> Json:
    """Of the table flags, one job takes only those about times."""
    if "weight_unit" in options.given() and "weight_kg" in given:
        raise InputError("--weight-unit: applies only to a table; --weight-kg is always in kilograms")
    texts: dict[str, str] = {field: given[field] for field in ("due", "not_before") if field in given}
    times_s = read_time_flags(texts, options, now_s)
    options.refuse_unused()
    return {field: None if time_s is None else to_iso(time_s) for field, time_s in times_s.items()}


def _parameters(flag: str, texts: list[str] | None) -> Json | None:
    """Each text is a JSON object, or KEY=VALUE with a value in JSON or in plain words."""
    parameters: Json = {}
    for text in texts or ():
        key, equals, value = text.partition("=")
        if text.lstrip().startswith("{"):
            with naming(flag):
                parameters |= Fields({"JSON": parse_json(text)}).free_form("JSON")
        elif equals and key.strip():
            parameters[key.strip()] = value
            with suppress(InputError):
                parameters |= Fields({"JSON": {key.strip(): parse_json(value)}}).free_form("JSON")
        else:
            raise InputError(f"{flag}: must be KEY=VALUE or a JSON object, not {quoted(text)}")
    return parameters or None
