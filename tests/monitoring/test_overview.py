from dispatcher.monitoring.overview import overview
from tests.support.street import StreetSite


def test_a_vehicle_past_the_pickup_shows_how_its_job_stands_and_not_how_far_it_had_to_drive():
    site = StreetSite()

    def reason():
        return overview(site.engine.snapshot(), site.now_s)["vehicles"][0]["reason"]

    site.report("V", node="N0")
    site.submit("J", "N1", "N5")
    assert "V is 100 s away" in reason()
    site.report("V", "working", "N1", job="J")
    assert reason() == "V reached the pickup"
    site.report("V", "working", "N2", job="J", failed="J", reason="the drop failed")
    assert reason().startswith("V reports a failure under load: the drop failed")
