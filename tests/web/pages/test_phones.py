"""The pages of drivers and requesters, at a phone's size."""

import re
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from tests.support.browser import PHONE, assert_fits_the_screen, assert_no_markup_got_in, button, watched_page
from tests.support.live_site import LiveSite
from tests.support.mosquitto import wait_until

DESCRIPTION = '<b>2 pallets</b><img src=x onerror="window.hacked=1">'
SET_HIDDEN = """(hidden) => {
    Object.defineProperty(document, "hidden", { value: hidden, configurable: true });
    document.dispatchEvent(new Event("visibilitychange"));
}"""


@pytest.fixture
def site(logbook, tmp_path, broker):
    with LiveSite(logbook, tmp_path, broker, vehicles={"capacity_kg": 1600}) as daemon:
        yield daemon


@pytest.fixture
def driver(browser):
    with watched_page(browser, **PHONE) as page:
        yield page


@pytest.fixture
def requester(browser):
    with watched_page(browser, **PHONE, timezone_id="Asia/Seoul") as page:
        page.on("dialog", lambda dialog: dialog.accept())
        yield page


def begin_shift(driver, site):
    driver.goto(site.link("driver", "FL1"))
    driver.select_option("[name=place]", "Parking 1")
    button(driver, "Confirm").tap()
    expect(driver.locator("#task")).to_contain_text("You are at Parking 1.")


def order(requester, pickup, dropoff, **fields):
    requester.select_option("[name=pickup]", pickup)
    requester.select_option("[name=dropoff]", dropoff)
    for name, value in fields.items():
        requester.fill(f"[name={name}]", value)
    button(requester, "Order").tap()


def test_a_move_is_requested_accepted_delivered_offline_over_a_restart_and_seen_as_done(
    site, driver, requester
):
    begin_shift(driver, site)
    requester.goto(site.link("requester", "Line 3"))
    order(requester, "Dock 1", "Timber", description=DESCRIPTION, weight_kg="800")
    expect(driver.locator(".next strong")).to_have_text("Dock 1")
    button(driver, "Accept").dblclick()
    move = requester.locator("article")
    expect(move).to_contain_text(re.compile(r"FL1 comes in about \d+ (sec|min)"))
    expect(driver.locator(".way")).to_contain_text(re.compile("F2 → .* → dock-1"))
    expect(driver.locator(".way canvas")).to_be_visible()
    for page in (driver, requester):
        expect(page.locator(".description")).to_have_text(DESCRIPTION)
        assert_no_markup_got_in(page)
        assert_fits_the_screen(page)
    button(driver, "Arrived").tap()
    expect(move).to_contain_text("FL1 is working on it")

    driver.context.set_offline(True)
    expect(driver.locator(".next strong")).to_have_text("Timber")
    button(driver, "Done").tap()
    expect(driver.locator("#notices")).to_contain_text("What you tapped is saved")
    address = driver.url
    site.stop()
    driver.evaluate("location.replace('about:blank')")  # as when the phone drops the tab
    driver.wait_for_url("about:blank")
    expect(requester.locator("#notices")).to_contain_text("There is no connection")
    site.start()
    assert site.get("/api/jobs").json()["jobs"][0]["state"] == "started"

    driver.context.set_offline(False)
    driver.goto(address)
    expect(move).to_contain_text("Done at")
    expect(driver.locator("#task")).to_contain_text("You are at Timber.")
    (job,) = site.get("/api/jobs?state=done").json()["jobs"]
    assert (job["vehicle"], job["requester"], job["description"]) == ("FL1", "Line 3", DESCRIPTION)
    assert not site.events("job_held") and not site.events("http_refused")


