"""Reads a floor plan that is drawn in the cells of a spreadsheet, or with the characters of a text."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Container, Iterable, Sequence
from itertools import pairwise, product
from pathlib import Path
from typing import Literal

from dispatcher.errors import InputError, quoted
from dispatcher.files.layouts.grids.grid import MOST_CELLS, STEPS, Cell, GridRoads, Step, neighbour
from dispatcher.files.layouts.grids.legend import legend_in
from dispatcher.files.layouts.layout_file import LayoutFile
from dispatcher.files.notices import notice
from dispatcher.files.tables.delimited import NO_RESULT, Grid, Looks, Row
from dispatcher.files.tables.numerals import numeral
from dispatcher.files.tables.options import TableOptions, cell_size_m
from dispatcher.files.tables.reader import choose_grid, source_of
from dispatcher.files.text import naming
from dispatcher.files.words import folded, listed
from dispatcher.layout.model import Layout, Station

_FLOOR = {".", "·", "0", "floor", "aisle", "road", "free", "통로"}
_BLOCKED = {"#", "@", "x", "w", "1", "█", "■", "wall", "rack", "shelf", "pillar", "blocked", "벽"}
_ARROW_SIGNS = ("> → -> --> => >> ⇒ ⇨ ➡ ► ▶", "v ↓ ⇓ ⇩ ⬇ ▼", "< ← <- <-- <= << ⇐ ⇦ ⬅ ◄ ◀", "^ ↑ ⇑ ⇧ ⬆ ▲")
_ARROWS: dict[str, Step] = {
    sign: step for signs, step in zip(_ARROW_SIGNS, STEPS, strict=True) for sign in signs.split()
}
_MARKS = {*_FLOOR, *_BLOCKED, *_ARROWS}
_CELL_SIZE = re.compile(
    r"(?:cell[ _-]?size|(?:scale\W*)?(?:1|one|each) (?:cell|square) (?:=|is))\W*?(?:\((\w+)\))?[\s:=]*(\d.*)"
)
_LEAST_SHARE_OF_MARKS = 0.25

_Plan = dict[Cell, str]
"""The cells that are not empty, by their line and column in the file, counted from 1."""


def floor_plan(path: Path, grids: Sequence[Grid], options: TableOptions) -> LayoutFile | None:
    scores = {id(grid): _score(grid) for grid in grids}
    chosen = choose_grid(path, grids, options, lambda grid, _: scores[id(grid)])
    if not chosen:
        return None
    grid, source = chosen[0], source_of(path, chosen[0])
    with naming(source):
        plan, titles, legend = _plan_of(rows := [*grid.top, *grid.rest], grid)
        if legend:
            line, column = min(legend)
            notice(
                f"{source}: the legend at line {line}, column {column} is left out, and the signs keep "
                "their usual meanings"
            )
        if grid.separator == " " or (
            grid.separator and any(len(row.cells) == 1 and _is_drawn(row.cells[0]) for row in rows)
        ):
            _require_no_gaps(plan)
        for cell, text in list(plan.items()):
            if len(text) > 1 and _CELL_SIZE.match(folded(text)):
                titles.append(Row(cell[0], [plan.pop(cell)]))
        size_m = _size_m(titles, options, source)
        _fill_merged(plan, grid.looks)
        floor = _floor_of(plan, source)
        names = _stations_in(plan, floor, source)
        _warn_of_doubts(plan, floor, names, grid.looks, source)
        alone = (cell for cell in names if not any(neighbour(cell, step) in names for step in STEPS))
        roads = GridRoads(floor | dict.fromkeys(alone), size_m, lambda line, column: f"R{line}C{column}")
        layout = _layout_of(names, roads)
    return LayoutFile(layout, "floor plan", len(layout.stations))


def _score(grid: Grid) -> int:
    """The number of marks for floor and walls, or 0 for a table of another kind."""
    plan, _, _ = _plan_of(grid.top, grid)
    marks = [text.lower() for text in plan.values() if text.lower() in _MARKS]
    if len(marks) < max(2, _LEAST_SHARE_OF_MARKS * len(plan)):
        return 0
    if {"#", ".", "@"}.isdisjoint(marks):
        # Zeros and crosses also fill a matrix, which has other numbers, or the same names above and beside.
        above = {cell for row in grid.top[:1] for cell in row.cells if cell and not cell.isdigit()}
        beside = {row.cells[0] for row in grid.top[1:]}
        if len(above & beside - _MARKS) > 1 or any(
            text not in _MARKS and numeral(text) for text in plan.values()
        ):
            return 0
    return len(marks)


def _plan_of(rows: Iterable[Row], grid: Grid) -> tuple[_Plan, list[Row], set[Cell]]:
    """The plan without its rulers, the rows of text above it, and the cells of its legend."""
    plan: _Plan = {}
    titles, wrapped = [], 0
    for row in rows:
        line, cells = row.line - wrapped, row.cells
        wrapped += sum(cell.count("\n") for cell in cells) if grid.separator else 0
        if len(cells) == 1 and grid.separator and _is_drawn(cells[0]):
            cells = list(cells[0])
        elif _states_size(cells) if plan else _is_title(cells):
            titles.append(row)
            continue
        plan |= {(line, column): text for column, text in enumerate(cells, 1) if text}
    legend = legend_in(plan, _MARKS)
    return _without_rulers({cell: text for cell, text in plan.items() if cell not in legend}), titles, legend


def _is_drawn(line: str) -> bool:
    is_one_word = len(line) > 1 and not re.search(r"[\s,;|]", line)
    return is_one_word and sum(sign in _MARKS or sign in "XW" for sign in line) >= len(line) / 2


def _require_no_gaps(plan: _Plan) -> None:
    """Without separators, a space cannot be told from padding, and every later cell would be misplaced."""
    widths = Counter(line for line, _ in plan)
    most = max(widths.values())
    if line := next((line for line, width in widths.items() if width < most), None):
        raise InputError(f"line {line}: does not have the {most} cells of other lines; write '.' for floor")


def _is_title(cells: list[str]) -> bool:
    filled = list(filter(None, cells))
    is_sentence = len(filled) == 1 and (filled[0].count(" ") > 1 or len(cells) == 1)
    return _states_size(cells) or (is_sentence and filled[0].lower() not in _MARKS)


def _states_size(cells: list[str]) -> bool:
    return _CELL_SIZE.match(folded(" ".join(filter(None, cells))[:200])) is not None


def _without_rulers(plan: _Plan) -> _Plan:
    """A ruler is a first row or column that counts 1, 2, 3 or A, B, C along the whole plan."""
    rulers: set[Cell] = set()
    for axis in (0, 1) if plan else ():
        first = min(cell[axis] for cell in plan)
        cells = [cell for cell in plan if cell[axis] == first]
        counts = [_count_of(plan[cell]) for cell in cells[1:]]
        length = len({cell[1 - axis] for cell in plan})
        if (
            len(counts) >= max(2, length - 2)
            and None not in counts
            and max(filter(None, counts), default=0) > 1
        ):
            steps = {(b or 0) - (a or 0) for a, b in pairwise(counts)}
            rulers.update(cells if steps in ({1}, {-1}) else ())
    return {cell: text for cell, text in plan.items() if cell not in rulers}


def _count_of(text: str) -> int | None:
    if re.fullmatch("[A-Z]{1,2}", text):
        return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(text)))
    return int(text) if re.fullmatch("[0-9]{1,6}", text) else None


def _size_m(titles: list[Row], options: TableOptions, source: str) -> float:
    stated_m = None
    for line, cells in titles:
        text = " ".join(filter(None, cells))
        if found := _CELL_SIZE.match(folded(text)):
            stated_m = cell_size_m(found[2] + (found[1] or ""), f"line {line}: the cell size")
        else:
            notice(f"{source}: line {line} is taken for a title: {quoted(text)}")
    if options.cell_size:
        options.mark_used("cell_size")
        return cell_size_m(options.cell_size)
    if stated_m is None:
        notice(
            f"{source}: a cell is taken to be 1 m wide. For another size, write 'cell size: 1.5 m' above the "
            "plan, or give --cell-size"
        )
    return stated_m or 1.0


def _fill_merged(plan: _Plan, looks: Looks) -> None:
    """A workbook stores the text of a merged wall or machine only in its top left cell."""
    areas = [
        (lines, columns)
        for lines, columns in looks.merged
        if lines and columns and (lines[0], columns[0]) in plan
    ]
    top = sorted(plan)[:2]
    if len(top) > 1 and top[0][0] < top[1][0] and plan[top[0]].lower() not in _MARKS:
        # A text by itself above the plan is a title, and its width says nothing about the plan's.
        areas = [(lines, columns) for lines, columns in areas if lines[0] != top[0][0]]
    if (cells := sum(len(lines) * len(columns) for lines, columns in areas)) > MOST_CELLS:
        raise InputError(f"has {cells:,} merged cells, but the limit is {MOST_CELLS:,}")
    for lines, columns in areas:
        plan |= dict.fromkeys(product(lines, columns), plan[lines[0], columns[0]])


def _warn_of_doubts(plan: _Plan, floor: Collection[Cell], names: _Plan, looks: Looks, source: str) -> None:
    if coloured := sorted(cell for cell in looks.coloured if cell in floor and cell not in plan):
        notice(
            f"{source}: colours are not read, so vehicles drive through the empty cells that have one: "
            f"{listed((f'R{line}C{column}' for line, column in coloured), 3)}. "
            "Write '#' in those that are blocked"
        )
    if signs := dict.fromkeys(name for name in names.values() if not any(map(str.isalnum, name))):
        notice(
            f"{source}: these signs are read as stations: {listed(signs)}. Floor is '.', and a wall is '#'"
        )
    counts = Counter(plan.values())
    if any(re.fullmatch("[A-Z]", name) for name in names.values()):
        for letter, meaning in (("V", "an arrow"), ("W", "a wall"), ("X", "a wall")):
            if counts[letter] == 1:
                notice(f"{source}: {letter} is read as {meaning}; call a station {letter}1 instead")
    if floor and all(cell in plan for cell in floor) and not _BLOCKED.isdisjoint(map(str.lower, counts)):
        beside = {neighbour(cell, step) for cell in (*floor, *names) for step in STEPS}
        lines, columns = (range(min(axis), max(axis) + 1) for axis in zip(*plan, strict=True))
        gaps = sum(cell not in plan and cell[0] in lines and cell[1] in columns for cell in beside)
        if gaps > len(floor):
            line, column = min(floor)
            notice(
                f"{source}: empty cells are blocked, since line {line}, column {column} marks floor with "
                f"{quoted(plan[line, column])}. Mark all of the floor, or none of it"
            )


def _floor_of(plan: _Plan, source: str) -> dict[Cell, Step | None]:
    """Empty cells are floor only in a plan that marks none as such."""
    marks = {text.lower() for text in plan.values()} & _MARKS
    if "1" in marks:
        notice(f"{source}: 1 is read as a blocked cell, and 0 as floor")
    floor = {
        cell: _ARROWS.get(text.lower()) for cell, text in plan.items() if text.lower() in _MARKS - _BLOCKED
    }
    if marks.isdisjoint(_FLOOR) and not marks.isdisjoint(_BLOCKED):
        lines, columns = (range(min(axis), max(axis) + 1) for axis in zip(*plan, strict=True))
        GridRoads.require_few_enough(len(lines) * len(columns) - len(plan))
        floor |= {(line, column): None for line in lines for column in columns if (line, column) not in plan}
    elif floor:
        filled = {line for line, _ in plan}
        if gap := next((line for line in range(min(floor)[0], max(floor)[0]) if line not in filled), None):
            notice(f"{source}: line {gap} is empty, so no vehicle can cross it")
    return floor


def _stations_in(plan: _Plan, floor: Container[Cell], source: str) -> _Plan:
    """A text with no floor beside it is a caption, or a rack that cannot be reached."""
    texts = {cell: " ".join(text.split()) for cell, text in plan.items() if text.lower() not in _MARKS}
    for (line, column), text in texts.items():
        if text == NO_RESULT or re.search(r"[\x00-\x1f\x7f]", text):
            cause = "its formula has no stored result" if text == NO_RESULT else "holds a control character"
            raise InputError(f"line {line}, column {column}: {cause}")
    names = {
        cell: text for cell, text in texts.items() if any(neighbour(cell, step) in floor for step in STEPS)
    }
    stations = set(names.values())
    if captions := dict.fromkeys(text for text in texts.values() if text not in stations):
        notice(f"{source}: these have no floor beside them, and so are not stations: {listed(captions)}")
    return names


def _layout_of(names: _Plan, roads: GridRoads) -> Layout:
    """Named cells that touch each other are a row of racks or docks, which nobody may drive through."""
    nodes: dict[str, list[str]] = defaultdict(list)
    for cell, name in names.items():
        nodes[name] += [roads.ids[cell]] if cell in roads.ids else roads.add_bay(cell)
    stations = [Station(name, tuple(ids), _kind_of(name)) for name, ids in nodes.items()]
    return Layout(roads.nodes, roads.edges, stations)


def _kind_of(name: str) -> Literal["work", "charger", "parking"]:
    if re.match("charg(er|ing|e)(?![a-z])|충전", name.lower()):
        return "charger"
    return "parking" if re.match("park(ing)?(?![a-z])|주차", name.lower()) else "work"
