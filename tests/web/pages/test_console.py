"""The console in headless Chromium."""

import json
import re
import subprocess
import threading
import time
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
import segno
from playwright.sync_api import expect

from dispatcher.files.layouts.formats import write_layout
from dispatcher.simulation.live.vda5050_vehicle import Vda5050Vehicle
from tests.protocols.vda5050.host import Host
from tests.protocols.vda5050.traffic_hall import lane
from tests.support.browser import (
    PHONE,
    assert_fits_the_screen,
    assert_no_markup_got_in,
    button,
    watched_page,
)
from tests.support.commands import DISPATCHER
from tests.support.daemon import Client
from tests.support.http_site import OPERATOR_TOKEN as TOKEN
from tests.support.live_site import LiveSite
from tests.support.mosquitto import wait_until
from tests.support.watching import fetch

JOB = '<img src=x onerror="window.hacked=1">'
STATION = "<script>window.hacked=1</script><b>Dock</b>"
VEHICLE = "<svg onload=window.hacked=1>"
TO_PICKUP, YOUNG_JOB, CLOSED = (0x4D, 0xB2, 0xFF), (0xFF, 0xE9, 0xA3), (0xFF, 0x54, 0x70)
FIND_COLOUR = """([id, colour]) => {
    const canvas = document.getElementById(id), found = [];
    const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
    for (let i = 0; i < pixels.length; i += 4) {
        if (pixels[i + 3] === 255 && colour.every((part, k) => pixels[i + k] === part)) {
            found.push([(i / 4) % canvas.width, Math.floor(i / 4 / canvas.width)]);
        }
    }
    const mean = (k) => found.reduce((sum, point) => sum + point[k], 0) / found.length;
    return found.length ? [mean(0), mean(1)] : null;
}"""
READ_QR_CODE = """(size) => {
    const canvas = document.querySelector(".qr"), step = canvas.width / size, all = [...Array(size).keys()];
    const red = (x, y) => canvas.getContext("2d").getImageData(step * x, step * y, 1, 1).data[0];
    return all.map((y) => all.map((x) => (red(x, y) ? 0 : 1)));
}"""


@pytest.fixture
def page(browser):
    options = {"viewport": {"width": 1200, "height": 800}, "timezone_id": "Asia/Seoul"}
    with watched_page(browser, **options) as opened:
        yield opened


class Vehicles(Client):
    """Repeats each vehicle's last state, since a daemon that has stalled under load awaits them all again."""

    def __init__(self, port):
        super().__init__(port)
        self._states, self._lock, self._has_ended = {}, threading.Lock(), threading.Event()
        threading.Thread(target=self._repeat, daemon=True).start()

    def report(self, vehicle, **state):
        with self._lock:
            self._states[vehicle] = state
            self.send(f"vehicles/{vehicle}/state", state)

    def fall_silent(self, vehicle):
        with self._lock:
            del self._states[vehicle]

    def _repeat(self):
        while not self._has_ended.wait(1):
            with self._lock:
                for vehicle, state in self._states.items():
                    self.send(f"vehicles/{vehicle}/state", state)

    def __exit__(self, *_):
        self._has_ended.set()
        super().__exit__()


@pytest.fixture
def yard(logbook, tmp_path, broker):
    with LiveSite(logbook, tmp_path, broker) as daemon, Vehicles(broker.port) as client:
        yield daemon, client


def seen(page, layer, colour, where=lambda _x, _y: True):
    """The middle of all that has this colour, once it is where it should be."""

    def look():
        point = page.evaluate(FIND_COLOUR, [layer, colour])
        return point and where(*point) and point

    return wait_until(look, f"{colour} on the layer {layer}")


def click(page, x, y):
    page.click("#vehicles", position={"x": x, "y": y})


def sign_in(page, token=TOKEN):
    button(page.locator("header"), "Sign in").click()
    confirm(page, "Sign in", name="Kim", token=token)


def confirm(page, verb, **fields):
    for name, value in fields.items():
        page.fill(f"dialog [name={name}]", value)
    button(page.locator("dialog"), verb).click()


def give(page, within, verb, **fields):
    button(page.locator(within), verb).click()
    confirm(page, verb, **fields)
    expect(page.locator("dialog")).to_be_hidden()


def look_up(page, name):
    page.fill("#search", name)
    page.press("#search", "Enter")
    expect(page.locator("#detail h3")).to_have_text(name)


