import pytest

from dispatcher.files.layouts.formats import read_layout
from dispatcher.files.notices import collected_notices

PLAN = "Dock,.,.,Mill\n#,.,.,#\n"
NODES = ["R1C1", "R1C2", "R1C3", "R1C4", "R2C2", "R2C3"]


@pytest.mark.parametrize(
    "content",
    [
        "Dock,.,.,Mill,,Legend\n#,.,.,#,,.,floor\n,,,,,#,wall\n",
        "Dock,.,.,Mill,,.,= free way\n#,.,.,#,,#,= wall\n",
        PLAN + "\nLegend\n.,where forklifts go\n#,concrete\n",
        PLAN + "\nSymbol,Meaning\n.,Fahrweg\n",
        PLAN + ".,driveable\n#,wall\n>,one way\nC,charger\n",
        PLAN + "\n.,floor\n",
        PLAN + "\n.,floor,#,wall\n",
        PLAN + ",. = floor,# = wall\n",
    ],
)
def test_a_legend_is_no_part_of_the_plan(saved, content):
    with collected_notices() as notices:
        layout = read_layout(saved(content))
    assert list(layout.node_ids) == NODES
    assert list(layout.stations) == list(read_layout(saved(PLAN)).stations)
    assert "the legend at line" in notices[0]


def test_a_legend_does_not_widen_a_plan_that_marks_only_walls(saved):
    layout = read_layout(saved("#,#,#,#,#\n#,Dock,,Mill,#\n#,#,#,#,#\n\n#,wall\n.,floor\n"))
    assert list(layout.node_ids) == ["R2C2", "R2C3", "R2C4"]


@pytest.mark.parametrize("rows", [".,Rack A\n>,Rack B\n", ".,rack\n.,rack\n", ".,rack,.,rack\n"])
def test_a_narrow_part_of_the_plan_is_no_legend(saved, rows):
    with collected_notices() as notices:
        assert "R3C1" in read_layout(saved(".,.,.,Mill\n.,.,.,#\n" + rows)).node_ids
    assert "legend" not in " ".join(notices).replace(str(saved("").parent), "")
