"""A large farm's figures are prepared between scrapes. They may be a little old, but never stay so."""

import asyncio

import pytest

from shm_daemon.config.loading import load_settings
from shm_daemon.service.daemon import running
from shm_daemon.service.web import metrics
from tests.support.streams import TOPIC, steady
from tests.support.waiting import until


@pytest.mark.parametrize(("round_seconds", "oldest"), [(1, 1e6), (10**6, 0.5)], ids=["in a round", "when too old"])
def test_prepared_figures_follow_the_count(daemon, broker, monkeypatch, round_seconds, oldest):
    monkeypatch.setattr(metrics, "_MANY_WECS", 0)
    monkeypatch.setattr(metrics, "_ROUND_SECONDS", round_seconds)
    monkeypatch.setattr(metrics, "_OLDEST_SECONDS", oldest)

    def send_and_scrape():
        daemon.wait_until_ready()
        assert daemon.metric("shm_screw_samples_total") == 0
        broker.publish(TOPIC, [steady(force=6e5)])
        samples = daemon.counted(1)["samples"]
        assert daemon.metric("shm_alarm_active", kind="tensile_force") == 1
        until(lambda: daemon.metric("shm_screw_samples_total") == samples, "the figures to be renewed")

    async def serve():
        async with running(load_settings(daemon.config)):
            await asyncio.to_thread(send_and_scrape)

    asyncio.run(serve())
