"""Listens beside the daemon, on a session of its own, and publishes nothing."""

import asyncio
import contextlib
from collections import Counter, defaultdict
from functools import partial
from pathlib import Path
from typing import Any

import aiomqtt
import msgspec

from shm_daemon.assess.records.inspection import Spread
from shm_daemon.cli.output.terminal import tell
from shm_daemon.config import units
from shm_daemon.config.errors import InputError
from shm_daemon.config.loading import load_settings
from shm_daemon.config.settings import Settings
from shm_daemon.config.signals import SIGNALS
from shm_daemon.ingest.samples import Samples
from shm_daemon.monitor.journal import Journal
from shm_daemon.monitor.routing.deliveries import Delivery
from shm_daemon.monitor.routing.router import Router
from shm_daemon.monitor.routing.wiring import Hearing, Wiring
from shm_daemon.monitor.stream.jumps import UnalignedReadings
from shm_daemon.service.clock import now
from shm_daemon.service.mqtt.link import connection_options
from shm_daemon.service.mqtt.look_around import LookAround
from shm_daemon.store.directory import StateDirectory

# A signal is shown in the unit that the examples of its dimension use.
_DIMENSIONS = {name: signal.dimension for name, signal in SIGNALS.items()} | {"position": units.ANGLE}

Spreads = dict[tuple[str, str, str], Spread]


def listen(config: Path, seconds: float) -> dict[str, Any]:
    settings = load_settings(config)
    # Sparkplug's aliases are known only from a birth, and asking for one would be a change.
    router = Router(settings, Journal(StateDirectory(settings.storage.directory).peek("birth")))
    spreads: Spreads = defaultdict(Spread)
    refusals: Counter[tuple[str, str]] = Counter()

    wiring, heard = Wiring(settings, router), dict[tuple[str, str], float]()
    parts = [key for key in router.destinations if key[1] != "pto"]

    def hearing(wec: str, component: str) -> Hearing:
        time = heard.get((wec, component)) or (heard.get((wec, "pto")) if component.startswith("screw/") else None)
        return Hearing(wec, component, time, overdue=time is None)

    look_around = LookAround(
        partial(connection_options, settings.mqtt),
        router.subscriptions,
        is_due=lambda: settings.mqtt.look_around,
        on_topic=lambda topic: router.near_misses.see(topic, now()),
    )

    def take(message: aiomqtt.Message) -> None:
        topic, moment = message.topic.value, now()
        deliveries, refusal = router.decode(topic, bytes(message.payload), moment, retained=message.retain)
        for delivery in deliveries:
            if _note(spreads, delivery, settings):
                heard[delivery.wec, delivery.component] = moment.monotonic
        if refusal:
            refusals[topic, str(refusal)] += 1

    async def gather() -> None:
        async with aiomqtt.Client(**connection_options(settings.mqtt)) as client:
            for topic in router.subscriptions:
                await client.subscribe(topic)
            looking = asyncio.create_task(look_around.look())
            tell([f"Listening to {settings.mqtt.broker.address} for {seconds:g} s."])
            try:
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(seconds):
                        async for message in client.messages:
                            take(message)
            finally:
                while looking.cancel():  # aiomqtt can swallow a cancellation.
                    await asyncio.wait([looking], timeout=1.0)

    try:
        asyncio.run(gather())
    except aiomqtt.MqttError as error:
        raise InputError(
            f"There is no connection to the broker at {settings.mqtt.broker.address}: {error}. "
            "Check that it runs, and check [mqtt]."
        ) from None
    notes = [f"{topic}: {count} refused: {why}." for (topic, why), count in refusals.most_common(20)]
    notes += [
        f"Nothing was read for {s.wec} {s.component} on {s.topic}."
        for s in settings.source
        if (s.wec, s.component) not in heard
    ]
    if not spreads and not notes:
        notes.append(
            f"No message came on {', '.join(router.subscriptions[:4])} and the like. Check the publisher's topics."
        )
    notes += filter(None, [look_around.failure])
    connections = wiring.components([wiring.diagnose(hearing(*part), now()) for part in parts], len(parts), now())
    rows = [
        {"name": place, "read_as": name, "unit": unit, **s.describe()}
        for (place, name, unit), s in sorted(spreads.items())
    ]
    return {"signals": rows, "notes": notes, "connections": msgspec.to_builtins(connections)}


def _note(spreads: Spreads, delivery: Delivery, settings: Settings) -> bool:
    """False if it holds no samples."""
    wec, component, content = delivery
    if isinstance(content, Samples):
        series = {"force": content.force, "motion": content.motion, **content.signals}
        readings, by_position = {name: (content.stamps, values) for name, values in series.items()}, content.is_position
    elif isinstance(content, UnalignedReadings):
        readings = dict(content.readings)
        by_position = any(s.by_position for s in settings.source if (s.wec, s.component) == (wec, component))
    else:
        return False
    channel = next((c for c in settings.wecs[wec].channel if component == f"channel/{c.id}"), None)
    for name, (stamps, values) in readings.items():
        if channel and name != "force":
            continue
        name = ("position" if by_position else "speed") if name == "motion" else name
        unit = channel.unit if channel else _DIMENSIONS[name].usual[0]
        to_si = channel.to_si if channel else _DIMENSIONS[name].factors[unit]
        name = "value" if channel else f"{name} of each screw" if component == "pto" else name
        spread = spreads[f"{wec} {component}", name, unit]
        spread.add_values(values / to_si)
        spread.add_stamps(stamps)
    return True
