"""`dispatcher plan`."""

import typer

from dispatcher.cli import plan_flowpath, plan_tours

command = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Plan milk-run tours, or one-way aisles.\n\n"
    "Example: dispatcher plan tours stops.csv --depot 0,0 --capacity 250",
)
command.command("tours")(plan_tours.command)
command.command("flowpath")(plan_flowpath.command)
