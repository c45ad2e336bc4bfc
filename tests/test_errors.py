import random
import re
from difflib import SequenceMatcher

import pytest
from pydantic import ValidationError

from dispatcher.errors import describe_invalid, did_you_mean
from dispatcher.protocols.schemas import MODELS
from dispatcher.settings.section import Section
from dispatcher.settings.site import Settings
from dispatcher.web.job_filter import JobFilter

RACKS = [
    f"Warehouse North, high-bay store, aisle {n // 40:02}, rack {n % 40:02}, floor level" for n in range(2000)
]


@pytest.mark.parametrize(
    ("word", "names", "meant"),
    [
        (RACKS[1234].replace("aisle", "aisel"), RACKS, RACKS[1234]),
        (RACKS[77].replace("Warehouse", "Warehose"), RACKS, RACKS[77]),
        ("Dok", [*RACKS[:1000], "Dock"], "Dock"),
        ("N12345x", [f"N{n}" for n in range(12_000, 13_000)], "N12345"),
        ("rack a", ["Rack A", "Rack B"], "Rack A"),
        (RACKS[77].upper(), RACKS, RACKS[77]),
        ("Canteen", RACKS, None),
        ("", RACKS, None),
    ],
)
def test_the_nearest_of_many_names_is_suggested(word, names, meant):
    suggestion = did_you_mean(word, names)
    assert suggestion.startswith(f"; did you mean '{meant[:55]}") if meant else suggestion == ""


@pytest.mark.parametrize("seed", range(5))
def test_only_a_few_short_names_are_compared_whatever_the_input(seed, monkeypatch):
    draw, compared, ratio = random.Random(seed), [], SequenceMatcher.ratio
    monkeypatch.setattr(
        SequenceMatcher, "ratio", lambda self: compared.append(self.a + self.b) or ratio(self)
    )
    names = RACKS if seed % 2 else ["".join(draw.choices("ab", k=200)) for _ in range(2000)]
    did_you_mean("".join(draw.sample(names[0], len(names[0]))) * (1 + 300 * seed), names)
    did_you_mean(names[5] + "x", names)
    assert 0 < len(compared) <= 12
    assert max(map(len, compared)) <= 120


@pytest.mark.parametrize(
    ("model", "data", "text"),
    [
        (Settings, {"time_scale": 0}, "time_scale: must be at least 1"),
        (Settings, {"timeouts": {"accept_s": "soon"}}, "timeouts.accept_s: must be a number"),
        (Settings, {"timeouts": 5}, "timeouts: must be an object with keys and values"),
        (Settings, {"layout": 5}, "layout: must be the name of a file or folder"),
        (Settings, {"mqtt": {"version": 4}}, "mqtt.version: must be '3.1.1' or '5'"),
        (Settings, {"handling": {"setup": {"low_s": 1}}}, "handling.setup: lacks the key 'kind'"),
        (MODELS["new-job"], {"id": "J"}, "pickup: is missing"),
        (JobFilter, {"limit": "many"}, "limit: must be a whole number"),
    ],
)
def test_an_invalid_value_is_described_in_our_own_words(model, data, text):
    with pytest.raises(ValidationError) as raised:
        model.model_validate(data)
    assert describe_invalid(raised.value) == text


def test_no_field_of_any_model_shows_pydantics_words_whatever_it_is_given():
    sections = [each for each in Section.__subclasses__() if each.model_fields]
    for model in (*MODELS.values(), *sections, JobFilter):
        for value in (None, True, -1, 1.5, 1e300, "", "x" * 2000, [], [[]], {}, {"kind": "x"}):
            for name in model.model_fields:
                try:
                    model.model_validate({name: value})
                except ValidationError as error:
                    text = describe_invalid(error, 100)
                    assert not re.search(
                        r"should|Field req|Value error|function-|constrained|not valid$", text
                    )
