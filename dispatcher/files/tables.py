"""The one reader of tables."""

import csv
from pathlib import Path

from dispatcher.files.table_options import DETECT, TableOptions
from dispatcher.files.text import read_text

__all__ = ["DETECT", "TableOptions", "read_rows"]


def read_rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(read_text(path).splitlines()))
