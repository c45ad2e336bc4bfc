"""Finds unknown fields that were probably meant as known ones, such as `weightKg` for `weight_kg`."""

import re
from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from itertools import takewhile
from operator import eq
from typing import Any, NamedTuple

from dispatcher.errors import quoted
from dispatcher.protocols.native import messages

_LONGEST_NAME = 40
_MOST_TRIED_AS_TYPOS = 50
_SHORTEST_WITH_TYPOS = 5
_MOST_IN_A_MESSAGE = 10
_MOST_REMEMBERED = 1000
_PUNCTUATION = re.compile(r"[\W_]+")

_UNITS_BY_SUFFIX = {
    "kg": ("kgs", "g", "t", "ton", "tons", "tonnes", "lb", "lbs"),
    "s": ("sec", "seconds", "ms", "min", "minutes", "h"),
    "m": ("mm", "cm"),
    "mps": ("ms", "kmh", "kph"),
    "pct": ("percent", "percentage", "level", "charge"),
}
_ENDINGS = ("id", "name", "at", "time", "date", "node", "station", "location", "s")
_OTHER_WORDS = {
    "pickup": "from source origin pick",
    "dropoff": "to drop dest destination target delivery",
    "via": "stops waypoints",
    "weight_kg": "mass mass_kg load_kg load_weight payload_kg",
    "priority": "prio",
    "due": "deadline due_by",
    "not_before": "earliest earliest_start start_after release_time",
    "after": "depends_on dependencies predecessors",
    "requires": "required requirements capabilities",
    "vehicle": "agv robot",
    "requester": "requestor requested_by",
    "action_parameters": "action_params parameters params",
    "pickup_parameters": "pickup_params pick_parameters",
    "dropoff_parameters": "dropoff_params drop_parameters",
    "status": "state",
    "battery_pct": "soc state_of_charge",
    "charging": "is_charging",
    "capacity_kg": "max_load max_load_kg payload_kg",
    "done": "completed finished",
    "job": "current_job",
    "node": "last_node_id current_node",
    "duration_s": "until expires timeout timeout_s seconds minutes",
}

_OF_A_JOB = {
    "dropoff": "the job is work on the spot, and the load is taken nowhere",
    "via": "the vehicle makes no stop on the way",
    "weight_kg": "the job has no weight, and can go to a vehicle that cannot lift it",
    "priority": "the job has the priority 0",
    "due": "the job has no deadline",
    "not_before": "a vehicle can be sent at once",
    "after": "the job waits for no other",
    "requires": "the job can go to a vehicle that lacks the equipment",
    "vehicle": "any vehicle may take the job",
    "sequence": "the job keeps no place in a sequence",
    "action_parameters": "the pick and the drop go without those parameters",
    "pickup_parameters": "the pick goes without those parameters",
    "dropoff_parameters": "the drop goes without those parameters",
}
_OF_A_VEHICLE = {
    "node": "the vehicle keeps its last known position",
    "job": "the vehicle does not count as having accepted its job",
    "done": "the job does not count as done",
    "declined": "the vehicle keeps the job until its time runs out",
    "failed": "the job does not count as failed",
    "battery_pct": "the vehicle gets jobs however low its battery is",
    "charging": "the vehicle does not count as charging",
    "capacity_kg": "its capacity comes from the fleet file or the settings",
    "speed_mps": "its speed comes from the fleet file or the settings",
    "loaded_speed_mps": "its loaded speed comes from the fleet file or the settings",
    "capabilities": "it gets no job that requires them, unless the fleet file lists them",
    "vehicle_type": "it can be routed over edges that are barred to its type",
    "blocked": "the edge stays open",
}
_CONSEQUENCES: Mapping[type[messages.Message], Mapping[str, str]] = {
    messages.NewJob: _OF_A_JOB,
    messages.VehicleState: _OF_A_VEHICLE,
    messages.UpdateJob: {
        name: f"the job's {name} stays as it was" for name in messages.JobFields.model_fields
    },
    messages.ResolveJob: {"pickup": "the job keeps its pickup", "dropoff": "the job keeps its dropoff"},
    messages.SiteCommand: {"duration_s": "the closure lasts until someone opens it"},
}
_NOT_OFFERED: Mapping[type[messages.Message], Mapping[str, str]] = {
    messages.VehicleCommand: {
        **dict.fromkeys(("duration_s", "duration", "until"), "the command does not end at that time"),
        "charger": "the daemon chooses the charger",
    },
    messages.ResolveJob: {"via": "the job keeps its stops on the way, which jobs/update can change"},
}
"""Fields that a sender may well expect, since a similar message has them, and what follows without them."""


