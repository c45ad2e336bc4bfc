"""What watching a site costs the daemon and the browser, for the table in docs/monitoring.md.

python -m benchmarks.monitoring

Times are CPU times. The browser part needs Chromium on the PATH.
"""

import asyncio
import os
import random
import shutil
import time

from playwright.async_api import async_playwright
from pydantic_core import to_json

from dispatcher.core.engine import Engine
from dispatcher.core.model.decisions import Assignment
from dispatcher.core.model.events import JobSubmitted, VehicleReported
from dispatcher.core.model.specs import JobSpec
from dispatcher.core.policy import Pairing, Plan
from dispatcher.layout.model import Edge, Layout, Node
from dispatcher.layout.roads import Router
from dispatcher.monitoring.logs import configure_logs
from dispatcher.monitoring.monitor import Monitor
from dispatcher.monitoring.overview import overview
from dispatcher.settings.site import Settings
from dispatcher.web.access import access_of
from dispatcher.web.documents import LiveState
from dispatcher.web.server import make_app, serve_http
from tests.support.http_site import bare_backend

SETTINGS = Settings(http="127.0.0.1:0")
SIDE = 224
COUNT_FRAMES = """() => new Promise((done) => {
    let frames = 0;
    const end = performance.now() + 5000;
    const next = () => (++frames, performance.now() < end ? requestAnimationFrame(next) : done(frames));
    next();
})"""


def grid():
    points = [(x, y) for x in range(SIDE) for y in range(SIDE)]
    steps = [(x, y, x + a, y + 1 - a) for x, y in points for a in (0, 1) if max(x + a, y + 1 - a) < SIDE]
    nodes = [Node(f"{x}-{y}", 5 * x, 5 * y) for x, y in points]
    return Layout(nodes, [Edge(f"{x}-{y}", f"{to_x}-{to_y}", 5) for x, y, to_x, to_y in steps])


def busy_site(router, vehicles):
    """Every vehicle is on its way to a job. Also returns the decisions that led there."""
    chance, nodes = random.Random(0), router.layout.node_ids
    engine, docks, decisions = Engine(router, SETTINGS), chance.sample(nodes, 100), []
    for n in range(vehicles):
        decisions += engine.apply(VehicleReported(time.time(), f"V{n}", "idle", chance.choice(nodes)))
        decisions += engine.apply(JobSubmitted(time.time(), JobSpec(f"J{n}", chance.choice(docks))))
    view, _ = engine.begin_epoch(time.time())
    plan = Plan([Pairing(f"J{n}", f"V{n}", "it is the one that gets there first") for n in range(vehicles)])
    return engine, decisions + engine.end_epoch(time.time(), view, plan)


def cpu_ms(work):
    began_s = time.thread_time()
    work()
    return 1000 * (time.thread_time() - began_s)


def daemon_costs(engine, decisions):
    monitor = Monitor(engine)
    lines = sum(not isinstance(decision, Assignment) for decision in decisions)
    line_us = 1000 * cpu_ms(lambda: monitor.decided(1, decisions)) / lines
    state = LiveState(monitor, SETTINGS, time.time)
    state_ms = min(cpu_ms(lambda: list(state.pieces())) for _ in range(5))
    status_ms = min(cpu_ms(lambda: to_json(overview(engine.snapshot(), time.time()))) for _ in range(5))
    pieces = state.pieces()
    slice_ms = max(cpu_ms(lambda: next(pieces)) for _ in list(state.pieces()))
    print(f"a log line: {line_us:.0f} µs")
    print(f"/api/state, 5,000 vehicles: {state_ms:.0f} ms, {state_ms / status_ms:.1f} times `status`")
    print(f"its longest slice: {slice_ms:.1f} ms")


async def drive(engine):
    for step in range(1, 10_000):
        for vehicle in engine.fleet.vehicles.values():
            node = vehicle.assignment.route[: step + 1][-1]
            engine.apply(VehicleReported(time.time(), vehicle.id, "moving", node, job=vehicle.job))
        await asyncio.sleep(0.5)


async def browser_costs(engine):
    access = access_of(SETTINGS)
    app = make_app(access, SETTINGS, bare_backend(engine, now_s=time.time))
    driving = asyncio.create_task(drive(engine))
    async with serve_http(access, app) as url, async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = await browser.new_page(viewport={"width": 1440, "height": 860})
        await page.goto(url)
        await page.wait_for_selector("#figures dd")
        await asyncio.sleep(2)
        tools = await page.context.new_cdp_session(page)
        await tools.send("Performance.enable", {"timeDomain": "threadTicks"})
        frames = await page.evaluate(COUNT_FRAMES)
        metrics = (await tools.send("Performance.getMetrics"))["metrics"]
        busy_s = next(each["value"] for each in metrics if each["name"] == "TaskDuration")
        print(f"map, 1,000 vehicles: {1000 * busy_s / frames:.1f} ms a frame, {frames / 5:.0f} a second")
        await browser.close()
    driving.cancel()


def main():
    router = Router(grid())
    with open(os.devnull, "w") as nowhere:  # noqa: PTH123
        configure_logs(SETTINGS.log, nowhere)
        daemon_costs(*busy_site(router, 5000))
        asyncio.run(browser_costs(busy_site(router, 1000)[0]))


if __name__ == "__main__":
    main()
