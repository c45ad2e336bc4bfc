"""The keys of each version of the native format, and what becomes of any other key."""

import re
from collections.abc import Iterable
from dataclasses import fields
from difflib import get_close_matches

from dispatcher.errors import InputError, quoted
from dispatcher.files.documents import Fields
from dispatcher.files.notices import notice
from dispatcher.layout.properties import EdgeProperties, NodeProperties

VERSION = 2
_VERSION_1 = {
    "": {"version", "nodes", "edges", "stations"},
    "nodes": {"id", "x", "y", "map_id"},
    "edges": {"from", "to", "one_way", "length_m", "id", "max_speed_mps", "vehicle_types", "load"},
    "stations": {"id", "node", "nodes", "kind", "action_parameters"},
}
ADDED_IN_2 = {
    "": {"blocks", "vehicles", "has_coordinates"},
    "nodes": {each.name for each in fields(NodeProperties)} - {"vehicle_types"} | {"by_type", "device"},
    "edges": {each.name for each in fields(EdgeProperties)} | {"device"},
    "stations": {"operations"},
}
_REMARKS = {"name", "label", "description", "comment", "note", "notes", "$schema"}
_MEANT = {
    **dict.fromkeys(("directed", "direction", "bidirectional", "unidirectional", "twoway"), "one_way"),
    **dict.fromkeys(("length", "len", "distance", "distancem", "dist"), "length_m"),
    **dict.fromkeys(("speed", "speedmps", "speedlimit", "maxspeed", "maxvelocity"), "max_speed_mps"),
    **dict.fromkeys(("links", "roads", "paths", "arcs"), "edges"),
    **dict.fromkeys(("theta", "heading"), "theta_rad"),
    **dict.fromkeys(("door", "gate"), "device"),
    "map": "map_id",
    "type": "kind",
    "parameters": "action_parameters",
}


def keys_of(section: str) -> set[str]:
    """In the latest version. The top level is the section without a name."""
    return _VERSION_1[section] | ADDED_IN_2[section]


def version_of(top: Fields) -> int:
    version = top.data.get("version")
    if type(version) is int and version > VERSION:
        raise top.error("version", f"{version} is from a later release; this one reads up to {VERSION}")
    return 2 if version in (2, "2") else 1


def check_keys(top: Fields, version: int, source: str) -> None:
    """A key that resembles one of ours is an error, since ignoring it would change the roads."""
    for section, old in _VERSION_1.items():
        known = keys_of(section) if version > 1 else old
        seen = known | _REMARKS | (set() if section else {"blocks"})
        for index, item in enumerate(top.items(section) if section else [top.data]):
            if not isinstance(item, dict) or seen.issuperset(item):
                continue
            for key in sorted(item.keys() - seen):
                where = f"{section}[{index}]: " if section else ""
                close = _resembled(key, known)
                if close and (close not in item or key.lower() == close):
                    raise InputError(f"{where}unknown key {quoted(key)}; did you mean {close!r}?")
                if key in ADDED_IN_2[section]:
                    notice(f'{source}: {where}the key {key!r} has no effect without "version": 2')
                elif len(seen) < 40:
                    notice(f"{source}: {where}the key {quoted(key)} is not known and has no effect")
                seen.add(key)


def refuse_other_keys(record: Fields, known: Iterable[str]) -> None:
    """For the objects that version 2 added, in which no key can be left over from an older file."""
    known = set(known)
    if unknown := record.data.keys() - known - _REMARKS:
        key = min(unknown)
        close = _resembled(key, known) or _resembled(key, known, 0.5)
        hint = f"did you mean {close!r}?" if close else f"the keys are {', '.join(sorted(known))}"
        raise InputError(f"{record.where}: unknown key {quoted(key)}; {hint}")


def _resembled(key: str, known: set[str], cutoff: float = 0.75) -> str | None:
    bare = re.sub("[^a-z]", "", key[:60].lower())
    close = get_close_matches(_MEANT.get(bare, bare), known, n=1, cutoff=cutoff)
    return close[0] if close else None
