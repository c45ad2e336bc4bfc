"""Finds the legend of a floor plan, whose signs would otherwise pass for floor and walls."""

import re
from collections.abc import Container, Mapping

from dispatcher.files.layouts.grids.grid import Cell
from dispatcher.files.words import folded

_HEADING = re.compile(r"(legende?|key|symbols?|범례)\W*")
_COLUMN_HEADS = re.compile(r"(symbol|sign|zeichen|기호) (meaning|description|bedeutung|의미|설명)")
_MEANING = (
    r"(floor|aisle|road|free|way|path|lane|drive?able|walkable|wall|rack|shelf|pillar|blocked|obstacle"
    r"|one[ -]way( \w+)?|weg|wand|통로|벽)s?"
)
_EXPLANATION = re.compile(rf"[=:] *\w.*|{_MEANING}(\W+(or )?{_MEANING})*")
_ENTRY = re.compile(r"(?:(?:legende?|key|범례)\W +)?(\S{1,3}?) *[=:] *\w.*")
_LONGEST_SIGN = 3


def legend_in(plan: Mapping[Cell, str], marks: Container[str]) -> set[Cell]:
    """A legend's entry is one cell such as ". = floor", or a sign and its meaning side by side."""

    def is_sign(text: str) -> bool:
        return len(text) <= _LONGEST_SIGN and text.lower() in marks

    entries = {
        text
        for text in set(plan.values())
        if (found := _ENTRY.fullmatch(folded(text))) and is_sign(found[1]) and not found[1].isalnum()
    }
    legend = {cell for cell, text in plan.items() if text in entries}
    for (line, column), text in plan.items():
        if (line, column - 1) not in plan and (line, column) not in legend and is_sign(text):
            legend |= _across(plan, (line, column), marks) or _down(plan, (line, column), marks)
    for line, column in list(legend):
        for cell in ((line - 1, column), (line - 2, column), (line, column - 1)):
            if _HEADING.fullmatch(folded(plan.get(cell, ""))):
                legend.add(cell)
    has_plan_left = any(text.lower() in marks for cell, text in plan.items() if cell not in legend)
    return legend if has_plan_left else set()


def _across(plan: Mapping[Cell, str], first: Cell, marks: Container[str]) -> set[Cell]:
    """Different signs in one line, each followed by its meaning."""
    line, column = first
    signs: set[str] = set()
    while (sign := plan.get((line, column))) is not None:
        meaning = folded(plan.get((line, column + 1), ""))
        if sign in signs or sign.lower() not in marks or not _EXPLANATION.fullmatch(meaning):
            return set()
        signs.add(sign)
        column += 2
    return {(line, at) for at in range(first[1], column)} if len(signs) > 1 else set()


def _down(plan: Mapping[Cell, str], first: Cell, marks: Container[str]) -> set[Cell]:
    """A list of different signs, two cells wide, which a heading or its words show to be a legend."""
    top, column = first
    line, entries = top, dict[str, str]()
    while (line, column - 1) not in plan and (line, column + 2) not in plan:
        sign, meaning = plan.get((line, column)), folded(plan.get((line, column + 1), ""))
        if sign is None or sign in entries or not meaning or (len(meaning) == 1 and meaning.isascii()):
            break
        entries[sign] = meaning
        line += 1
    above = [(top - 1, column), (top - 1, column + 1)]
    heading = folded(" ".join(plan[cell] for cell in above if cell in plan))
    cells = {(at, column + step) for at in range(top, line) for step in (0, 1)}
    if cells and (_HEADING.fullmatch(heading) or _COLUMN_HEADS.fullmatch(heading)):
        return cells | (plan.keys() & above)
    is_explained = any(
        sign.lower() in marks and _EXPLANATION.fullmatch(each) for sign, each in entries.items()
    )
    is_apart = not heading and (line, column) not in plan
    return cells if is_explained and (len(entries) > 1 or is_apart) else set()
