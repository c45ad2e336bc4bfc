"""Reads a layout in any of the known formats, which it tells apart by their content."""

import json
import re
from pathlib import Path

from dispatcher.errors import InputError
from dispatcher.files.documents import parse_json, parse_yaml
from dispatcher.files.layouts.distances import distance_list, distance_matrix
from dispatcher.files.layouts.grids.floor_plan import floor_plan
from dispatcher.files.layouts.grids.grid import is_movingai, movingai_layout
from dispatcher.files.layouts.layout_file import LayoutFile
from dispatcher.files.layouts.lif import is_lif, lif_layout
from dispatcher.files.layouts.native import layout_from_json, layout_to_json
from dispatcher.files.layouts.nav2 import is_geojson, nav2_layout
from dispatcher.files.layouts.opentcs import opentcs_layout
from dispatcher.files.layouts.rmf import is_rmf, looks_like_rmf, rmf_layout
from dispatcher.files.layouts.unread_formats import not_a_layout, refuse_unread_formats
from dispatcher.files.tables.columns import DISTANCES
from dispatcher.files.tables.headers import candidates
from dispatcher.files.tables.options import DETECT, TableOptions
from dispatcher.files.tables.places import Places
from dispatcher.files.tables.reader import grids_of, refuse
from dispatcher.files.text import marked_encoding, naming, read_bytes, text_of, write_text
from dispatcher.layout.model import Layout


def read_layout(path: Path, options: TableOptions = DETECT) -> Layout:
    """`options` are for a layout that is a table or a grid."""
    return read_layout_file(path, options).layout


def read_layout_file(path: Path, options: TableOptions = DETECT) -> LayoutFile:
    data, source, options = read_bytes(path), str(path), options.for_table(DISTANCES)
    with naming(path):
        refuse_unread_formats(data)
        # What marks a format is ASCII. A table may be in any code page, so nothing is refused here.
        text = data.decode(marked_encoding(data) or "utf-8", "replace").lstrip("\ufeff").replace("\r", "\n")
        if not text.strip():
            raise InputError("is empty")
        if re.match(r"\s*<[?!\w]", text):
            return opentcs_layout(text_of(data), source)
        if is_movingai(text):
            return movingai_layout(text_of(data), source, options)
        is_json = re.match(r"\s*([{/]|\[(?!\w+\])|```\w*\s*\{)", text)
        if is_json or looks_like_rmf(text):
            document = parse_json(text_of(data)) if is_json else parse_yaml(text_of(data))
            if is_lif(document):
                return lif_layout(document, source)
            if is_geojson(document):
                return nav2_layout(document, source)
            if is_rmf(document) or not is_json:
                return rmf_layout(document, source)
    if not is_json:
        return _table_layout(path, data, options)
    layout = layout_from_json(document, source)
    return LayoutFile(layout, "native", len(layout.stations))


def _table_layout(path: Path, data: bytes, options: TableOptions) -> LayoutFile:
    grids = grids_of(data, path, DISTANCES, options, Places(None))
    for read in (distance_list, floor_plan, distance_matrix):
        if file := read(path, grids, options):
            return file
    rows = (row for grid in grids if grid.separator != " " for row in grid.top)
    if options.columns or any(len(candidates(row.cells, DISTANCES, options)) > 1 for row in rows):
        refuse(path, grids, DISTANCES, options)
    with naming(path):
        for grid in grids[:1]:
            next(grid.rest, None)  # raises what made the text unreadable
        raise not_a_layout(
            ". A floor plan marks its floor with '.' or its walls with '#'; colours are not read. "
            "A list of distances needs the headers from, to and distance"
        )


def write_layout(layout: Layout, path: Path) -> None:
    """Native JSON with one node, edge or station a line, so that two versions compare well."""
    parts = []
    for key, value in layout_to_json(layout).items():
        if isinstance(value, list) and value:
            lines = ",\n".join(f"    {json.dumps(item, ensure_ascii=False)}" for item in value)
            parts.append(f'  "{key}": [\n{lines}\n  ]')
        else:
            parts.append(f'  "{key}": {json.dumps(value)}')
    write_text(path, "{\n" + ",\n".join(parts) + "\n}\n")
