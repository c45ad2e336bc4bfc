"""A design as figures and as a picture."""

from typing import Any

from dispatcher.layout.drawing import draw_layout
from dispatcher.planning.flowpath.design import Design


def summarise(design: Design) -> dict[str, Any]:
    return {
        "cost": design.cost,
        "proven_optimal": design.proven_optimal,
        "lower_bound": design.lower_bound,
        "cost_before": design.cost_before,
        "method": design.method,
        "aisles": [
            {"from": aisle.start, "to": aisle.end, "one_way": not aisle.two_way_because, "load": aisle.load}
            for aisle in design.aisles
        ],
        "two_way": [
            {"from": aisle.start, "to": aisle.end, "reason": aisle.two_way_because}
            for aisle in design.aisles
            if aisle.two_way_because
        ],
        "cut_off": design.outside,
    }


def draw_design(design: Design) -> str:
    loads: dict[tuple[str, str], float] = {}
    for aisle in design.aisles:
        loads[aisle.start, aisle.end] = loads.get((aisle.start, aisle.end), 0.0) + aisle.load
    return draw_layout(
        design.layout,
        title=f"One-way aisles: {design.cost:,.10g} trip-metres",
        weights=loads,
        weight_label="trips",
        show_weights=True,
        marked=design.outside,
        marked_label="cut off already",
    )
