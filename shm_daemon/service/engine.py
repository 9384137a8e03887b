"""Wires the monitor to the broker, the store and InfluxDB."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator, Coroutine
from functools import partial
from typing import Any

import msgspec

from shm_daemon.config.settings import Settings
from shm_daemon.ingest import topics
from shm_daemon.ingest.samples import RefusalError
from shm_daemon.monitor.farm import Farm
from shm_daemon.monitor.routing.connection_status import Services, ServiceStatus
from shm_daemon.monitor.views.health import HealthMessage
from shm_daemon.monitor.views.status import wec_status
from shm_daemon.monitor.views.status_types import FarmStatus, WecStatus
from shm_daemon.service import systemd
from shm_daemon.service.clock import now
from shm_daemon.service.mqtt.client import Client
from shm_daemon.service.mqtt.framing import Message
from shm_daemon.service.mqtt.link import BrokerLink
from shm_daemon.service.mqtt.look_around import LookAround
from shm_daemon.service.mqtt.subscriptions import Subscriptions
from shm_daemon.service.notify.notifier import Notifier
from shm_daemon.service.persistence.committer import Committer
from shm_daemon.service.persistence.storage import Storage
from shm_daemon.service.throttle import Throttle
from shm_daemon.service.turns import in_turns

log = logging.getLogger(__name__)

_TICK_SECONDS = 1.0
_ALARM_SPACING_SECONDS = 0.02
_FINAL_SEND_SECONDS = 2.0


class Engine:
    def __init__(self, settings: Settings, storage: Storage) -> None:
        self.settings = settings
        self.storage = storage
        self.farm = Farm(settings, storage.journal)
        self.committer = Committer(self.farm, storage, self._after_commit)
        self.link = BrokerLink(
            settings.mqtt,
            settings.mqtt.client_id or storage.client_id,
            subscriptions=Subscriptions(storage.journal, self.farm.router.subscriptions),
            on_message=self._receive,
            on_watched=self._watch,
            on_ignored=self._pass_over,
            on_skipped=self._skip,
            on_change=self._link_changed,
        )
        self.link.watch_only(storage.failure is not None)
        self.farm.wiring.broker_fault = self.link.fault
        self.look_around = LookAround(
            self.link.look_options,
            self.farm.router.subscriptions,
            is_due=self._should_look_around,
            on_topic=lambda topic: self.farm.router.near_misses.see(topic, now()),
        )
        self.influx = None
        if settings.influxdb:
            from shm_daemon.service.influx.sender import InfluxSender  # Only a daemon with InfluxDB needs its client.

            self.influx = InfluxSender(settings.influxdb, storage, storage.journal)
        self.notifier = Notifier(settings.notify, self.farm)
        self._throttle = Throttle(10.0)
        self.farm.on_defect = self._log_defect
        self._alarmed = asyncio.Event()
        self._stopping = False

    @property
    def problem(self) -> str | None:
        """Why the daemon is not ready, if it is not."""
        if self.storage.failure:
            return "cannot store"
        return None if self.link.client else "not subscribed"

    def services(self) -> Services:
        def status(fault: str | None, words: str = "{}") -> ServiceStatus:
            return ServiceStatus("down", words.format(fault)) if fault else ServiceStatus("ok")

        influxdb = ServiceStatus("not_configured", "InfluxDB is not configured, so no history is written to it.")
        if self.influx:
            influxdb = status(self.influx.failure, "InfluxDB takes no points, so they wait on disk: {}.")
        return Services(
            daemon=ServiceStatus("ok"),
            broker=status(self.link.fault()),
            storage=status(self.storage.failure, "The state cannot be saved: {}."),
            influxdb=influxdb,
            data=self.farm.wiring.data_service(),
        )

    def jobs(self) -> list[Coroutine[Any, Any, None]]:
        jobs = [self.link.run(), self.committer.run(), self._tick(), self._announce_alarms(), *self.notifier.jobs()]
        jobs.append(self.look_around.run())
        return [*jobs, self.influx.run()] if self.influx else jobs

    async def finish(self) -> None:
        """Store and send what there is, while the jobs still run."""
        self._stopping = True
        for wec in self.farm.take_waiting():
            self.farm.attempt(wec, wec.count_waiting, now())
        for component in self.farm.components():
            component.flush()
        await self.committer.commit()
        if self.influx and not self.influx.failure:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self.influx.idle.wait(), _FINAL_SEND_SECONDS)
            await self.committer.commit()

    def announce(self) -> None:
        """Publish the alarms that have changed, at once."""
        self.farm.spread_news(now())
        while self.farm.router.outgoing and self.link.client:
            self.link.client.send(*self.farm.router.outgoing.pop(), qos=0, retain=False)
        if self.farm.notices.changed:
            self.farm.notices.changed = False
            self.notifier.wake()
        if self.farm.alarmed:
            self._alarmed.set()

    def _should_look_around(self) -> bool:
        allowed = self.settings.mqtt.look_around and self.link.client is not None
        return allowed and any(part.intake.is_missed for part in self.farm.components())

    def _receive(self, client: Client, message: Message) -> None:
        if self._stopping:
            return  # It is not acknowledged, so it comes again.
        topic, payload, refusal = message.topic, message.payload, message.refusal
        try:
            if refusal:
                self.farm.messages += 1
                self.farm.router.blame(topic, refusal, now())
                self.farm.refuse(topic, payload, refusal, now(), message.size)
            else:
                refusal = self.farm.receive(topic, payload, now(), retained=message.retained)
        except Exception as error:
            refusal = RefusalError("internal_error", f"{error!r}. Please report this, with the payload")
            self.farm.refuse(topic, payload, refusal, now())
            if self._throttle.allows("traceback"):
                log.exception("A message broke the monitor.")
        if refusal and self._throttle.allows(refusal.reason):
            count = self.farm.refusals[refusal.reason]
            log.warning("Refused a message on %r (%s, %d so far): %r", topic[:200], refusal.reason, count, str(refusal))
        self.committer.received(client, message.packet_id)
        if self.farm.alarmed or self.farm.notices.changed or self.farm.router.outgoing:
            self.announce()

    def _watch(self, client: Client, message: Message) -> None:
        if not message.refusal:
            self.farm.watch(message.topic, message.payload, now(), retained=message.retained)
            self.announce()

    def _pass_over(self, client: Client, message: Message) -> None:
        self.committer.received(client, message.packet_id)

    def _skip(self, message: Message, why: str) -> None:
        topic = message.topic[:200]
        log.error("Skipping a message on %r: %s.", topic, why)
        self.farm.refuse(message.topic, message.payload, RefusalError("breaks_link", why), now(), message.size)
        self.farm.alarms.clear("message_skipped")  # Each one is news.
        self.farm.alarms.set("message_skipped", now().wall, f"On {topic!r}, {why}.")
        self.announce()

    def _log_defect(self, wec: str) -> None:
        if self._throttle.allows("traceback"):
            log.exception("The monitor failed on %s.", wec)

    def _after_commit(self) -> None:
        self.link.watch_only(self.storage.failure is not None)
        self.announce()
        if self.influx:
            self.influx.wake()

    def _link_changed(self, connected: bool) -> None:
        self.farm.link_changed(now(), connected=connected)
        self.farm.alarmed.add("")
        self.announce()

    async def wec_statuses(self) -> AsyncIterator[WecStatus]:
        """A WEC whose status fails is left out, and has an alarm instead."""
        async for wec in in_turns(self.farm.wecs.values()):
            if status := self.farm.attempt(wec, partial(wec_status, wec, now()), now()):
                yield status

    async def farm_status(self) -> FarmStatus:
        return self.farm.status([ageing async for ageing in in_turns(self.farm.ageing(now()))])

    async def _tick(self) -> None:
        messages = {id: HealthMessage(wec) for id, wec in self.farm.wecs.items()}
        while True:
            began = now().monotonic
            systemd.notify("WATCHDOG=1")
            async for wec in in_turns(self.farm.wecs.values()):
                self.farm.tick_wec(wec, moment := now())
                if self.link.client and (
                    health := self.farm.attempt(wec, partial(messages[wec.id].at, moment), moment)
                ):
                    self.link.send(topics.health(wec.id), msgspec.json.encode(health), qos=0)
            self.farm.finish_tick(now())
            self.announce()
            await asyncio.sleep(max(_TICK_SECONDS / 10, began + _TICK_SECONDS - now().monotonic))

    async def _announce_alarms(self) -> None:
        farm = self.farm
        while True:
            await self._alarmed.wait()
            self._alarmed.clear()
            wecs = list(farm.wecs if "" in farm.alarmed else farm.alarmed)  # The daemon's own concern them all.
            farm.alarmed.clear()
            async for wec in in_turns(wecs):
                alarms = farm.alarms.describe() + farm.wecs[wec].describe_alarms()
                self.link.send(topics.alarms(wec), msgspec.json.encode({"alarms": alarms}))
            await asyncio.sleep(_ALARM_SPACING_SECONDS)
