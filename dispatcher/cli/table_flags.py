"""The flags of the table reader, for every command that reads a table."""

import inspect
from collections.abc import Iterator
from typing import Annotated, Any

import typer

from dispatcher.cli.flag_groups import flag_group
from dispatcher.files.tables.options import OPTIONS, TableOptions, options_from_flags

_FLAGS = {
    "encoding": ("NAME", "The tables' code page, such as cp949 or cp1252."),
    "separator": ("CHAR", "What separates their cells: a character, tab or space."),
    "sheet": ("NAME", "The sheet of a workbook to read."),
    "decimal": ("point|comma", "Their decimal mark."),
    "date_order": ("dmy|mdy|ymd", "The order of day, month and year in their dates."),
    "timezone": ("ZONE", "The zone of times that name none, such as Asia/Seoul or +09:00 (default: UTC)."),
    "time_unit": ("UNIT", "The unit of times that are plain numbers: s, ms, min, h, d, or excel."),
    "duration_unit": ("UNIT", "The unit of handling times that name none: s, ms, min or h."),
    "weight_unit": ("UNIT", "The unit of weights and capacities that name none: kg, t, lb, ..."),
    "speed_unit": ("UNIT", "The unit of speeds that name none: m/s, km/h, m/min, mph, ..."),
    "length_unit": ("UNIT", "The unit of lengths and coordinates that name none (default: m)."),
    "cell_size": ("LENGTH", "The side of a cell of a floor plan or a MovingAI map (default: 1 m)."),
    "most_urgent": ("highest|lowest", "Which number in a column of priorities is the most urgent."),
}
_COLUMN = typer.Option(
    "--column",
    metavar="FIELD=HEADER",
    help="Read a field from the column with this header; repeatable. To apply this flag or one of those "
    "below to one table only, put jobs:, fleet:, flows:, stops: or layout: before its value.",
)
_SKIP = typer.Option("--skip-unknown-places", help="Leave out the rows with places that the layout lacks.")


def _parameters() -> Iterator[inspect.Parameter]:
    annotations: dict[str, Any] = {"table_columns": Annotated[list[str] | None, _COLUMN]}
    for name, (metavar, text) in _FLAGS.items():
        option = typer.Option("--" + name.replace("_", "-"), metavar=metavar, help=text)
        annotations[f"table_{name}"] = Annotated[list[str] | None, option]
    annotations["table_skip_unknown_places"] = Annotated[bool | None, _SKIP]
    for name, annotation in annotations.items():
        yield inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _options(table_columns: list[str] | None, **flags: list[str] | bool | None) -> TableOptions:
    return options_from_flags(table_columns or [], {name: flags[f"table_{name}"] for name in OPTIONS})


with_table_flags = flag_group("table_options", _options, _parameters())
"""Replaces a command's parameter `table_options: TableOptions` with the flags that make it up.

The command calls its `refuse_unused()` once it has read its tables, and before it acts.
"""
