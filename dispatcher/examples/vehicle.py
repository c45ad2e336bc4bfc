"""A vehicle that only pretends to drive. Run it with: python vehicle.py PORT SITE NAME START"""

import asyncio
import json
import sys

import aiomqtt

port, site, name, start = sys.argv[1:]
TOPIC = f"dispatch/v1/{site}/vehicles/{name}"
state = {"status": "idle", "node": start, "capacity_kg": 1500, "speed_mps": 2}
changed = asyncio.Event()


def report(**changes):
    state.update(changes)
    changed.set()


async def drive(route):
    for node in route:
        report(node=node)  # the next node at which it can turn
        await asyncio.sleep(0.2)


async def carry_out(assignment):
    job = assignment["job"]
    if not assignment["loaded"]:
        report(status="moving" if job else "idle", job=job and job["id"])
        await drive(assignment["route"])  # to the pickup, or to a parking place
    if job:
        report(status="working", job=job["id"])
        await asyncio.sleep(0 if assignment["loaded"] else 1)  # loading
        await drive(assignment["loaded_route"])
        report(status="idle", job=None, done=job["id"])


async def send_states(client):
    """At each change, and once a second."""
    while True:
        changed.clear()
        await client.publish(f"{TOPIC}/state", json.dumps(state))
        heartbeat = asyncio.get_running_loop().call_later(1, changed.set)
        await changed.wait()
        heartbeat.cancel()


async def assignments():
    """Connects again whenever the broker is lost. The vehicle works on meanwhile."""
    while True:
        try:
            async with aiomqtt.Client("127.0.0.1", int(port), keepalive=10) as client:
                await client.subscribe(f"{TOPIC}/assignment", qos=1)
                sending = asyncio.create_task(send_states(client))
                try:
                    async for message in client.messages:
                        if message.payload:
                            yield json.loads(message.payload), message.retain
                finally:
                    sending.cancel()
                    await asyncio.gather(sending, return_exceptions=True)
        except aiomqtt.MqttError as error:
            print(f"{name}: {error}; trying again", file=sys.stderr)
            await asyncio.sleep(1)


async def main():
    trip, seq = None, 0
    async for assignment, is_retained in assignments():
        # One retained from before a reboot may name a job whose load is already on board.
        is_new = assignment["seq"] > seq and not (is_retained and seq == 0)
        seq = max(seq, assignment["seq"])
        is_done = assignment["job"] and assignment["job"]["id"] == state.get("done")
        # With a load on board it obeys only a pause, or a new way for that load.
        may_obey = state["status"] != "working" or assignment["paused"] or assignment["loaded"]
        if is_new and may_obey and not is_done:
            if trip:
                trip.cancel()  # a redirect, a recall or a pause
            if not assignment["paused"]:
                trip = asyncio.create_task(carry_out(assignment))


asyncio.run(main())
