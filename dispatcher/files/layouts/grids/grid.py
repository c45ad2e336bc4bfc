"""Square cells as roads, and the MovingAI map, which is the plainest format of that kind."""

import re
from collections.abc import Callable, Mapping

from dispatcher.errors import InputError, quoted
from dispatcher.files.layouts.layout_file import LayoutFile
from dispatcher.files.notices import notice
from dispatcher.files.tables.options import TableOptions, cell_size_m
from dispatcher.layout.model import Edge, Layout, Node

Cell = tuple[int, int]
"""A row, counted from the top, and a column."""
Step = tuple[int, int]
STEPS: tuple[Step, ...] = ((0, 1), (1, 0), (0, -1), (-1, 0))
MOST_CELLS = 250_000

_SIDES = "eswn"
_HEADER = re.compile(r"\s*((?:(?:type|height|width)[ \t]+\S+[^\S\n]*\n\s*){2,3})map[ \t]*\n", re.IGNORECASE)
_PASSABLE, _IMPASSABLE = ".GSE", "@OTW"


def neighbour(cell: Cell, step: Step) -> Cell:
    return cell[0] + step[0], cell[1] + step[1]


class GridRoads:
    """A node in each cell of floor, joined to those that share a side with it. y points up.

    No move into or out of a cell may go against its arrow, if it has one.
    """

    def __init__(
        self, floor: Mapping[Cell, Step | None], size_m: float, name: Callable[[int, int], str]
    ) -> None:
        if not floor:
            raise InputError("has no cell that a vehicle can drive on")
        self.require_few_enough(len(floor))
        self._size_m, self._name = size_m, name
        self._bottom, self._left = max(row for row, _ in floor), min(column for _, column in floor)
        self.ids = {cell: name(*cell) for cell in sorted(floor)}
        self.nodes = [self._node(node_id, cell) for cell, node_id in self.ids.items()]
        self.edges: list[Edge] = []
        for cell, start in self.ids.items():
            for step, back in zip(STEPS[:2], STEPS[2:], strict=True):
                if end := self.ids.get(beside := neighbour(cell, step)):
                    arrows = floor[cell], floor[beside]
                    if back not in arrows:
                        self.edges.append(Edge(start, end, size_m, one_way=step in arrows))
                    elif step not in arrows:
                        self.edges.append(Edge(end, start, size_m, one_way=True))

    @staticmethod
    def require_few_enough(cells: int) -> None:
        if cells > MOST_CELLS:
            raise InputError(
                f"has {cells:,} cells of floor, but the limit is {MOST_CELLS:,}; use larger cells"
            )

    def _node(self, node_id: str, cell: Cell) -> Node:
        x, y = cell[1] - self._left, self._bottom - cell[0]
        return Node(node_id, round(x * self._size_m, 6), round(y * self._size_m, 6))

    def add_bay(self, cell: Cell) -> list[str]:
        """A dead end from each side on which there is floor. Returns their nodes."""
        entries = {
            side: self.ids.get(neighbour(cell, step)) for side, step in zip(_SIDES, STEPS, strict=True)
        }
        ends = {self._name(*cell) + side: entry for side, entry in entries.items() if entry}
        self.nodes += [self._node(end, cell) for end in ends]
        self.edges += [Edge(entry, end, self._size_m) for end, entry in ends.items()]
        return list(ends)


def is_movingai(text: str) -> bool:
    return re.match(r"\s*(type[ \t]+\w+|(height|width)[ \t]+\d+)\s*\n", text[:200], re.IGNORECASE) is not None


def movingai_layout(text: str, source: str, options: TableOptions) -> LayoutFile:
    header = _HEADER.match(text[:1000])
    words = header[1].lower().split() if header else []
    stated = dict(zip(words[::2], words[1::2], strict=True))
    if not (header and all(re.fullmatch("[0-9]{1,9}", stated.get(key, "")) for key in ("height", "width"))):
        raise InputError(
            "a MovingAI map must begin with the lines 'type octile', 'height N', 'width N' and 'map'"
        )
    if stated.get("type") == "hex":
        raise InputError("is a map of hexagons, and only square cells are read")
    height, width = int(stated["height"]), int(stated["width"])
    numbered = enumerate(text[header.end() :].split("\n"), header[0].count("\n") + 1)
    rows = [(line, row.strip().upper()) for line, row in numbered if row.strip()]
    if len(rows) != height:
        raise InputError(f"has {len(rows):,} rows of cells, but states a height of {height:,}")
    for line, row in rows:
        if odd := re.search(f"[^{_PASSABLE}{_IMPASSABLE}]", row):
            raise InputError(
                f"line {line}, column {odd.start() + 1}: {quoted(odd[0])} is neither floor "
                f"({' '.join(_PASSABLE)}) nor an obstacle ({' '.join(_IMPASSABLE)})"
            )
        if len(row) != width:
            raise InputError(f"line {line}: has {len(row):,} cells, but the map states a width of {width:,}")
    GridRoads.require_few_enough(sum(row.count(sign) for _, row in rows for sign in _PASSABLE))
    options.mark_used("cell_size")
    if not options.cell_size:
        notice(f"{source}: a cell is taken to be 1 m wide; --cell-size gives another size")
    cells = ((y, x) for y, (_, row) in enumerate(rows) for x, sign in enumerate(row) if sign in _PASSABLE)
    roads = GridRoads(dict.fromkeys(cells), cell_size_m(options.cell_size or "1"), lambda y, x: f"x{x}y{y}")
    return LayoutFile(Layout(roads.nodes, roads.edges), "MovingAI map", 0)
