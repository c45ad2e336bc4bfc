from xml.etree import ElementTree

import numpy as np
import pytest

from dispatcher.core.model.specs import JobSpec, LoggedJob, VehicleSpec
from dispatcher.layout.model import Layout, Station
from dispatcher.settings.engine import EngineSettings
from dispatcher.simulation.report.figures import mean_queue
from dispatcher.simulation.report.page import report_page
from dispatcher.simulation.studies.scenario import Design, Replay
from dispatcher.simulation.studies.study import run_study
from dispatcher.simulation.worlds.workload import Workload
from tests.support.mosquitto import program
from tests.support.street import street

MARKUP = "<img src=x onerror=alert(1)>"
LAYOUT = Layout(street().nodes, street().edges, [Station(MARKUP, ("N3",))])


def study(*pickups, sizes=(1,)):
    jobs = [LoggedJob(0, JobSpec(f"J{n}", pickup), 100) for n, pickup in enumerate(pickups)]
    workload = Workload(LAYOUT, EngineSettings(), [VehicleSpec(MARKUP, "N0", speed_mps=1)], jobs)
    return run_study(Replay(workload), Design(["fifo", "balanced"], sizes))


def test_the_queue_is_the_mean_number_of_waiting_jobs():
    outcome = study("N1", "N1")[0].outcomes[0]
    assert mean_queue(outcome, np.array([0.0, 50, 150, 250, 300])) == pytest.approx([2, 1.5, 0.5, 0])


@pytest.mark.parametrize("pickup", ["N0", "island"])
def test_a_run_with_no_wait_or_no_job_done_still_gets_its_charts(pickup):
    page = report_page("log", LAYOUT, study(pickup), 0)
    pictures = ["<svg" + part.partition("</svg>")[0] + "</svg>" for part in page.split("<svg")[1:]]
    assert len([ElementTree.fromstring(picture) for picture in pictures]) == 6
    assert "nan" not in page.replace("dominant", "")
    assert ("never done" in page) == (pickup == "island")


def test_in_a_browser_the_page_loads_nothing_and_keeps_names_as_text():
    playwright = pytest.importorskip("playwright.sync_api")
    html = report_page(MARKUP, LAYOUT, study(MARKUP, "N9", "N5", sizes=(1, 2)), 0)
    with playwright.sync_playwright() as driver:
        page, requests = driver.chromium.launch(executable_path=program("chromium")).new_page(), []
        page.on("request", requests.append)
        page.set_content(html)
        assert page.inner_text("h1") == MARKUP
        assert (page.locator("img, script").count(), requests) == (0, [])
        assert page.locator("svg:visible").count() == 5
        assert page.locator("svg[aria-label*='fleet size'] circle").count() == 4