def set_off(client, vehicle, node, job, pickup, dropoff):
    client.report(vehicle, status="idle", node=node)
    client.send("jobs/new", {"id": job, "pickup": pickup, "dropoff": dropoff, "vehicle": vehicle})
    client.wait_for(f"jobs/{job}/status", state="assigned")
    client.report(vehicle, status="moving", node=node, job=job)


def test_an_aisle_that_is_clicked_is_closed_and_the_route_changes(page, yard):
    daemon, client = yard
    addresses = []
    page.on("request", lambda request: addresses.append(request.url))
    set_off(client, "FL1", "A1", "J1", "F1", "Steel")
    page.goto(daemon.url)
    (west, south), (east, _) = seen(page, "vehicles", TO_PICKUP), seen(page, "work", YOUNG_JOB)
    aisle = ((west + east) / 2, south)

    click(page, *aisle)
    expect(page.locator("#detail h3")).to_have_text("C1 – D1")
    sign_in(page, "a guess")
    expect(page.locator("dialog .error")).to_have_text("This is not the operator's token.")
    expect(page.locator("[data-command]")).to_have_count(0)
    confirm(page, "Sign in", token=TOKEN)
    expect(page.locator("dialog")).to_be_hidden()
    look_up(page, "FL1")
    expect(page.locator("#detail")).to_contain_text("A1 → B1 → C1 → D1 → E1 → F1")

    click(page, *aisle)
    confirm(page, "Close aisle", reason=STATION, duration_s="30")
    expect(page.locator("#attention")).to_contain_text(f"by Kim: {STATION}")
    (closure,) = daemon.get("/api/state").json()["closures"]
    since, until = (datetime.fromisoformat(closure[key]) for key in ("since", "until"))
    assert (sorted(closure["edge"]), round((until - since).total_seconds())) == (["C1", "D1"], 1800)
    expect(page.locator("#attention")).to_contain_text(f"{since.astimezone(ZoneInfo('Asia/Seoul')):%H:%M}")
    seen(page, "work", CLOSED)
    look_up(page, "FL1")
    expect(page.locator("#detail")).to_contain_text("C2 → D2")
    assert "D2" in client.on("vehicles/FL1/assignment")[-1]["route"]
    assert_no_markup_got_in(page)

    give(page, "#attention", "Open aisle")
    expect(page.locator("#attention li")).to_have_count(0)
    assert not any(TOKEN in address for address in [*addresses, page.url])


def test_on_a_phone_a_held_job_is_resumed_from_the_banner(browser, yard):
    daemon, client = yard
    set_off(client, "FL2", "B1", "J2", "Dock 1", "Timber")
    client.report("FL2", status="working", node="dock-1", job="J2")
    client.report("FL2", status="working", job="J2", failed="J2", reason="bumper")
    with watched_page(browser, **PHONE) as page:
        page.goto(daemon.url)
        expect(page.locator("#attention")).to_contain_text(re.compile("Job J2 is held: .*bumper"))
        sign_in(page)
        button(page.locator("#attention"), "Resume").tap()
        confirm(page, "Resume", dropoff="Stele")
        expect(page.locator("dialog .error")).to_contain_text("Stele")
        confirm(page, "Resume", dropoff="Steel", reason="the bumper is reset")
        expect(page.locator("#attention li")).to_have_count(0)
        assert client.wait_for("vehicles/FL2/assignment", resumes=1)["job"]["dropoff"] == "Steel"
        assert_fits_the_screen(page)


def test_a_vehicle_is_disabled_by_keyboard_alone(page, yard):
    daemon, client = yard
    for name in ("FL3", "FL4"):
        client.report(name, status="idle", node="F4")
    page.goto(daemon.url)
    sign_in(page)
    expect(page.locator("dialog")).to_be_hidden()
    expect(page.locator("#table")).to_contain_text("FL4")

    def tab_to(name):
        for _ in range(12):
            page.keyboard.press("Tab")
            if page.evaluate("document.activeElement.textContent") == name:
                return page.keyboard.press("Enter")
        raise AssertionError(f"Tab does not reach {name}")

    page.keyboard.type("/FL3\n")
    expect(page.locator("#detail")).to_contain_text("Also hereFL4")
    tab_to("Disable")
    page.keyboard.type("service at noon\n")
    expect(page.locator("#table tbody")).to_contain_text("FL3idle, disabled")
    obeyed = wait_until(
        lambda: [each for each in daemon.events("command_obeyed") if each.get("vehicle") == "FL3"], "the log"
    )
    assert [each["reason"] for each in obeyed] == ["disable the vehicle: service at noon"]


