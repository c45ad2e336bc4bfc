"""The map in headless Chromium."""

import json
import re
import subprocess

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.commands import DISPATCHER
from tests.support.daemon import Client
from tests.support.mosquitto import program, wait_until
from tests.support.watching import WatchedDaemon, fetch

JOB = '<img src=x onerror="window.hacked=1">'
STATION = "<script>window.hacked=1</script><b>Dock</b>"
VEHICLE = "<svg onload=window.hacked=1>"
TO_PICKUP, YOUNG_JOB = (0x4D, 0xB2, 0xFF), (0xFF, 0xE9, 0xA3)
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

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    path = program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def page(browser):
    page, faults, hosts = browser.new_page(viewport={"width": 1100, "height": 700}), [], set()
    page.on("pageerror", faults.append)
    page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
    page.on("request", lambda request: hosts.add(request.url.split("/")[2].rpartition("@")[2]))
    yield page
    page.close()
    assert not faults and len(hosts) == 1


def seen(page, layer, colour, where=lambda _x, _y: True):
    """The middle of all that has this colour, once it is where it should be."""

    def look():
        point = page.evaluate(FIND_COLOUR, [layer, colour])
        return point and where(*point) and point

    return wait_until(look, f"{colour} on the layer {layer}")


def assert_no_markup_got_in(page):
    assert page.locator("aside :is(img, svg, script, b)").count() == 0
    assert page.evaluate("window.hacked") is None


def click(page, x, y):
    page.click("#vehicles", position={"x": x, "y": y})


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
            page.click("#lists .row")
        expect(page.locator("#detail h3")).to_have_text(JOB)
        expect(page.locator("#detail .reason")).to_contain_text(STATION)
        assert_no_markup_got_in(page)
    finally:
        demo.terminate()
        demo.wait(60)


def test_things_are_drawn_where_they_are_a_click_gives_the_reason_and_html_stays_text(page, tmp_path, broker):
    layout = {
        "nodes": [{"id": name, "x": 50 * place, "y": 0} for place, name in enumerate("abc")],
        "edges": [{"from": "a", "to": "b"}, {"from": "b", "to": "c"}],
        "stations": [{"id": STATION, "node": "c"}],
    }
    (tmp_path / "layout.json").write_text(json.dumps(layout))
    settings = '[timeouts]\nsilence_s = 600\n[web]\ntoken = "sesame"'
    with (
        WatchedDaemon(tmp_path, broker.url, tmp_path / "layout.json", settings=settings) as daemon,
        Client(broker.port) as client,
    ):
        client.send(f"vehicles/{VEHICLE}/state", {"status": "idle", "node": "a"})
        client.send("jobs/new", {"id": JOB, "pickup": STATION})
        reason = client.wait_for(f"jobs/{JOB}/status", state="assigned")["reason"]
        client.send(f"vehicles/{VEHICLE}/state", {"status": "moving", "node": "a", "job": JOB})
        page.goto(daemon.url.replace("//", "//anyone:sesame@"))

        west, _ = seen(page, "vehicles", TO_PICKUP)
        east, _ = seen(page, "work", YOUNG_JOB)
        middle = (west + east) / 2
        client.send(f"vehicles/{VEHICLE}/state", {"status": "moving", "node": "b", "job": JOB})
        vehicle = seen(page, "vehicles", TO_PICKUP, lambda x, _: abs(x - middle) < 3)

        click(page, *vehicle)
        expect(page.locator("#detail h3")).to_have_text(VEHICLE)
        expect(page.locator("#detail .reason")).to_have_text(reason)
        click(page, *seen(page, "work", YOUNG_JOB, lambda _, y: abs(y - vehicle[1]) < 20))
        expect(page.locator("#detail h3")).to_have_text(JOB)
        expect(page.locator("#detail")).to_contain_text(STATION)
        expect(page.locator("#detail ol")).to_contain_text("accepted")
        expect(page.locator("#lists .row")).to_contain_text(JOB + STATION)
        assert_no_markup_got_in(page)

        page.mouse.down()
        page.mouse.move(east - 100, 400)
        page.mouse.up()
        seen(page, "vehicles", TO_PICKUP, lambda x, _: abs(x - (middle - 100)) < 3)
        page.click("#zoom-in")
        seen(page, "vehicles", TO_PICKUP, lambda x, _: abs(x - (middle - 150)) < 4)

        daemon.stop()
        expect(page.locator("#alarm")).to_contain_text("does not answer")
