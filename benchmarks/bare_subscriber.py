"""The daemon's peer: python -m benchmarks.bare_subscriber PORT"""

import asyncio
import json
import sys

import aiomqtt


async def main(port: int) -> None:
    async with aiomqtt.Client("127.0.0.1", port) as client:
        await client.subscribe("shm/v1/+/screw/+/samples", qos=1)
        async for message in client.messages:
            json.loads(message.payload)


asyncio.run(main(int(sys.argv[1])))