def test_a_move_is_ordered_offline_for_later_and_cancelled_in_korean(site, requester):
    tomorrow = (datetime.now(ZoneInfo("Asia/Seoul")) + timedelta(days=1)).replace(second=0, microsecond=0)
    requester.goto(site.link("requester", "Line 3"))
    requester.select_option("[name=when]", "later")
    requester.context.set_offline(True)
    order(requester, "Pipes", "Dock 2", not_before=f"{tomorrow:%Y-%m-%dT%H:%M}")
    expect(requester.locator("article")).to_contain_text("It has not been sent yet.")
    requester.context.set_offline(False)
    expect(requester.locator("article")).to_contain_text(
        re.compile("It is planned for .*" + f"{tomorrow:%M}")
    )
    (job,) = site.get("/api/jobs").json()["jobs"]
    assert datetime.fromisoformat(job["job"]["not_before"]) == tomorrow

    requester.select_option("#language", "ko")
    requester.reload()
    button(requester, "취소").tap()
    expect(requester.locator("article")).to_contain_text("취소됨")
    assert site.get("/api/jobs").json()["jobs"][0]["state"] == "cancelled"


def test_a_driver_is_told_what_happens_and_a_link_serves_one_vehicle_until_it_is_revoked(site, driver):
    def wait_for_reason(words):
        wait_until(lambda: words in site.get("/api/state").json()["vehicles"][0]["reason"], words)

    begin_shift(driver, site)
    driver.evaluate(SET_HIDDEN, True)
    wait_for_reason("screen is off")
    driver.evaluate(SET_HIDDEN, False)
    button(driver, "Break").tap()
    wait_for_reason("on a break")
    site.post("jobs/new", {"id": "J1", "pickup": "Bricks", "dropoff": "Steel"})
    for name in ("Back to work", "Accept"):
        button(driver, name).tap()
    wait_until(lambda: site.get("/api/state").json()["vehicles"][0]["status"] == "moving", "the accept")
    driver.context.set_offline(True)
    for name in (
        "Arrived",
        "Cannot",
        "The load is too heavy or unsafe",
        "Carry on",
        "Cannot",
        "The way is blocked",
    ):
        button(driver, name).tap()
    driver.context.set_offline(False)
    wait_until(lambda: "the way is blocked" in site.get("/api/job?id=J1").json()["reason"], "the last tap")
    job = site.get("/api/job?id=J1").json()
    states = [line["state"] for line in job["story"]]
    assert job["held"] and "queued" not in states[states.index("assigned") :]
    site.post("jobs/resolve", {"id": "J1", "action": "resume", "dropoff": "Pipes"})
    expect(driver.locator("#notices")).to_contain_text("This job has changed.")
    expect(driver.locator(".next strong")).to_have_text("Pipes")
    driver.context.set_offline(True)
    button(driver, "Done").tap()
    site.post("jobs/update", {"id": "J1", "dropoff": "Timber"})
    driver.context.set_offline(False)
    expect(driver.locator(".next strong")).to_have_text("Timber")
    expect(driver.locator("#notices")).to_contain_text("This job has changed.")
    assert "took the load to 'Pipes'" in site.get("/api/job?id=J1").json()["reason"]
    site.post("jobs/resolve", {"id": "J1", "action": "fail"})
    expect(driver.locator("#notices")).to_contain_text("The job J1 is no longer yours.")

    own_address = driver.url
    driver.goto(own_address.replace("/FL1#", "/FL2#"))
    expect(driver.locator("#notices")).to_contain_text("This link does not allow that.")
    assert [each["id"] for each in site.get("/api/state").json()["vehicles"]] == ["FL1"]
    driver.goto(own_address)
    expect(button(driver, "Break")).to_be_visible()
    site.post("links/revoke", {"id": site.get("/api/links").json()["links"][0]["id"]})
    expect(driver.locator("#notices")).to_contain_text("This link is not valid.")
    expect(driver.locator("button")).to_have_count(0)


def test_a_pickup_that_changes_while_the_driver_is_offline_holds_the_job(site, driver):
    begin_shift(driver, site)
    site.post("jobs/new", {"id": "J1", "pickup": "Bricks", "dropoff": "Steel"})
    expect(driver.locator(".next strong")).to_have_text("Bricks")
    driver.context.set_offline(True)
    for name in ("Accept", "Arrived", "Done"):
        button(driver, name).tap()
    site.post("jobs/update", {"id": "J1", "pickup": "Pipes"})
    driver.context.set_offline(False)
    expect(button(driver, "Carry on")).to_be_visible()
    job = site.get("/api/job?id=J1").json()
    assert job["held"] and "went to 'Bricks' without having seen the new pickup" in job["reason"]
