"""The stored schema holds all of the engine's state, and only ever grows."""

import dataclasses
import inspect
import json
from pathlib import Path
from typing import get_args, get_type_hints

import pytest

from dispatcher.core.model import events
from dispatcher.core.model.specs import JobSpec
from dispatcher.core.model.state import Job, Stage
from dispatcher.journal.schema import codec, records, state
from dispatcher.journal.schema.mapping import COUNTERPARTS

RELEASED = json.loads((Path(__file__).parent / "stored_fields.json").read_text())


@pytest.mark.parametrize("stored", COUNTERPARTS, ids=lambda stored: stored.__name__)
def test_every_field_of_an_engines_class_is_stored(stored):
    kind, names, _ = COUNTERPARTS[stored]
    kept = {names.get(key, key) for key in get_type_hints(stored)}
    assert set(get_type_hints(kind)) - kept == ({"stage"} if kind is Job else set())


@pytest.mark.parametrize("stage", get_args(Stage))
def test_a_jobs_stage_is_stored(stage):
    job = Job(JobSpec("J", "A"), 1, 0.0, stage)
    assert dataclasses.asdict(codec.load(state.Job, codec.dump(state.Job, job))) == dataclasses.asdict(job)


def test_every_event_has_a_record():
    assert set(get_args(events.Event)) <= {COUNTERPARTS[stored].kind for stored in records.TYPES.values()}


@pytest.mark.parametrize("name", RELEASED)
def test_the_fields_of_version_1_keep_their_names_and_places_and_later_ones_have_defaults(name):
    fields = inspect.signature(getattr(state, name, None) or getattr(records, name)).parameters
    assert list(fields)[: len(RELEASED[name])] == RELEASED[name]
    assert all(field.default is not field.empty for field in list(fields.values())[len(RELEASED[name]) :])
