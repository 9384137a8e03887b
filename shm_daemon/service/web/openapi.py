"""The OpenAPI description of the HTTP API."""

import json
import re
from functools import cache
from typing import Any

import msgspec
from pydantic import BaseModel

from shm_daemon import __version__
from shm_daemon.monitor.alarms.incident_status import IncidentEvent, IncidentList, IncidentOutcome
from shm_daemon.monitor.alarms.status import AlarmStatus, EventStatus
from shm_daemon.monitor.alarms.waveforms import Waveform
from shm_daemon.monitor.farm import RefusedMessage, RefusedPoint
from shm_daemon.monitor.routing.connection_status import Connections
from shm_daemon.monitor.views.breakdowns import Histogram, PartStatus, SeaStateStatus
from shm_daemon.monitor.views.corrections import CorrectionOutcome, CorrectionStatus, SuspectPeriod
from shm_daemon.monitor.views.indicators import IndicatorTrends
from shm_daemon.monitor.views.loads import LoadSpectrum, ShaftWear
from shm_daemon.monitor.views.status_types import FarmStatus, WecStatus
from shm_daemon.service.web.alarms import Acknowledgement, Shelving
from shm_daemon.service.web.corrections import NewCorrection, Undoing
from shm_daemon.service.web.incidents import IncidentAcknowledgement, IncidentShelving
from shm_daemon.service.web.maintenance import NewPart, Part

Schema = dict[str, Any]

_PARAMETERS = {
    "wec": "A WEC's id.",
    "component": "Like screw/1.",
    "serial": "That of a part that was fitted earlier, or empty for the first. By default, the one that is fitted now.",
    "kind": "An alarm's kind. For incidents it may also be a cause.",
    "severity": "warning or critical.",
    "state": "active, acknowledged, returned or shelved; or unacknowledged, which is active or returned.",
    "text": "Words that must all occur in the id, the title, the components or the kinds.",
    "id": "An incident's id.",
    "limit": "How many entries, from 1 to 1000.",
}


class _Schemas:
    """JSON Schemas of answers, from the types that the daemon encodes. Later versions may add fields."""

    def __init__(self) -> None:
        self.named: dict[str, Schema] = {}

    def of(self, kind: Any) -> Schema:
        (schema,), named = msgspec.json.schema_components([kind], ref_template="#/components/schemas/{name}")
        self.named |= named
        return schema

    def record(self, **fields: Any) -> Schema:
        properties = {name: self.of(kind) for name, kind in fields.items()}
        return {"type": "object", "properties": properties, "required": list(fields)}


def _json(schema: Schema) -> Schema:
    return {"application/json": {"schema": schema}}


def _inlined(schema: Schema) -> Schema:
    """pydantic refers to a nested model from the root of its own schema, which is not the description's root."""
    nested, text = schema.pop("$defs", {}), json.dumps(schema)
    for name, definition in nested.items():
        text = text.replace(json.dumps({"$ref": f"#/$defs/{name}"}), json.dumps(definition))
    whole: Schema = json.loads(text)
    return whole


def _operation(
    summary: str, result: Schema | None, parameters: str = "", body: type[BaseModel] | Schema | None = None
) -> dict[str, Any]:
    """`parameters` are names; a star marks one as required. Without a result, the answer is text."""
    text = {"text/plain": {"schema": {"type": "string"}}}
    operation: dict[str, Any] = {
        "summary": summary,
        "parameters": [
            {
                "name": name.rstrip("*"),
                "in": "query",
                "required": name.endswith("*"),
                "description": _PARAMETERS[name.rstrip("*")],
                "schema": {"type": "integer" if name == "limit" else "string"},
            }
            for name in parameters.split()
        ],
        "responses": {
            "200": {"description": "Done.", "content": _json(result) if result else text},
            "default": {"description": "Why not.", "content": _json(_Schemas().record(error=str)) | text},
        },
    }
    if body is None:
        return {"get": operation}
    schema = body if isinstance(body, dict) else _inlined(body.model_json_schema())
    return {
        "post": operation | {"security": [{"token": []}], "requestBody": {"required": True, "content": _json(schema)}}
    }