def test_the_other_commands_reach_the_daemon(page, yard):
    daemon, client = yard
    client.report("FL5", status="idle", node="A4", battery_pct=90)
    page.goto(daemon.url)
    sign_in(page)
    give(page, "#site-commands", "Pause fleet")
    expect(page.locator("#attention")).to_contain_text("The fleet is paused.")
    give(page, "#site-commands", "New job", pickup="Pipes", description=JOB, weight_kg="800")
    (job,) = daemon.get("/api/jobs?requester=Kim").json()["jobs"]
    look_up(page, job["id"])
    expect(page.locator("#detail .description")).to_have_text(JOB)
    give(page, "#detail", "Change", dropoff="Bricks", weight_kg="")
    spec = daemon.get(f"/api/job?id={job['id']}").json()["job"]
    assert (spec["dropoff"], spec.get("weight_kg"), spec["description"]) == ("Bricks", None, JOB)
    give(page, "#detail", "Cancel job", reason="not needed")
    button(page, "Finished").click()
    expect(page.locator("#table tbody")).to_contain_text("cancelled by Kim: not needed")
    assert_no_markup_got_in(page)
    give(page, "#attention", "Resume fleet")

    look_up(page, "FL5")
    give(page, "#detail", "Send", place="Workshop")
    client.wait_for("vehicles/FL5/assignment", park="Workshop")
    client.fall_silent("FL5")
    for verb in ("Enable", "Charge", "Pause", "Resume", "Remove"):
        give(page, "#detail", verb)
    expect(page.locator("#detail")).to_contain_text("No such vehicle")
    look_up(page, "Dock 4")
    give(page, "#detail", "Close place")
    give(page, "#detail", "Open place")

    path = daemon.settings.layout
    path.write_text(path.read_text().replace('"Workshop"', '"Paint shop"'))
    give(page, "#site-commands", "Reload files")
    page.fill("#search", "paint")
    button(page, "Places").click()
    expect(page.locator("#table tbody")).to_contain_text("Paint shop")


def test_a_link_is_made_with_its_qr_code_and_revoked(page, yard):
    daemon, dialog = yard[0], page.locator("dialog")
    page.goto(daemon.url)
    sign_in(page)
    button(page, "Links").click()
    button(dialog, "Link for a driver").click()
    confirm(page, "Make link", name="FL1")
    address = dialog.locator("a").inner_text()
    assert address.startswith(f"{daemon.url}drive/FL1#")
    modules = [list(row) for row in segno.make_qr(address).matrix_iter()]
    assert page.evaluate(READ_QR_CODE, len(modules)) == modules
    button(dialog, "Close").click()
    button(page, "Links").click()
    expect(dialog.locator("li")).to_contain_text(re.compile("FL1 driver, made .* by Kim"))
    button(dialog, "Revoke").click()
    confirm(page, "Revoke")
    expect(dialog).to_contain_text("No driver or requester has a link yet.")


def test_under_traffic_control_it_shows_who_waits_for_whom_and_what_each_holds(
    page, tmp_path, broker, logbook
):
    layout, path = lane(), tmp_path / "layout.json"
    write_layout(layout, path)
    agv, by_hand = (Vda5050Vehicle(name, layout.nodes[at], 4.0, 0.5) for name, at in (("A", 0), ("B", 1)))
    settings, orders = {"vda5050": {}, "traffic": {"blocked_s": 0.5}}, []
    with LiveSite(logbook, tmp_path, broker, path, **settings) as daemon, Host(broker.port) as host:

        def drives_until_blocked():
            for order in host.vda("order", "A")[len(orders) :]:
                orders.append(order)
                agv.take_order(order)
            agv.advance(0.5)
            for vehicle, changes in ((by_hand, {"operatingMode": "MANUAL"}), (agv, {})):
                host.mqtt.publish(vehicle.topic + "state", json.dumps(vehicle.state(time.time()) | changes))
            states = daemon.get("/api/state").json()["vehicles"]
            return any(
                each["traffic"] and each["traffic"]["blocked"] and each["traffic"]["waits_for"]
                for each in states
            )

        host.submit("J", "a0", "a3")
        page.goto(daemon.url)
        wait_until(drives_until_blocked, "A to be blocked")
        expect(page.locator("#attention")).to_contain_text("Vehicle A is blocked: it waits at a0 for B.")
        button(page.locator("#attention"), "Vehicle A").click()
        expect(page.locator("#detail")).to_contain_text(re.compile(r"Waits forBHas waited\d+ sHoldsa0"))
        button(page.locator("#detail"), "B").click()
        expect(page.locator("#detail")).to_contain_text("a1Holds upA")
        look_up(page, "a1")
        expect(page.locator("#detail")).to_contain_text("Held byB")
        look_up(page, "J")
        expect(page.locator("#detail .traffic")).to_have_text("it waits at a0 for B")


