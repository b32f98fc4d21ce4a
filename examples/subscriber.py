"""Print one ship's advice and the station's state: python subscriber.py HOST PORT MMSI"""

import asyncio
import json
import sys

import aiomqtt


async def main(host: str, port: int, mmsi: int) -> None:
    async with aiomqtt.Client(host, port) as client:
        # Always take the status too: no advice means nothing unless the station is online.
        await client.subscribe([("tss/v1/gdansk/status", 1), (f"tss/v1/gdansk/advice/{mmsi}", 1)])
        async for message in client.messages:
            body = json.loads(message.payload) if message.payload else None
            if body is None:
                print("The advice has ended.", flush=True)
            elif message.topic.matches("tss/v1/+/status"):
                print(f"The {body['mode']} station is {body['state']}.", flush=True)
            else:
                print(f"[{body['mode']}, until {body['valid_until']}] {body['text']}", flush=True)


asyncio.run(main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3])))
