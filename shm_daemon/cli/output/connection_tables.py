"""How each component's messages fare, for the terminal."""

import shlex
from collections.abc import Iterator, Sequence

from rich.console import Group, RenderableType
from rich.text import Text

from shm_daemon.assess.reports.summaries import Figures
from shm_daemon.cli.output.tables import inspection_table, printable, table
from shm_daemon.monitor.wording import duration, number

_NAMED = 4  # components, before "and 46 more"
_BRIEF_LINES = 10
_SOUND = {
    "broker": "The broker is connected.",
    "storage": "The state is being saved.",
    "influxdb": "No write to InfluxDB is failing.",
    "data": "",
}


def problem_lines(components: Sequence[Figures], *, without: Sequence[str] = ()) -> list[str]:
    """Each problem once, with the components that have it. `without` are kinds to leave out."""
    places: dict[str, list[Figures]] = {}
    for part in components:
        for problem in part["problems"]:
            if problem["kind"] not in without:
                places.setdefault(problem["text"], []).append(part)
    return [f"{_names(parts)}: {text}" for text, parts in places.items()]


def brief(connections: Figures) -> RenderableType:
    """For the foot of the status, whose incidents tell of the broker and of plain silence."""
    lines = problem_lines(connections["components"], without=("broker", "silent"))[:_BRIEF_LINES]
    lines += ["`shm-daemon status --connections` shows more."] * bool(lines)
    return Group(*(Text(printable(line)) for line in lines))


def connection_table(connections: Figures) -> RenderableType:
    services, components = connections["services"], connections["components"]
    lines = [services[key]["detail"] or words for key, words in _SOUND.items()]
    lines = list(filter(None, lines))
    notes = problem_lines(components, without=("broker",))
    notes += [
        f"Messages come on {stray['topic']}, which is the topic of no component or source."
        for stray in connections["stray_topics"]
        if stray["wec"] is None
    ]
    notes += filter(None, [connections["look_around"]])
    if len(components) < connections["matching"]:
        notes.append(f"These are {len(components):,} of {connections['matching']:,} components. Choose with --wec.")
    return Group(*map(_text, lines), component_table(components), *map(_text, notes), *examples(components))


def listening_table(result: Figures) -> RenderableType:
    """What `inspect` heard. A refusal stands with its component, if it has one."""
    parts = result["connections"]
    told = tuple(f"{part['last_refusal']['topic']}: " for part in parts if part["last_refusal"])
    notes = [*problem_lines(parts), *(note for note in result["notes"] if not note.startswith(told))]
    signals = inspection_table({"signals": result["signals"], "notes": []})
    return Group(signals, component_table(parts), *map(_text, notes), *examples(parts))


def component_table(components: Sequence[Figures]) -> RenderableType:
    rows = []
    for part in components:
        first, *facts = _facts(part)
        rows += [(f"{part['wec']} {part['component']}", part["state"], first), *(("", "", fact) for fact in facts)]
    return table(("Component", "State", "Messages"), rows, left=3)


def _facts(part: Figures) -> Iterator[str]:
    if (age := part["last_message_age_seconds"]) is None:
        yield f"None has come on {' or '.join(part['topics'])}."
        return
    rate = f", {number(part['messages_per_second'], 2)} a second" * bool(part["messages_per_second"])
    refused = f", {part['refused']:,} refused" * bool(part["refused"])
    yield f"The last {duration(round(age, 1))} ago{rate}{refused}."
    lists = {
        "Keys read": part["keys_read"],
        "Keys ignored": [key["key"] for key in part["keys_ignored"]],
        "Limits with no signal": part["limits_without_signal"],
    }
    yield from (f"{name}: {', '.join(items)}" for name, items in lists.items() if items)


def examples(components: Sequence[Figures]) -> Iterator[RenderableType]:
    """Those of the first component that has any. A line is never broken, so that it can be copied."""
    if part := next((part for part in components if part["examples"]), None):
        yield _text(f"An example for {part['wec']} {part['component']}, which counts as real if you publish it:")
        for example in part["examples"]:
            for message in example["payload"].split("\n"):
                line = shlex.join(["mosquitto_pub", "-q", "1", "-t", example["topic"], "-m", message])
                yield Text(f"  {printable(line)}", no_wrap=True, overflow="ignore")


def _text(line: str) -> Text:
    return Text(printable(line))


def _names(parts: Sequence[Figures]) -> str:
    one_wec = len({part["wec"] for part in parts}) == 1
    names = [part["component"] if one_wec else f"{part['wec']} {part['component']}" for part in parts[:_NAMED]]
    more = f" and {len(parts) - _NAMED:,} more" * (len(parts) > _NAMED)
    return f"{parts[0]['wec']} " * one_wec + ", ".join(names) + more