def test_on_the_demos_map_vehicles_move_and_a_job_named_with_html_stays_text(page, tmp_path):
    output = tmp_path / "output"
    with output.open("wb") as file:
        command = [*DISPATCHER, "demo", "--duration", "0", "--http", "127.0.0.1:0"]
        demo = subprocess.Popen(command, stdout=file, stderr=file, cwd=tmp_path)
    try:
        found = wait_until(lambda: re.search(r"http://127\.0\.0\.1:\d+/", output.read_text()), "the address")
        page.goto(found[0])
        point = seen(page, "vehicles", TO_PICKUP)
        for _ in range(3):
            point = seen(page, "vehicles", TO_PICKUP, lambda x, y, last=point: [x, y] != last)
        expect(page.locator("#figures div", has_text="Jobs done").locator("dd")).not_to_have_text("0")

        port = int(re.search(r"mqtt://127\.0\.0\.1:(\d+)", output.read_text())[1])
        pickup = fetch(found[0], "/api/layout").json()["nodes"][0][0]
        with Client(port, "demo") as client:
            client.send("jobs/new", {"id": JOB, "pickup": pickup, "requires": [STATION]})
            page.fill("#search", "<img")
            button(page, "Open jobs 1").click()
            button(page.locator("#table"), JOB).click()
        expect(page.locator("#detail h3")).to_have_text(JOB)
        expect(page.locator("#detail .reason")).to_contain_text(STATION)
        assert_no_markup_got_in(page)
    finally:
        demo.terminate()
        demo.wait(60)


def test_things_are_drawn_where_they_are_a_click_gives_the_reason_and_html_stays_text(
    page, tmp_path, broker, logbook
):
    layout = {
        "nodes": [{"id": name, "x": 50 * place, "y": 0} for place, name in enumerate("abc")],
        "edges": [{"from": "a", "to": "b"}, {"from": "b", "to": "c"}],
        "stations": [{"id": STATION, "node": "c"}],
    }
    (tmp_path / "layout.json").write_text(json.dumps(layout))
    with (
        LiveSite(logbook, tmp_path, broker, tmp_path / "layout.json", web={"token": "sesame"}) as daemon,
        Vehicles(broker.port) as client,
    ):
        client.report(VEHICLE, status="idle", node="a")
        client.send("jobs/new", {"id": JOB, "pickup": STATION})
        reason = client.wait_for(f"jobs/{JOB}/status", state="assigned")["reason"]
        client.report(VEHICLE, status="moving", node="a", job=JOB)
        page.goto(daemon.url.replace("//", "//anyone:sesame@"))

        west, _ = seen(page, "vehicles", TO_PICKUP)
        east, _ = seen(page, "work", YOUNG_JOB)
        middle = (west + east) / 2
        client.report(VEHICLE, status="moving", node="b", job=JOB)
        vehicle = seen(page, "vehicles", TO_PICKUP, lambda x, _: abs(x - middle) < 3)

        click(page, *vehicle)
        expect(page.locator("#detail h3")).to_have_text(VEHICLE)
        expect(page.locator("#detail .reason")).to_have_text(reason)
        click(page, *seen(page, "work", YOUNG_JOB, lambda _, y: abs(y - vehicle[1]) < 20))
        expect(page.locator("#detail h3")).to_have_text(JOB)
        expect(page.locator("#detail")).to_contain_text(STATION)
        expect(page.locator("#detail ol")).to_contain_text("accepted")
        expect(page.locator("#table tbody")).to_contain_text(f"{VEHICLE}to pickup{JOB}")
        expect(page.locator("#site-commands")).to_contain_text("only reads")
        assert_no_markup_got_in(page)

        page.mouse.down()
        page.mouse.move(east - 100, 300)
        page.mouse.up()
        seen(page, "vehicles", TO_PICKUP, lambda x, _: abs(x - (middle - 100)) < 3)
        page.click("#zoom-in")
        seen(page, "vehicles", TO_PICKUP, lambda x, _: abs(x - (middle - 150)) < 4)

        daemon.stop()
        expect(page.locator("#alarm")).to_contain_text("does not answer")
