"""`status`, `explain` and `top` on a site where much is wrong, in 80 columns."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len
from rich.console import Console
from typer.testing import CliRunner

from dispatcher.cli.app import build_app
from dispatcher.cli.listing import listing
from dispatcher.cli.top import _screen
from dispatcher.service.inquiry import ask_journal
from tests.support.recorded import RecordedSite

LONG = "작업-0b9c2f6e-41d7-4c55-9d0a-7e3f1a2b8c64"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    site = RecordedSite(tmp_path_factory.mktemp("status"))
    site.report("stands", node="N1")
    site.submit(LONG, "N1", "N2", description="Red bricks", requester="Kim")
    site.report("stands", "working", "N1", job=LONG)
    for vehicle in ("off", "waits"):
        site.report(vehicle, node="N5", battery_pct=88.25)
    site.command("off", "disable")
    site.command("waits", "pause")
    site.wait(900)
    site.submit("first", "N4")
    site.submit("second", "N4", after=("first",))
    site.cancel("first")
    site.command_site(
        "close", edge=("N8", "N9"), by="Kim", reason="a pallet fell, and its bricks lie all over the aisle"
    )
    site.close()
    return site.path


def shown(*arguments):
    result = CliRunner().invoke(build_app(arguments[:1]), list(map(str, arguments)), env={"COLUMNS": "80"})
    assert result.exit_code == 0, result.output
    return fitting(result.output)


def fitting(output):
    assert max(map(cell_len, output.splitlines())) <= 80
    return " ".join(output.split())


def test_status_and_top_show_closures_and_what_keeps_each_vehicle_and_job(folder):
    console = Console(width=80)
    with console.capture() as top:
        console.print(_screen("yard", ask_journal(folder, None), 80, 24))
    assert len(top.get().splitlines()) <= 24
    status = shown("status", "--data-dir", folder)
    for text in (status, fitting(top.get())):
        for part in (
            "N8 and N9 was closed by Kim",
            "stands stalled",
            "off disabled",
            "waits paused",
            "second stuck",
        ):
            assert part in text
    assert LONG in status and "all over the aisle" in status


def test_explain_shows_the_jobs_fields_and_that_it_needs_a_person(folder):
    assert "description Red bricks requester Kim" in shown("explain", LONG, "--data-dir", folder)
    assert "It needs a person: it waits for the job 'first'" in shown(
        "explain", "second", "--data-dir", folder
    )


@given(st.lists(st.tuples(*[st.text("a 한", max_size=90)] * 3), max_size=3), st.integers(20, 100))
def test_a_listing_fits_its_width_and_loses_no_letter(rows, width):
    lines = list(listing(("x", "y", "z"), rows, width))
    assert max(map(cell_len, lines)) <= width
    assert [sum(line.count(letter) for line in lines) for letter in "a한"] == [
        str(rows).count(letter) for letter in "a한"
    ]
