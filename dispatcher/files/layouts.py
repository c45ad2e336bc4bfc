"""Reads a layout in any of the known formats, which it tells apart by their content."""

import json
from pathlib import Path

from dispatcher.files.native_layout import layout_from_json, layout_to_json
from dispatcher.files.records import parse_json
from dispatcher.files.text import naming, read_text, write_text
from dispatcher.layout.model import Layout


def read_layout(path: Path) -> Layout:
    text = read_text(path)
    with naming(path):
        data = parse_json(text)
    return layout_from_json(data, str(path))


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
