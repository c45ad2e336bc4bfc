"""`dispatcher check`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from dispatcher.cli.arguments import LayoutFlag, either, is_settings
from dispatcher.cli.output import JsonFlag, print_json, printable, warn
from dispatcher.cli.table_flags import with_table_flags
from dispatcher.errors import InputError
from dispatcher.files.layouts.formats import write_layout
from dispatcher.files.notices import collected_notices
from dispatcher.files.tables.options import DETECT, TableOptions
from dispatcher.files.text import write_text
from dispatcher.layout.drawing import draw_layout
from dispatcher.settings.loading import load_settings


@with_table_flags
def command(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[FILE]...",
            help="A site's folder, settings, a layout, a fleet or a job log, in any order.",
        ),
    ] = None,
    layout: LayoutFlag = None,
    config: Annotated[
        Path | None, typer.Option(help="A settings file; its layout and fleet are checked too.")
    ] = None,
    fleet: Annotated[Path | None, typer.Option(help="A table of vehicles.")] = None,
    jobs: Annotated[Path | None, typer.Option(help="A job log.")] = None,
    draw: Annotated[
        Path | None, typer.Option(metavar="FILE.svg", help="Write a picture of the layout.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.json", help="Write the layout as native JSON, into a new file."),
    ] = None,
    as_json: JsonFlag = False,
    table_options: TableOptions = DETECT,
) -> None:
    """Read a site's files, and say what is wrong or odd in them.

    Warns of places that cannot be reached or left, and of jobs that no vehicle can take.
    Warnings leave the exit code at 0; a file that cannot be used makes it 2.

    Example: dispatcher check plant.xml --draw plant.svg
    """
    # These are slow to import, and --help does without them.
    from dispatcher.files.check.kinds import kind_of
    from dispatcher.files.check.site import check_site

    given = {"config": config, "layout": layout, "fleet": fleet, "jobs": jobs}
    for file in files or ():
        kind = "config" if is_settings(file) else kind_of(file, table_options)
        given[kind] = either(file, given[kind], f"--{kind}")
    config, layout, fleet, jobs = given.values()
    settings = load_settings(config, layout=layout, fleet=fleet)
    if "policy" in settings.model_fields_set:
        from dispatcher.policies.registry import make_policy  # brings in scipy.optimize, which is slow

        make_policy(settings.policy, settings)
    if not (config or jobs or settings.layout or settings.fleet):
        raise InputError(
            "there is nothing to check; name a file, or give --layout, --config, --fleet or --jobs"
        )
    if draw and (settings.layout is None or draw.suffix.lower() != ".svg"):
        raise InputError("--draw: needs a layout, and a file name that ends in .svg")
    if out and (settings.layout is None or out.exists()):
        raise InputError("--out: needs a layout, and the name of a file that does not exist yet")
    check = check_site(settings, jobs, table_options)
    with collected_notices() as notices:
        table_options.refuse_unused()
    check.warnings += notices
    if draw and settings.layout:
        marked_label = "cannot be reached or left"
        write_text(
            draw,
            draw_layout(
                check.layout, title=settings.layout.name, marked=check.cut_off, marked_label=marked_label
            ),
        )
    if out and check.layout:
        write_layout(check.layout, out)
    if as_json:
        print_json({**check.summary, "cut_off": check.cut_off, "warnings": check.warnings})
        return
    for part, facts in check.summary.items():
        print(
            printable(f"{part}: " + ", ".join(_fact(name, value) for name, value in facts.items() if value))
        )
    for warning in check.warnings:
        warn(warning)
    print(f"usable, with {len(check.warnings) or 'no'} warning{'s' * (len(check.warnings) != 1)}")


def _fact(name: str, value: Any) -> str:
    shown = (
        " | ".join(value)
        if isinstance(value, list)
        else f"{value:.10g}"
        if isinstance(value, float)
        else value
    )
    return f"{name.replace('_', ' ')} {shown}"
