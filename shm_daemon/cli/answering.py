"""Acknowledges or shelves what the command line names: incidents, or alarms of one kind."""

from collections.abc import Sequence
from typing import Any, NamedTuple
from urllib.parse import urlencode

from shm_daemon.cli.output.tables import printable
from shm_daemon.cli.output.terminal import tell
from shm_daemon.cli.remote import Remote
from shm_daemon.config.errors import InputError
from shm_daemon.monitor.alarms.causes import CAUSES
from shm_daemon.monitor.alarms.kinds import KINDS

_MOST = 1000  # that the API lists at once


class Choice(NamedTuple):
    names: Sequence[str]  # incidents' ids, causes, or kinds of alarm
    wec: str | None
    component: str | None
    all_wecs: bool


def answer(remote: Remote, choice: Choice, fields: dict[str, Any]) -> bool:
    """With `seconds` among the fields it shelves, and otherwise it acknowledges. False if some are left."""
    route = "shelve" if "seconds" in fields else "acknowledge"
    verb = {None: "Acknowledged", 0: "Unshelved"}.get(fields.get("seconds"), "Shelved")
    if choice.all_wecs and choice.wec:
        raise InputError("--all-wecs: leave it out, or leave out --wec.")
    kinds = [name for name in choice.names if name in KINDS and not choice.all_wecs]
    if choice.component and len(kinds) < len(choice.names):
        raise InputError("--component: it goes with an alarm's kind, on one WEC. An incident is answered as a whole.")
    alarms = [target for kind in kinds for target in remote.choose_alarms(kind, choice.wec, choice.component)]
    incidents: dict[str, dict[str, Any]] = {}
    more = 0
    for name in choice.names:
        if name not in kinds:
            found, left = _incidents(remote, name, choice, verb)
            incidents |= {incident["id"]: incident for incident in found}
            more += left
    for target in alarms:
        remote.post(f"/api/v1/alarms/{route}", target | fields)
        print(f"{verb} {target['kind']} of {target['wec'] or 'the'} {target['component']}.")
    if not incidents:
        return True
    seen = [{"id": id, "revision": incident["revision"]} for id, incident in incidents.items()]
    outcome = remote.post(f"/api/v1/incidents/{route}", {"incidents": seen} | fields)
    for id in outcome["done"]:
        print(printable(f"{verb} {id}. {incidents[id]['summary']}"))
    tell(f"{id} has news since it was listed. Look at it again." for id in outcome["changed"])
    tell([f"{more:,} more fit. Run the command again."] * bool(more))
    return not (outcome["changed"] or more)


def _incidents(remote: Remote, name: str, choice: Choice, verb: str) -> tuple[list[dict[str, Any]], int]:
    """Those that fit a name, and how many more there are than the API lists at once."""
    if "/" in name:
        listing = remote.get(f"/api/v1/incidents?{urlencode({'text': name, 'limit': _MOST})}")
        if found := [incident for incident in listing["incidents"] if incident["id"] == name]:
            return found, 0
        raise InputError(f"{name} is not an open incident. `shm-daemon alarms list` shows them.")
    if name not in CAUSES and name not in KINDS:
        raise InputError(f"{name!r} is not an incident's id, a cause or a kind. `shm-daemon alarms list` shows them.")
    states = {"Acknowledged": ["unacknowledged"], "Unshelved": ["shelved"]}.get(
        verb, ["unacknowledged", "acknowledged"]
    )
    query = {"kind": name, "wec": choice.wec or "", "limit": _MOST}
    listings = [remote.get(f"/api/v1/incidents?{urlencode(query | {'state': state})}") for state in states]
    found = [incident for listing in listings for incident in listing["incidents"]]
    if not found:
        raise InputError(f"No {name} incident is left to be {verb.lower()}. `shm-daemon alarms list` shows them.")
    if len({incident["wec"] for incident in found}) > 1 and not choice.all_wecs:
        raise InputError(f"--wec: several WECs have this incident, {name}. Name one, or pass --all-wecs.")
    return found, sum(listing["matching"] for listing in listings) - len(found)