class Lookalike(NamedTuple):
    model: type[messages.Message]
    field: str
    meant: str | None
    """None for a field that is not offered."""
    needs_action: str | None = None
    """The field is known, but only with this other action."""

    @property
    def hint(self) -> str:
        if self.meant is None:
            return f"{quoted(self.field)} is not a field of this message"
        return f"{quoted(self.field)} is not a field; did you mean {quoted(self.meant)}?"

    @property
    def warning(self) -> str:
        if self.meant is None:
            return f"the field {quoted(self.field)} is ignored, so {_NOT_OFFERED[self.model][self.field]}"
        consequence = _CONSEQUENCES.get(self.model, {}).get(self.meant, f"the message has no {self.meant}")
        advice = f"did you mean {quoted(self.meant)}?"
        if self.needs_action:
            advice = f"it goes only with the action {self.needs_action}"
        return f"the field {quoted(self.field)} is ignored, so {consequence}; {advice}"


@cache
def fields_of(model: type[messages.Message]) -> frozenset[str]:
    return frozenset(model.model_fields)


def _letters(name: str) -> str:
    return _PUNCTUATION.sub("", name.casefold())


@cache
def _spellings(model: type[messages.Message]) -> dict[str, str]:
    """The field that is meant by each spelling, once case and punctuation are gone."""
    spellings: dict[str, str] = {}
    for name in model.model_fields:
        stem, _, suffix = name.rpartition("_")
        words = [name, name.removesuffix("s"), *_OTHER_WORDS.get(name, "").split()]
        if suffix in _UNITS_BY_SUFFIX:
            words += [stem, *(stem + unit for unit in _UNITS_BY_SUFFIX[suffix])]
        spellings |= {_letters(word + ending): name for word in words for ending in ("", *_ENDINGS)}
    return spellings | {_letters(name): name for name in model.model_fields}


def _is_a_typo(word: str, name: str) -> bool:
    """One letter is missing, added, wrong or swapped. The first is right, or `height` would be `weight`."""
    if word[:1] != name[:1] or abs(len(word) - len(name)) > 1:
        return False
    same = sum(1 for _ in takewhile(bool, map(eq, word, name)))
    ours, theirs = word[same:], name[same:]
    is_swapped = ours[1::-1] == theirs[:2] and ours[2:] == theirs[2:]
    return ours[1:] in (theirs, theirs[1:]) or ours == theirs[1:] or is_swapped


@cache
def _long_names(model: type[messages.Message]) -> list[tuple[str, str]]:
    stems = [(name.rpartition("_"), name) for name in model.model_fields]
    words = [(stem, name) for (stem, _, suffix), name in stems if suffix in _UNITS_BY_SUFFIX]
    words += [(name, name) for name in model.model_fields]
    return [(_letters(word), name) for word, name in words if len(word) >= _SHORTEST_WITH_TYPOS]


@lru_cache(maxsize=_MOST_REMEMBERED)
def _meant(model: type[messages.Message], field: str) -> str | None:
    word = _letters(field)
    if word in _spellings(model):
        return _spellings(model)[word]
    return next((name for letters, name in _long_names(model) if _is_a_typo(word, letters)), None)


def lookalikes_in(model: type[messages.Message], data: Mapping[str, Any]) -> Iterator[Lookalike]:
    """A field beside the one that it resembles is the sender's own, and nothing follows from ignoring it."""
    known, spellings, found = fields_of(model), _spellings(model), 0
    for field in _NOT_OFFERED.get(model, ()):
        if data.get(field) is not None:
            yield Lookalike(model, field, None)
    unknown = (field for field in data if field not in known and len(field) <= _LONGEST_NAME)
    for count, field in enumerate(unknown):
        meant = _meant(model, field) if count < _MOST_TRIED_AS_TYPOS else spellings.get(_letters(field))
        if meant is not None and data.get(meant) is None:
            yield Lookalike(model, field, meant)
            if (found := found + 1) == _MOST_IN_A_MESSAGE:
                return


def misplaced_in(resolution: Mapping[str, Any]) -> tuple[Lookalike, ...]:
    """A host may send the whole job with `requeue` or `fail`, as release 0.1 allowed."""
    action = resolution.get("action")
    return tuple(
        Lookalike(messages.ResolveJob, field, field, needed)
        for field, needed in (("pickup", "requeue"), ("dropoff", "resume"))
        if action in ("requeue", "fail") and action != needed and resolution.get(field) is not None
    )


class Reported:
    """The spellings that have been reported. When it is full, it forgets the oldest."""

    def __init__(self) -> None:
        self._lookalikes: dict[Lookalike, None] = {}

    def __contains__(self, lookalike: Lookalike) -> bool:
        return lookalike in self._lookalikes

    def add(self, lookalike: Lookalike) -> None:
        self._lookalikes[lookalike] = None
        if len(self._lookalikes) > _MOST_REMEMBERED:
            del self._lookalikes[next(iter(self._lookalikes))]