@cache
def describe_api() -> dict[str, Any]:
    schemas = _Schemas()
    record = schemas.record
    alarms, parts = record(alarms=list[AlarmStatus]), list[PartStatus]
    refitted = record(changed=bool, parts=parts)
    status = record(farm=FarmStatus, wecs=list[WecStatus]) | {"required": ["wecs"]}
    waveforms = record(worst=Waveform | None, recent=list[Waveform])
    gained, refused = (
        record(new_samples=dict[str, int]),
        record(messages=list[RefusedMessage], points=list[RefusedPoint]),
    )
    answered, filters = schemas.of(IncidentOutcome), "wec severity state kind text limit"
    corrected = schemas.of(CorrectionOutcome)
    message = {"type": "object", "description": "A sample message, as on MQTT."}
    description = {
        "openapi": "3.1.0",
        "info": {
            "title": "shm-daemon",
            "version": __version__,
            "description": "Units are SI, speeds are in rev/s, and times are ISO 8601 in UTC. What is not known is "
            "null. Later versions may add fields.",
        },
        "security": [{}, {"token": []}],
        "paths": {
            "/healthz": _operation("200 while the daemon is alive.", None),
            "/readyz": _operation("200 while it is subscribed and able to store; otherwise 503.", None),
            "/metrics": _operation("Metrics for Prometheus.", None),
            "/api/v1/openapi.json": _operation("This description.", {"type": "object"}),
            "/api/v1/status": _operation("Damage and life. With `wec`, that WEC alone and no farm.", status, "wec"),
            "/api/v1/sea-states": _operation(
                "What has been learnt of each sea state.",
                record(sea_states=list[SeaStateStatus]),
                "wec* component*",
            ),
            "/api/v1/histogram": _operation(
                "A channel's closed cycles by range and mean.", schemas.of(Histogram), "wec* component*"
            ),
            "/api/v1/connections": _operation(
                "How each component's messages fare, and whether the broker and the databases are there.",
                schemas.of(Connections),
                "wec limit",
            ),
            "/api/v1/load-spectrum": _operation(
                "A screw's revolutions and time by force.", schemas.of(LoadSpectrum), "wec* component* serial"
            ),
            "/api/v1/shaft-wear": _operation(
                "Where along a screw's shaft its wear falls.", schemas.of(ShaftWear), "wec* component* serial"
            ),
            "/api/v1/indicators": _operation(
                "A screw's indicators against its damage.", schemas.of(IndicatorTrends), "wec* component* serial"
            ),
            "/api/v1/refused": _operation("The newest refused messages and points.", refused, "limit"),
            "/api/v1/alarms": _operation("The alarms that are active or unacknowledged.", alarms, "wec"),
            "/api/v1/alarms/history": _operation(
                "Events, the newest first.", record(events=list[EventStatus]), "wec component kind limit"
            ),
            "/api/v1/alarms/waveforms": _operation(
                "Samples around violations.", waveforms, "wec* component* kind limit"
            ),
            "/api/v1/alarms/acknowledge": _operation("Acknowledge an alarm.", alarms, body=Acknowledgement),
            "/api/v1/alarms/shelve": _operation("Shelve an alarm; 0 seconds unshelves it.", alarms, body=Shelving),
            "/api/v1/incidents": _operation(
                "The alarms, gathered by WEC and cause, and ranked by urgency.", schemas.of(IncidentList), filters
            ),
            "/api/v1/incidents/history": _operation(
                "Events, the newest first.", record(events=list[IncidentEvent]), f"id {filters}"
            ),
            "/api/v1/incidents/acknowledge": _operation(
                "Acknowledge incidents.", answered, body=IncidentAcknowledgement
            ),
            "/api/v1/incidents/shelve": _operation(
                "Shelve incidents; 0 seconds unshelves them.", answered, body=IncidentShelving
            ),
            "/api/v1/backfill": _operation(
                "Count recorded samples. The component may be `pto`.", gained, "wec* component*", message
            ),
            "/api/v1/replacements": _operation(
                "The parts that have been fitted.", record(parts=parts), "wec* component*"
            )
            | _operation("Record a replacement. Repeating it changes nothing.", refitted, body=NewPart),
            "/api/v1/replacements/undo": _operation("Take back the last replacement.", refitted, body=Part),
            "/api/v1/corrections": _operation(
                "The corrections, and the suspect time that nobody has ruled on.",
                record(corrections=list[CorrectionStatus], suspect_periods=list[SuspectPeriod]),
                "wec",
            )
            | _operation("Correct a stretch of time. Repeating it changes nothing.", corrected, body=NewCorrection),
            "/api/v1/corrections/undo": _operation("Take back a correction.", corrected, body=Undoing),
        },
        "components": {"schemas": schemas.named, "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}}},
    }
    # A generated client's types are named after the schemas: Screw, not ScrewStatus.
    plain: Schema = json.loads(re.sub(r'(?<=\w)Status"', '"', json.dumps(description)))
    return plain
