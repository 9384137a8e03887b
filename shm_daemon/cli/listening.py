"""Listens beside the daemon, on a session of its own, and publishes nothing."""

import asyncio
import contextlib
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import aiomqtt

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
from shm_daemon.monitor.stream.jumps import UnalignedReadings
from shm_daemon.service.clock import now
from shm_daemon.service.mqtt.link import connection_options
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

    async def gather() -> None:
        async with aiomqtt.Client(**connection_options(settings.mqtt)) as client:
            for topic in router.subscriptions:
                await client.subscribe(topic)
            tell([f"Listening to {settings.mqtt.broker.address} for {seconds:g} s."])
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    async for message in client.messages:
                        deliveries, refusal = router.decode(
                            message.topic.value, bytes(message.payload), now(), retained=message.retain
                        )
                        for delivery in deliveries:
                            _note(spreads, delivery, settings)
                        if refusal:
                            refusals[message.topic.value, str(refusal)] += 1

    try:
        asyncio.run(gather())
    except aiomqtt.MqttError as error:
        raise InputError(f"Cannot listen to {settings.mqtt.broker.address} ({error}). Check [mqtt].") from None
    notes = [f"{topic}: {count} refused: {why}." for (topic, why), count in refusals.most_common(20)]
    heard = {place for place, _, _ in spreads}
    notes += [
        f"Nothing was read for {s.wec} {s.component} on {s.topic}."
        for s in settings.source
        if f"{s.wec} {s.component}" not in heard
    ]
    if not spreads and not notes:
        notes.append(
            f"No message came on {', '.join(router.subscriptions[:4])} and the like. Check the publisher's topics."
        )
    rows = [
        {"name": place, "read_as": name, "unit": unit, **s.describe()}
        for (place, name, unit), s in sorted(spreads.items())
    ]
    return {"signals": rows, "notes": notes}


def _note(spreads: Spreads, delivery: Delivery, settings: Settings) -> None:
    wec, component, content = delivery
    if isinstance(content, Samples):
        series = {"force": content.force, "motion": content.motion, **content.signals}
        readings, by_position = {name: (content.stamps, values) for name, values in series.items()}, content.is_position
    elif isinstance(content, UnalignedReadings):
        readings = dict(content.readings)
        by_position = any(s.by_position for s in settings.source if (s.wec, s.component) == (wec, component))
    else:
        return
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
