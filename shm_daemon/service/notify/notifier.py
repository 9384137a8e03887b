"""Empties the outbox of notifications. A crash may repeat one, but loses none."""

import asyncio
import contextlib
import logging
from collections import Counter
from collections.abc import Awaitable, Callable, Coroutine
from functools import partial
from typing import Any

from shm_daemon.config.notify import DigestTarget, NotifySettings
from shm_daemon.ingest.stamps import SECOND, from_iso
from shm_daemon.monitor.alarms.notices import Alert, identity
from shm_daemon.monitor.farm import Farm
from shm_daemon.service.clock import now
from shm_daemon.service.notify.targets import DeliveryError, Routes, alert_body
from shm_daemon.service.throttle import Throttle

log = logging.getLogger(__name__)

_RESEND_SECONDS = 30.0
_ALERT_LIFETIME = 3600 * SECOND  # A daemon that is down for less does not make its alerts look resolved.
_ALERTS_PER_REQUEST = 500
_BACKOFF_SECONDS = (0.5, 30.0)

Step = Callable[[], Awaitable[float | None]]  # It gives the seconds until it is due again.


class Notifier:
    def __init__(self, settings: NotifySettings, farm: Farm) -> None:
        self._farm, self._notices = farm, farm.notices
        self._routes = Routes(settings, self._notices.targets)
        self._hold = settings.alertmanager_hold
        self._taken_at: dict[str, float] = {}  # When Alertmanager first took each alert, on the monotonic clock.
        self._steps: list[tuple[str, Step]] = [
            (target.route, partial(self._send_digests, target)) for target in self._notices.targets
        ]
        if settings.alertmanager_url:
            self._steps.append(("alertmanager", self._send_alerts))
        self._wakes = [asyncio.Event() for _ in self._steps]
        self._throttle = Throttle(300.0)
        self.sent = Counter({route: 0 for route, _ in self._steps})
        self.failures = self.sent.copy()

    def jobs(self) -> list[Coroutine[Any, Any, None]]:
        return [self._run(route, step, wake) for (route, step), wake in zip(self._steps, self._wakes, strict=True)]

    def wake(self) -> None:
        for event in self._wakes:
            event.set()

    async def _run(self, route: str, step: Step, wake: asyncio.Event) -> None:
        delay = _BACKOFF_SECONDS[0]
        while True:
            wake.clear()
            try:
                again = await step()
            except DeliveryError as error:
                self._note(route, f"{error}. Trying again")
                await asyncio.sleep(delay)
                delay = min(2 * delay, _BACKOFF_SECONDS[1])
                continue
            delay = _BACKOFF_SECONDS[0]
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(again):
                    await wake.wait()

    async def _send_digests(self, target: DigestTarget) -> None:
        queue = self._notices.queues[target.queue]
        while queue.rows:
            number = min(queue.rows)
            try:
                await self._routes.digest(target, queue.rows[number].body)
                self.sent[target.route] += 1
            except DeliveryError as error:
                if not error.hopeless:
                    raise
                self._note(target.route, f"{error}. That notification is dropped")
                self._notices.dropped += 1
            if number in queue.rows:
                queue.remove(number)

    async def _send_alerts(self) -> float:
        table = self._notices.alerts
        if not table.rows:
            return _RESEND_SECONDS
        lead = await self._routes.alertmanager_lead()
        current = {identity(alarm): alarm for alarm in self._farm.describe_alarms()}
        alerts = list(table.rows.items())
        for first in range(0, len(alerts), _ALERTS_PER_REQUEST):
            some, present = dict(alerts[first : first + _ALERTS_PER_REQUEST]), now().wall + lead
            ended = {key for key, alert in some.items() if alert.over and alert.delivered and self._was_held(key)}
            starts = {key: min(_start(alert, lead), present) for key, alert in some.items()}
            await self._routes.alertmanager(
                [
                    alert_body(
                        alert.alarm if alert.over else current.get(identity(alert.alarm), alert.alarm),
                        starts[key],
                        present if key in ended else present + _ALERT_LIFETIME,
                        alert.again,
                    )
                    for key, alert in some.items()
                ]
            )
            self.sent["alertmanager"] += 1
            for key, alert in some.items():
                if (newer := table.rows.get(key)) is not alert:  # There is news of it, and so another round at once.
                    if newer and alert.over and not newer.over and not newer.delivered:
                        self._notices.tell_again(key, now())  # People have just been told of the time before.
                elif key in ended:
                    table.remove(key)
                    del self._taken_at[key]
                elif alert.delivered is None or key not in self._taken_at:
                    alert.delivered, alert.starts = alert.delivered or present, starts[key]
                    self._taken_at[key] = now().monotonic
                    table.touch(key)
        return min(_RESEND_SECONDS, self._hold) if any(alert.over for alert in table.rows.values()) else _RESEND_SECONDS

    def _was_held(self, key: str) -> bool:
        """Alertmanager tells nobody of an alert that ends before its group's next turn."""
        return key in self._taken_at and now().monotonic - self._taken_at[key] >= self._hold

    def _note(self, route: str, problem: str) -> None:
        self.failures[route] += 1
        if self._throttle.allows(f"{route} {problem}"):
            log.warning("Cannot notify through %s: %s.", route, problem)


def _start(alert: Alert, lead: int) -> int:
    """By Alertmanager's clock."""
    return alert.starts or (alert.raised + lead if alert.raised else from_iso(alert.alarm.time))
