import numpy as np

from dispatcher.files.layouts.formats import read_layout
from dispatcher.planning.flowpath.plant import Plant
from dispatcher.planning.flowpath.rewrite import directed_layout
from dispatcher.planning.flowpath.traffic import BACKWARD, BOTH_WAYS
from tests.support.layouts import LAYOUTS


def test_an_aisle_that_is_turned_round_keeps_its_curve_and_the_layout_all_else():
    layout = read_layout(LAYOUTS / "version_2" / "layout.json")
    plant = Plant(layout, {("A", "Press"): 1})
    result = directed_layout(plant, np.array([BACKWARD] + [BOTH_WAYS] * (len(plant.aisles) - 1)))
    turned = result.edges[0]
    assert (turned.start, turned.one_way, turned.device, turned.properties.max_height_m) == (
        "B",
        True,
        "door",
        2.2,
    )
    assert turned.properties.trajectory.control_points[0] == (10, 10, 1)
    for part in ("nodes", "stations", "blocks", "vehicles"):
        assert getattr(result, part) == getattr(layout, part)
