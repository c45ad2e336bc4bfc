"""The baseline: an aiomqtt service that parses each message, and answers a job with an assignment."""

import asyncio
import json
import socket
import sys

import aiomqtt

ROOT = "dispatch/v1/test/"


async def serve(port):
    no_delay = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
    async with aiomqtt.Client("127.0.0.1", port, socket_options=no_delay) as client:
        await client.subscribe([(ROOT + "jobs/new", 1), (ROOT + "vehicles/+/state", 0)])
        print("online", flush=True)
        async for message in client.messages:
            body = json.loads(message.payload)
            if "pickup" in body:
                await client.publish(
                    ROOT + "vehicles/V0/assignment", json.dumps({"job": body}), qos=1, retain=True
                )


if __name__ == "__main__":
    asyncio.run(serve(int(sys.argv[1])))
