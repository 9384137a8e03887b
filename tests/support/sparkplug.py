"""Sparkplug messages from an independent encoder."""

import base64
import json
import subprocess
from pathlib import Path

import pytest

from tests.support.servers import program
from tests.support.streams import START

FORCE, SPEED = 1, 2
SOURCE = {
    "topic": "spBv1.0/farm/DDATA/edge/pto",
    "format": "sparkplug",
    "wec": "wec-01",
    "component": "screw/1",
    "force": {"path": "Axis/Force", "unit": "N"},
    "speed": {"path": "Axis/Speed", "unit": "rpm"},
}


class Script:
    """What an edge node says. Times are seconds from START."""

    def __init__(self, types=("Double", "Double")):
        self.types, self.sequence, self.messages = dict(zip((FORCE, SPEED), types, strict=True)), 0, []

    def say(self, kind, time, metrics):
        payload = {"timestamp": round((START + time) * 1000), "metrics": metrics}
        if kind != "NDEATH":
            payload["seq"], self.sequence = self.sequence, (self.sequence + 1) % 256
        self.messages.append((f"spBv1.0/farm/{kind}/edge" + "/pto" * kind.startswith("D"), payload))

    def metric(self, alias, value, **more):
        return {"alias": alias, "type": self.types[alias], "value": value, **more}

    def birth(self, time, force, speed, session=0):
        self.sequence = 0
        self.say("NBIRTH", time, [{"name": "bdSeq", "type": "UInt64", "value": session}])
        self.say(
            "DBIRTH", time, [self.metric(FORCE, force, name="Axis/Force"), self.metric(SPEED, speed, name="Axis/Speed")]
        )

    def data(self, time, force=None, speed=None, **more):
        values = ((FORCE, force), (SPEED, speed))
        self.say("DDATA", time, [self.metric(alias, value, **more) for alias, value in values if value is not None])

    def death(self, session=0):
        self.say("NDEATH", 0, [{"name": "bdSeq", "type": "UInt64", "value": session}])

    def encoded(self):
        """The topics and payloads since the last call."""
        here = Path(__file__).parent
        if not (here / "node_modules").exists():
            pytest.skip("sparkplug-payload is not installed; `make test` does that where npm is")
        messages, self.messages = self.messages, []
        output = subprocess.check_output(
            [program("node"), here / "sparkplug.js"], input=json.dumps([m for _, m in messages]).encode()
        )
        return [(topic, base64.b64decode(text)) for (topic, _), text in zip(messages, json.loads(output), strict=True)]
