import random
from difflib import SequenceMatcher

import pytest

from dispatcher.errors import did_you_mean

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
