"""Reads a layout in any of the known formats, which it tells apart by their content."""

import json
import re
from pathlib import Path

from dispatcher.errors import InputError
from dispatcher.files.documents import parse_json
from dispatcher.files.layouts.layout_file import LayoutFile
from dispatcher.files.layouts.lif import is_lif, lif_layout
from dispatcher.files.layouts.native import layout_from_json, layout_to_json
from dispatcher.files.layouts.opentcs import opentcs_layout
from dispatcher.files.text import naming, read_text, write_text
from dispatcher.layout.model import Layout


def read_layout(path: Path) -> Layout:
    return read_layout_file(path).layout


def read_layout_file(path: Path) -> LayoutFile:
    text = read_text(path)
    with naming(path):
        if re.match(r"\s*<", text):
            return opentcs_layout(text, str(path))
        if not re.match(r"\s*[{\[/]", text):
            raise InputError("is not a layout in JSON, LIF or openTCS XML" if text.strip() else "is empty")
        data = parse_json(text)
        if is_lif(data):
            return lif_layout(data, str(path))
    layout = layout_from_json(data, str(path))
    return LayoutFile(layout, "native", len(layout.stations))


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
