import json
from xml.etree.ElementTree import parse

from tests.support.commands import dispatcher, dispatcher_json
from tests.support.shared import shared_data

LAYOUT = {
    "nodes": [{"id": name, "x": x, "y": 0} for x, name in enumerate("ABC")],
    "edges": [{"from": "A", "to": "B"}, {"from": "B", "to": "C", "one_way": True}],
    "stations": [{"id": "창고", "node": "A"}],
}


def test_a_plant_model_is_counted_and_drawn(tmp_path):
    model = shared_data("opentcs/Demo-01.v7.0.0.xml")
    result = dispatcher_json("check", "--layout", model, "--draw", tmp_path / "plant.svg")
    assert (result["layout"]["nodes"], result["layout"]["stations"]) == (59, 16)
    assert (result["layout"]["devices"], result["layout"]["blocks"]) == (["Fire door 01"], 2)
    assert "'Close' at 'Fire door 01' is not asked for" in result["warnings"][0]
    assert "Storage 01" in [text.text for text in parse(tmp_path / "plant.svg").findall(".//{*}text")]


def test_a_config_names_the_files_and_the_flags_settle_the_tables(tmp_path):
    (tmp_path / "site.json").write_text(json.dumps(LAYOUT))
    (tmp_path / "fleet.csv").write_text("id,node,capacity_kg\nF1,A,1000\n")
    (tmp_path / "site.toml").write_text('layout = "site.json"\nfleet = "fleet.csv"\n')
    (tmp_path / "jobs.csv").write_text("일시;Platz;중량\n02/03/2026 08:00;창고;1,5\n", encoding="cp949")
    command = ["check", "--config", tmp_path / "site.toml", "--jobs", tmp_path / "jobs.csv"]
    command += ["--column", "pickup=Platz", "--weight-unit", "t"]
    refusal = dispatcher(*command, "--json", expect=2)
    assert refusal.stdout == ""
    assert "jobs.csv: line 2" in refusal.stderr
    assert "--date-order" in refusal.stderr
    result = dispatcher(*command, "--date-order", "dmy")
    assert "2026-03-02T08:00:00Z" in result.stdout
    assert "the node 'C' cannot be left" in result.stderr
    assert "heavier than the capacity of 1000 kg" in result.stderr


def test_a_drawing_never_overwrites_the_layout(tmp_path):
    (path := tmp_path / "site.json").write_text(json.dumps(LAYOUT))
    assert "--draw" in dispatcher("check", "--layout", path, "--draw", path, expect=2).stderr
    assert json.loads(path.read_text()) == LAYOUT
