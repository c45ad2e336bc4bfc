import json
import tomllib

import pytest
from jsonschema import Draft202012Validator

from dispatcher.core.model.decisions import Assignment, JobStatus
from dispatcher.core.model.specs import JobSpec, SequenceSlot
from dispatcher.errors import InputError
from dispatcher.files.layouts.formats import read_layout
from dispatcher.files.layouts.native import layout_to_json
from dispatcher.files.layouts.native_keys import keys_of
from dispatcher.protocols.native import encoding
from dispatcher.protocols.native.topics import Topics
from dispatcher.protocols.schemas import schema_text
from dispatcher.settings.reference import update_reference
from tests.support.commands import dispatcher
from tests.support.shared import ROOT

DOCS = ROOT / "docs"
RENEW = "run: dispatcher schema --out docs/schemas --reference docs/settings.md"


def validator(name):
    schema = json.loads(schema_text(name))
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


def texts(folder):
    return {path.name: path.read_text("utf-8") for path in folder.iterdir()}


def test_the_schemas_and_the_settings_reference_in_the_docs_are_not_stale(tmp_path):
    page = tmp_path / "settings.md"
    page.write_bytes((DOCS / "settings.md").read_bytes() + b"| `gone` | text | | |\n")
    dispatcher("schema", "--out", tmp_path / "schemas", "--reference", page)
    assert texts(tmp_path / "schemas") == texts(DOCS / "schemas"), RENEW
    assert page.read_text("utf-8") == (DOCS / "settings.md").read_text("utf-8"), RENEW


def test_a_misspelt_name_gets_a_suggestion():
    assert "did you mean 'new-job'" in dispatcher("schema", "newjob", expect=2).stderr


def test_a_page_without_the_mark_is_left_as_it_is(tmp_path):
    page = tmp_path / "notes.md"
    page.write_text("mine")
    with pytest.raises(InputError, match="missing"):
        update_reference(page)
    assert page.read_text() == "mine"


def test_what_the_daemon_says_fits_the_schemas():
    topics = Topics("yard")
    job = JobSpec(
        "J1", "A", "B", ("C",), 5.0, 1, 2e9, 1e9, ("clamp",), "V1", SequenceSlot("s", 1), {"k": [1]}
    )
    for name, message in [
        (
            "assignment",
            encoding.assignment_message(topics, Assignment("V1", 1, "", job, ("A",), ("B",), 2.0)),
        ),
        ("assignment", encoding.assignment_message(topics, Assignment("V1", 2, "", park="P"))),
        ("job-status", encoding.status_message(topics, JobStatus("J1", "queued", "queued", ""))),
        ("error", encoding.error_message(topics, "topic", "why", None)),
        ("daemon-status", encoding.presence_message(topics, "one")),
    ]:
        validator(name).validate(json.loads(message.payload))


@pytest.mark.parametrize(
    ("name", "body"),
    [
        ("new-job", {"id": "a/b", "pickup": "A"}),
        ("new-job", {"id": "J1"}),
        ("vehicle-state", {"status": "asleep"}),
        ("vehicle-state", {"status": "idle", "battery_pct": 150}),
        ("settings", {"timeouts": {"silense_s": 1}}),
    ],
)
def test_the_schemas_refuse_what_the_daemon_refuses(name, body):
    assert not validator(name).is_valid(body)


def test_the_settings_in_the_examples_and_the_reference_fit_the_schema():
    examples = [path.read_text("utf-8") for path in ROOT.glob("config/*/settings.toml")]
    assert examples
    blocks = (DOCS / "settings.md").read_text("utf-8").split("```toml")[1:]
    for text in [*examples, *(block.split("```")[0] for block in blocks)]:
        validator("settings").validate(tomllib.loads(text))


def test_the_layout_schema_has_the_readers_keys_and_fits_what_it_reads_and_writes():
    layout = validator("layout")
    parts = {"": layout.schema} | {
        f"{name.lower()}s": layout.schema["$defs"][name] for name in ("Node", "Edge", "Station")
    }
    assert {section: set(part["properties"]) for section, part in parts.items()} == {
        each: keys_of(each) for each in parts
    }
    for path in (ROOT / "tests/files/layouts/version_2/layout.json", *ROOT.glob("config/*/layout.json")):
        layout.validate(json.loads(path.read_text("utf-8")))
        layout.validate(layout_to_json(read_layout(path)))
    node, edge = {"id": 1, "x": 0, "y": 0}, {"from": 1, "to": 1}
    assert layout.is_valid({"nodes": [node], "edges": [edge]})
    assert layout.is_valid({"version": 2, "has_coordinates": False, "nodes": [{"id": 1}], "edges": []})
    assert not layout.is_valid({"nodes": [{"id": 1}], "edges": []})
    assert not layout.is_valid({"nodes": [node], "edges": [edge | {"oneway": True}]})
