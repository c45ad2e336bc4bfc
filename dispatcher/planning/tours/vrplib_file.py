"""Reads a capacitated routing instance in the VRPLIB format."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dispatcher.errors import InputError, quoted
from dispatcher.files.stops import Stop
from dispatcher.files.text import naming, read_text
from dispatcher.planning.extra import require_extra
from dispatcher.planning.methods import Metric
from dispatcher.planning.tours.problem import require_few_enough

_MOST_MB = 40
_LARGEST = 1e12
_SECTIONS = ("NODE_COORD", "DISPLAY_DATA", "DEMAND", "DEPOT", "EDGE_WEIGHT")
_METRICS = {"EUC_2D": Metric.EUCLIDEAN, "MAN_2D": Metric.RECTILINEAR, "EXPLICIT": None}


@dataclass(frozen=True, slots=True)
class Instance:
    """Stops are named by their numbers in the file."""

    depot: Stop
    stops: list[Stop]
    capacity: float | None = None
    max_length: float | None = None
    allowance: float | None = None
    metric: Metric | None = None
    distance: NDArray[np.float64] | None = None
    """The file's own matrix, with the depot first."""


def is_vrplib(path: Path) -> bool:
    if path.suffix.lower() == ".vrp" or not path.is_file():
        return path.suffix.lower() == ".vrp"
    with path.open("rb") as file:
        start = file.read(4000).replace(b"\0", b"")
    return re.search(rb"(?m)^\s*(DIMENSION|EDGE_WEIGHT_TYPE)\s*:", start) is not None


def read_vrplib(path: Path) -> Instance:
    require_extra("vrplib", "a VRPLIB file", "give the stops as CSV")
    from vrplib.parse import parse_vrplib

    # The library takes any line that holds EOF for the end, also one in a remark.
    text = re.sub(r"(?m)^[ \t]*(NAME|COMMENT)\b.*", "", read_text(path, _MOST_MB))
    with naming(path):
        size = _dimension(text)
        _check_sections(text, size)
        try:
            fields = parse_vrplib(text, compute_edge_weights=False)
        except (ValueError, RuntimeError, TypeError, IndexError, OverflowError) as error:
            raise InputError(f"is not a VRPLIB file that can be read: {str(error)[:100]}") from None
        return _instance(fields, size, has_decimals=any("." in row for _, row in _rows(text, "NODE_COORD")))


def _dimension(text: str) -> int:
    found = re.search(r"(?m)^[ \t]*DIMENSION[ \t]*:[ \t]*([0-9]{1,12})[ \t]*$", text)
    if not found or int(found[1]) < 2:
        raise InputError("DIMENSION: must be given, as a whole number from 2 up")
    require_few_enough(int(found[1]) - 1)
    return int(found[1])


def _rows(text: str, section: str) -> list[tuple[int, str]]:
    rows, inside = [], False
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if "_SECTION" in line or line == "EOF":
            inside = line.startswith(section + "_SECTION")
        elif inside and line and not line.startswith("#"):
            rows.append((number, line))
    return rows


def _check_sections(text: str, size: int) -> None:
    """The library ignores the nodes' numbers, so it would misread rows that are missing or out of order."""
    for section in re.findall(r"(?m)^[ \t]*(\w+)_SECTION", text):
        if section not in _SECTIONS:
            raise InputError(
                f"{quoted(section + '_SECTION')} is not supported; tours know loads and lengths only"
            )
    for section, numbers in (("NODE_COORD", 2), ("DISPLAY_DATA", 2), ("DEMAND", 1)):
        rows = _rows(text, section)
        for node, (line, row) in enumerate(rows, 1):
            label, *cells = row.split()
            if label.lstrip("0") != str(node) or len(cells) != numbers or not all(map(_is_number, cells)):
                wanted = "x and y" if numbers == 2 else "demand"
                raise InputError(f"line {line}: must hold node {node} and its {wanted}, not {quoted(row)}")
        if rows and len(rows) != size:
            raise InputError(f"{section}_SECTION: has {len(rows)} nodes, but DIMENSION is {size}")


def _is_number(cell: str) -> bool:
    try:
        return abs(float(cell)) <= _LARGEST
    except ValueError:
        return False


def _amounts(fields: dict[str, Any], key: str, shape: tuple[int, ...]) -> NDArray[np.float64]:
    try:
        values = np.array(fields[key], float).reshape(shape)
    except KeyError:
        raise InputError(f"{key.upper()}_SECTION: is missing") from None
    except (ValueError, OverflowError):
        raise InputError(f"{key.upper()}: must hold {math.prod(shape):,} number(s)") from None
    if not ((values >= 0) & (values <= _LARGEST)).all():
        raise InputError(f"{key.upper()}: must hold only numbers from 0 to {_LARGEST:g}")
    return values


def _instance(fields: dict[str, Any], size: int, has_decimals: bool) -> Instance:
    kind = fields.get("edge_weight_type", "EUC_2D")
    if kind not in _METRICS:
        raise InputError(f"EDGE_WEIGHT_TYPE: must be one of {', '.join(_METRICS)}, not {quoted(kind)}")
    depots = np.ravel(fields.get("depot", 0)).tolist()
    if len(depots) != 1 or depots[0] not in range(size):
        raise InputError("DEPOT_SECTION: must name exactly one of the nodes")
    order = sorted(range(size), key=lambda node: node != depots[0])
    xy = fields.get("node_coord", fields.get("display_data"))
    if xy is None and kind != "EXPLICIT":
        raise InputError("NODE_COORD_SECTION: is missing")
    xy = np.zeros((size, 2)) if xy is None or not len(xy) else np.array(xy, float)
    demand = _amounts(fields, "demand", (size,))
    depot, *stops = (Stop(str(n + 1), float(xy[n, 0]), float(xy[n, 1]), float(demand[n])) for n in order)
    capacity, max_length, allowance = (
        float(_amounts(fields, key, ())) if key in fields else None
        for key in ("capacity", "distance", "service_time")
    )
    distance = None
    if kind == "EXPLICIT":
        distance = _amounts(fields, "edge_weight", (size, size))[np.ix_(order, order)]
        np.fill_diagonal(distance, 0)
    # The format says to round. The classic instances that are scored unrounded write decimal points.
    metric = Metric.ROUNDED if kind == "EUC_2D" and not has_decimals else _METRICS[kind]
    return Instance(depot, stops, capacity, max_length or None, allowance, metric, distance)
