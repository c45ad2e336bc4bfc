"""The official schemas, made to refuse every key that they do not know."""

import json
import re
from functools import cache

from jsonschema import Draft202012Validator

from tests.support.shared import ROOT

FOLDER = ROOT.parent / "shared" / "data" / "vda5050-schemas"


def _closed(schema):
    if isinstance(schema, list):
        return [_closed(each) for each in schema]
    if not isinstance(schema, dict):
        return schema
    closed = {key: _closed(value) for key, value in schema.items()}
    return closed | {"additionalProperties": False} if "properties" in schema else closed


@cache
def validator(version, name):
    text = (FOLDER / version[:3] / f"{name}.schema").read_text()
    return Draft202012Validator(_closed(json.loads(re.sub(r",(\s*[}\]])", r"\1", text))))


def check(topic, body):
    """Without the schemas only the header is checked; test_messages.py then skips, and says so."""
    decimals = 3 if body["version"].startswith("3") else 2
    assert re.fullmatch(rf"\d{{4}}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{{{decimals}}}Z", body["timestamp"])
    *_, manufacturer, serial, name = topic.split("/")
    assert (body["manufacturer"], body["serialNumber"]) == (manufacturer, serial)
    if FOLDER.exists():
        validator(body["version"], name).validate(body)
