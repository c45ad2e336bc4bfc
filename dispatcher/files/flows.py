"""Reads flows."""

from pathlib import Path

from dispatcher.files.tables import DETECT, TableOptions, read_rows
from dispatcher.layout.model import Layout


def read_flows(
    path: Path, layout: Layout | None, options: TableOptions = DETECT
) -> dict[tuple[str, str], float]:
    return {(r["from"], r["to"]): float(r["trips"]) for r in read_rows(path)}
