import asyncio
import json

from dispatcher.core.model.events import JobSubmitted, VehicleReported
from dispatcher.core.model.specs import JobSpec
from dispatcher.monitoring.monitor import Monitor
from dispatcher.policies.registry import make_policy
from dispatcher.settings.site import Settings
from dispatcher.web.documents import Document, LiveState, route_ahead


def live_state(engine):
    return LiveState(Monitor(engine), Settings(), lambda: 0)


def test_many_readers_share_one_build(engine):
    builds = []

    def pieces():
        builds.append(None)
        return live_state(engine).pieces()

    async def ask():
        document = Document(pieces, fresh_s=3600)
        return await asyncio.gather(*(document.body() for _ in range(50)))

    assert len(set(asyncio.run(ask()))) == len(builds) == 1


def test_dispatch_goes_on_while_a_large_fleets_state_is_built(engine):
    for number in range(5000):
        engine.apply(VehicleReported(0, f"V{number}", "idle", "B2"))

    async def ask():
        asking, turns = asyncio.create_task(Document(live_state(engine).pieces).body()), 0
        while not asking.done():
            turns += 1
            engine.apply(VehicleReported(0, f"late{turns}", "idle", "B2"))
            await asyncio.sleep(0)
        return json.loads(asking.result()), turns

    state, turns = asyncio.run(ask())
    assert turns > 2
    assert len(state["vehicles"]) == state["vehicle_counts"]["idle"] == 5001
    assert {(vehicle["x"], vehicle["y"]) for vehicle in state["vehicles"]} == {(40, 35)}


def test_a_route_is_what_is_left_of_the_present_leg(engine):
    engine.apply(VehicleReported(0, "V1", "idle", "A1"))
    engine.apply(JobSubmitted(0, JobSpec("J1", "Dock 2", "Dock 3")))
    engine.run_epoch(0, make_policy("fifo", engine.fleet.settings))
    vehicle, job = engine.fleet.vehicles["V1"], engine.fleet.jobs["J1"]
    engine.apply(VehicleReported(1, "V1", "moving", "B1", job="J1"))
    assert route_ahead(vehicle, job, 9) == (("B1", "C1", "dock-2"), "dock-2")
    engine.apply(VehicleReported(2, "V1", "working", "C1", job="J1"))
    assert route_ahead(vehicle, job, 2) == (("C1", "D1"), "dock-3")
    engine.apply(VehicleReported(3, "V1", "unavailable", "D1", job="J1"))
    assert route_ahead(vehicle, job, 9) == (("D1", "dock-3"), "dock-3")
