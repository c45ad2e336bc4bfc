"""Formats that people keep layouts in, but that hold no road graph which could be read."""

import re
from typing import NamedTuple

from dispatcher.errors import InputError
from dispatcher.files.text import marked_encoding

_READ = (
    "native JSON, LIF, an openTCS plant model, an Open-RMF navigation graph, a Nav2 route graph, "
    "a MovingAI map, a floor plan in a spreadsheet, or a list or matrix of distances"
)
_DRAW = "It does not say where vehicles drive; draw the roads as a floor plan in a spreadsheet, or export LIF"
_LIST = "Write its edges as a table with the columns from, to and distance_m"
_GRAPH = "It has no roads; give the Nav2 route graph (GeoJSON) that goes with it, or draw a floor plan"


class Format(NamedTuple):
    name: str
    remedy: str
    beginning: bytes = b""
    """A pattern for the start of the file."""


RMF_BUILDING = Format(
    "an Open-RMF building file",
    "Give the navigation graph that `building_map_generator nav` makes from it, such as 0.yaml",
)
PLAIN_GEOJSON = Format(
    "GeoJSON without a route graph",
    "A Nav2 route graph has points with an id, and lines with a startid and an endid",
)
_XML = rb"\s*(?:<[?!][^>]*>\s*)*<(?:\w+:)?"
_FORMATS = (
    Format("a DXF drawing", _DRAW, rb"AutoCAD Binary DXF|\s*(?:999 *\r?\n[^\n]*\n\s*)*0\s*\n\s*SECTION\s"),
    Format("a DWG drawing", _DRAW, rb"AC10\d\d\x00"),
    Format("an IFC or STEP model", _DRAW, rb"\s*ISO-10303-21;"),
    Format("a PDF document", _DRAW, rb"%PDF-"),
    Format("an SVG drawing", _DRAW, _XML + rb"svg\b"),
    Format("a draw.io diagram", _DRAW, _XML + rb"(?:mxfile|mxGraphModel)\b"),
    Format("an occupancy grid (a PGM image)", _GRAPH, rb"P[1-6]\s+(?:#[^\n]*\n\s*)*\d+\s+\d+\s"),
    Format("the YAML file of an occupancy grid", _GRAPH, rb"(?ms)(?=.*^image *:)(?=.*^resolution *:)"),
    Format(
        "an image, such as an occupancy grid",
        _GRAPH,
        rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|BM....\0\0",
    ),
    Format("a point cloud", _DRAW, rb"# \.PCD|ply\s+format|LASF\0"),
    Format("an OpenStreetMap or Lanelet2 map", _LIST, _XML + rb"osm\b"),
    Format("a GraphML or GEXF graph", _LIST, _XML + rb"(?:graphml|gexf)\b"),
    Format("a Gazebo world", _DRAW, _XML + rb"sdf\b"),
    Format("an ESRI shapefile", "Export it as the GeoJSON of a Nav2 route graph", rb"\0\0\x27\x0a"),
    Format("a GeoPackage or another SQLite database", _LIST, rb"SQLite format 3\0"),
    Format("a Graphviz graph", _LIST, rb'\s*(?:strict\s+)?(?:di)?graph\s*(?:\w+|"[^"]*")?\s*\{'),
    Format(
        "a MovingAI scenario", "Give the .map file that it names", rb"version \d[.\d]*\s*\n\d+\s+\S+\.map\s"
    ),
    Format(
        "a VRPLIB or TSPLIB instance", "`dispatcher plan tours` reads it", rb"(?ms)NAME *:.*^DIMENSION *:"
    ),
    Format(
        "an OpenDocument file",
        "Save it as .xlsx or CSV",
        rb"(?s)PK\x03\x04.{26}mimetypeapplication/vnd\.oasis",
    ),
    Format(
        "an export of a journal",
        "`dispatcher replay` runs it, and checks it with --verify",
        rb'\s*\{[^\n]*"format": ?"dispatcher-export"',
    ),
    Format("a Visio drawing", _DRAW, rb"(?s)PK\x03\x04.*visio/"),
)


def not_read(known: Format) -> InputError:
    return InputError(f"is {known.name}, which is not read. {known.remedy}")


def not_a_layout(hint: str = "") -> InputError:
    return InputError(f"is not a layout in a known format ({_READ}){hint}")


def refuse_unread_formats(data: bytes) -> None:
    start = data[:4000]
    if encoding := marked_encoding(start):
        text = start.decode(encoding, "ignore").lstrip("\ufeff").encode()
    else:
        text = start
    for known in _FORMATS:
        if re.match(known.beginning, start) or re.match(known.beginning, text):
            raise not_read(known)
