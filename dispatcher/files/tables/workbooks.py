"""Turns the sheets of an xlsx workbook into rows of cells."""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import Any

from dispatcher.errors import InputError
from dispatcher.files.tables.delimited import NO_RESULT, Grid, Looks, Row
from dispatcher.files.tables.memory import require_memory
from dispatcher.files.tables.numerals import Exact
from dispatcher.files.words import tidy

MOST_UNPACKED_MB = 500
_OTHER_FORMAT = "save it as .xlsx or CSV"
_UNCOMPUTED = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_MERGED = re.compile(rb'<mergeCell ref="([A-Z]+\d+):([A-Z]+\d+)"')
_HIDDEN = re.compile(rb'<row r="(\d+)"[^>]* hidden="(?:1|true)"')
_MOST_COLOURED = 250_000


def is_workbook(data: bytes) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"is an old .xls workbook, or one with a password; {_OTHER_FORMAT}")
    return data.startswith(b"PK\x03\x04")


@contextmanager
def _reading() -> Iterator[None]:
    """openpyxl warns of styles that it drops, and raises whatever its parts raise on a damaged file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"is not a readable xlsx workbook ({type(error).__name__}); {_OTHER_FORMAT}"
        ) from None


def workbook_grids(data: bytes) -> list[Grid]:
    from openpyxl import load_workbook  # slow to import, and most tables are text

    with _reading():
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_MB * 1e6:
            raise InputError(f"unpacks to more than the limit of {MOST_UNPACKED_MB} MB")
        workbook = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        shown = [sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible"]
        return list(map(_grid, shown))


def _grid(sheet: Any) -> Grid:
    looks = Looks()
    return replace(Grid.of(_rows(sheet, looks), sheet=sheet.title), looks=looks)


def _rows(sheet: Any, looks: Looks) -> Iterator[Row]:
    from openpyxl.utils.cell import coordinate_to_tuple

    # openpyxl gives both of these as empty cells, and a weight or a dropoff would go missing unseen.
    uncomputed = defaultdict(list)
    merged = defaultdict(list)
    with _reading(), sheet._get_source() as source:
        xml = source.read()
        require_memory(xml.count(b"<row"), len(xml) // 4)
        for name in _UNCOMPUTED.findall(xml):
            line, column = coordinate_to_tuple(name.decode())
            uncomputed[line].append(column - 1)
        for corners in _MERGED.findall(xml):
            (line, column), (last, right) = (coordinate_to_tuple(name.decode()) for name in corners)
            looks.merged.append((range(line, last + 1), range(column, right + 1)))
            if column == right:
                merged[line].append((column - 1, last))
        looks.hidden_lines.update(map(int, _HIDDEN.findall(xml)))
    del xml
    # Some programs record a wrong size, which would cut the sheet short.
    sheet.reset_dimensions()
    rows = enumerate(sheet.iter_rows(), 1)
    carried: dict[int, tuple[str, int]] = {}
    while True:
        with _reading():
            line, cells = next(rows, (0, ()))
            texts = [_text(cell) for cell in cells]
            if len(looks.coloured) < _MOST_COLOURED and not all(texts):
                empty = (at for at, text in enumerate(texts) if not text)
                looks.coloured.update((line, at + 1) for at in empty if _has_colour(cells[at]))
        if not line:
            return
        filled = {at: text for at, (text, last) in carried.items() if line <= last and any(texts)}
        for at, text in (filled | dict.fromkeys(uncomputed.get(line, ()), NO_RESULT)).items():
            texts += [""] * (at + 1 - len(texts))
            texts[at] = text
        carried |= {at: (texts[at], last) for at, last in merged.get(line, ()) if at < len(texts)}
        yield Row(line, texts)


def _has_colour(cell: Any) -> bool:
    """White, which is also the first colour of a theme, is how people hide the grid's lines."""
    if not getattr(cell.fill, "patternType", None):
        return False
    colour = cell.fill.fgColor
    is_white = colour.value == 0 if colour.type == "theme" else str(colour.value).upper().endswith("FFFFFF")
    return bool(colour.tint) or not is_white


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        shown = cell.number_format or ""
        if re.fullmatch("00+", shown) and value == int(value):
            return Exact(str(int(value)).zfill(len(shown)))
        return Exact(value if isinstance(value, int) else f"{value:.15g}")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return value.isoformat() if isinstance(value, date | time) else tidy(str(value))
