"""JSON Schemas of the native messages, the settings and the layout, generated from their models."""

import json
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema

from dispatcher.errors import InputError, did_you_mean, quoted
from dispatcher.files.layouts.native_schema import NativeLayout, native_schema
from dispatcher.names import MAX_ID_LENGTH, topic_level
from dispatcher.protocols.native import messages, outgoing
from dispatcher.settings.site import Settings

MODELS: dict[str, type[BaseModel]] = {
    "vehicle-state": messages.VehicleState,
    "crane-state": messages.CraneState,
    "new-job": messages.NewJob,
    "update-job": messages.UpdateJob,
    "cancel-job": messages.CancelJob,
    "resolve-job": messages.ResolveJob,
    "vehicle-command": messages.VehicleCommand,
    "site-command": messages.SiteCommand,
    "query": messages.Query,
    "assignment": outgoing.AssignmentMessage,
    "job-status": outgoing.JobStatusMessage,
    "answer": outgoing.Answer,
    "error": outgoing.ErrorMessage,
    "daemon-status": outgoing.DaemonStatus,
    "settings": Settings,
    "layout": NativeLayout,
}

_ID = {"minLength": 1, "maxLength": MAX_ID_LENGTH, "pattern": r"^[^/+#\u0000-\u001f\u007f-\u009f]+$"}


class SchemaGenerator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def function_after_schema(self, schema: Any) -> dict[str, Any]:
        result = super().function_after_schema(schema)
        return result | _ID if schema["function"]["function"] is topic_level else result

    def function_before_schema(self, schema: Any) -> dict[str, Any]:
        """A duration with a conversion before it may be written as a plain number."""
        result = super().function_before_schema(schema)
        return {"anyOf": [result, {"type": "number", "minimum": 0}]} if "discriminator" in result else result

    def default_schema(self, schema: Any) -> dict[str, Any]:
        """A section's defaults stand with its keys, and need not be said twice."""
        result = super().default_schema(schema)
        if "$ref" in result and isinstance(schema.get("default"), BaseModel):
            del result["default"]
        return result


def schema_text(name: str) -> str:
    if name not in MODELS:
        hint = did_you_mean(name, MODELS) or f"; there are {', '.join(MODELS)}"
        raise InputError(f"there is no schema {quoted(name)}{hint}")
    if MODELS[name] is NativeLayout:
        schema = native_schema(SchemaGenerator)
    else:
        schema = MODELS[name].model_json_schema(schema_generator=SchemaGenerator)
    return json.dumps({"$schema": SchemaGenerator.schema_dialect, **schema}, indent=2) + "\n"


def write_schemas(folder: Path) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{name}.json" for name in MODELS]
    for path in paths:
        path.write_text(schema_text(path.stem), "utf-8")
    return paths
