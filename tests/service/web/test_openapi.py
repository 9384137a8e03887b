import asyncio
import json

import jsonschema
from openapi_spec_validator import validate

from shm_daemon.config.loading import load_settings
from shm_daemon.service.daemon import running
from shm_daemon.service.web.openapi import describe_api
from tests.support.daemon import LINE, ONE_WEC, command
from tests.support.servers import request
from tests.support.streams import START, TOPIC, steady
from tests.support.waiting import until

PART = {"wec": "wec-01", "component": "screw/1"}
INCIDENT = {"incidents": [{"id": "wec-01/overload/1", "revision": 1}], "by": "me"}
BODIES = {
    "/api/v1/incidents/acknowledge": INCIDENT,
    "/api/v1/incidents/shelve": INCIDENT | {"reason": "test", "seconds": 60},
    "/api/v1/alarms/acknowledge": PART | {"kind": "tensile_force", "by": "me"},
    "/api/v1/alarms/shelve": PART | {"kind": "implausible_value", "by": "me", "reason": "test", "seconds": 60},
    "/api/v1/backfill": steady(start=1),
    "/api/v1/replacements": PART | {"serial": "B"},
    "/api/v1/replacements/undo": PART | {"serial": "B"},
    "/api/v1/corrections": PART
    | {
        "action": "speed_factor",
        "factor": 2,
        "start_time": START,
        "end_time": START + 60,
        "by": "me",
        "reason": "gain",
    },
    "/api/v1/corrections/undo": {"id": 1, "by": "me"},
}


def closed(schema):
    """The description allows for later fields. Today's answers must have none that it lacks."""
    if isinstance(schema, dict):
        schema = {key: closed(value) for key, value in schema.items()}
        return schema | {"additionalProperties": False} if "required" in schema and "properties" in schema else schema
    return [closed(item) for item in schema] if isinstance(schema, list) else schema


def test_the_description_is_valid_and_has_exactly_the_routes(daemon):
    async def routes():
        async with running(load_settings(daemon.config)) as service:
            return {(route.method.lower(), route.resource.canonical) for route in service.application.router.routes()}

    validate(describe_api())
    served = {
        (m, path) for m, path in asyncio.run(routes()) if m != "head" and path != "/" and not path.startswith("/page/")
    }
    assert served == {(method, path) for path, methods in describe_api()["paths"].items() for method in methods}


def test_every_answer_fits_its_schema_and_every_post_needs_the_token(daemon, broker):
    daemon.configure(wecs=ONE_WEC + LINE).start()
    command("simulate", "--config", daemon.config, "--duration", 100, "--speed", 0, "--model", "mooring")
    broker.publish(TOPIC, [b"junk", steady(force=6e5, temperature_c=850)])
    command("simulate", "--config", daemon.config, "--duration", 100, "--speed", 0, "--sample-rate", 5)
    until(lambda: daemon.screw()["condition"])
    description = closed(daemon.get("/api/v1/openapi.json"))
    for path, methods in description["paths"].items():
        for method, operation in methods.items():
            required = any(parameter["required"] for parameter in operation["parameters"])
            url = path + "?wec=wec-01&component=screw/1&kind=tensile_force" * required
            url = url.replace("screw/1", "channel/line-1") if "histogram" in path else url
            if method == "post":
                jsonschema.validate(BODIES[path], operation["requestBody"]["content"]["application/json"]["schema"])
                assert request(daemon.url + url, BODIES[path])[0] == 401
                assert daemon.post(url, {})[0] == 400
                status, answer = daemon.post(url, BODIES[path])
            else:
                status, answer = request(daemon.url + url)
            assert status == 200, (path, answer)
            if content := operation["responses"]["200"]["content"].get("application/json"):
                schema = content["schema"] | {"components": description["components"]}
                jsonschema.validate(json.loads(answer) if method == "get" else answer, schema)
    listing = description["paths"]["/api/v1/corrections"]["get"]["responses"]["200"]["content"]["application/json"]
    found = daemon.get("/api/v1/corrections")
    assert found["corrections"][0]["undone"]
    jsonschema.validate(found, listing["schema"] | {"components": description["components"]})
