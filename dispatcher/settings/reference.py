"""The settings as Markdown tables, generated from their models."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dispatcher.errors import InputError
from dispatcher.settings.site import Settings

MARK = "<!-- What follows is generated: dispatcher schema --out docs/schemas --reference docs/settings.md -->"

Schema = dict[str, Any]

_WORDS = {
    "string": "text", "number": "number", "integer": "whole number", "boolean": "true or false",
    "array": "list", "object": "table",
}  # fmt: skip
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_NO_REAL_BOUND = 1e9


def _choices(schema: Schema) -> list[Schema]:
    return [each for each in schema.get("anyOf", [schema]) if each.get("type") != "null"]


def _kind(schema: Schema) -> str:
    if "discriminator" in schema:
        return "[duration](#durations)"
    if "enum" in schema:
        return ", ".join(f"`{value}`" for value in schema["enum"])
    word = {"path": "path", "password": "secret text"}.get(schema.get("format", ""))
    bounds = [
        f"{sign} {schema[key]:,.10g}"
        for key, sign in _BOUNDS.items()
        if schema.get(key, _NO_REAL_BOUND) < _NO_REAL_BOUND
    ]
    return f"{word or _WORDS.get(schema.get('type', ''), 'any')} {' and '.join(bounds)}".strip()


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(each)}" for key, each in value.items()) + "}"
    return f"{value:.10g}" if isinstance(value, float) else json.dumps(value)


def _one_line(text: str) -> str:
    return " ".join(text.split()).replace("|", "\\|")


def _tables(path: str, about: str, section: Schema, definitions: Schema) -> Iterator[str]:
    rows, inner = [], []
    for key, field in section["properties"].items():
        choices, meaning = _choices(field), _one_line(field.get("description", ""))
        by_name = choices[0].get("additionalProperties", False)
        is_by_name = isinstance(by_name, dict)
        target = (by_name if is_by_name else choices[0]).get("$ref", "").rpartition("/")[2]
        if "properties" in definitions.get(target, {}):
            inner.append((f"{path}.{key}{'.NAME' * is_by_name}".lstrip("."), meaning, definitions[target]))
            continue
        default = "" if field.get("default") is None else f"`{_toml(field['default'])}`"
        default = "required" if key in section.get("required", ()) else default
        rows.append(f"| `{key}` | {' or '.join(map(_kind, choices))} | {default} | {meaning} |")
    if rows:
        yield f"### `[{path}]`" if path else "### Top level"
        if about := f"{_one_line(section.get('description', ''))} {about}".strip():
            yield about
        yield "\n".join(["| Key | Value | Default | Meaning |", "| --- | --- | --- | --- |", *rows])
    for inner_path, meaning, definition in inner:
        if definition["properties"].keys() < section["properties"].keys():
            own = ", ".join(
                f"`{key}`" for key in section["properties"] if key not in definition["properties"]
            )
            yield f"### `[{inner_path}]`"
            yield f"{meaning} It takes the keys of `[{path}]`, except {own}."
        else:
            yield from _tables(inner_path, meaning, definition, definitions)


def settings_reference() -> str:
    schema = Settings.model_json_schema()
    return "\n\n".join(_tables("", "", schema, schema["$defs"])) + "\n"


def update_reference(page: Path) -> None:
    """Replaces what follows the mark."""
    head, mark, _ = page.read_bytes().partition(MARK.encode())
    if not mark:
        raise InputError(f"{page}: the line after which the tables go is missing: {MARK}")
    page.write_bytes(head + f"{MARK}\n\n{settings_reference()}".encode())
