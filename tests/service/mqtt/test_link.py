"""The link alone, in this process, where a test can be its handler and read its state."""

import asyncio
import contextlib
import threading
import time
from types import SimpleNamespace

import pytest

from shm_daemon.config.connections import MqttSettings
from shm_daemon.monitor.journal import Journal
from shm_daemon.service.daemon import cancel_all
from shm_daemon.service.mqtt import link as link_module
from shm_daemon.service.mqtt.link import BrokerLink
from shm_daemon.service.mqtt.subscriptions import Subscriptions
from tests.support.mock_broker import MockBroker
from tests.support.waiting import until


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(link_module, "_BACKOFF_SECONDS", (0.01, 0.05))


@contextlib.contextmanager
def linked(broker, handle=lambda message: None, acknowledging=True, **settings):
    seen = SimpleNamespace(payloads=[], skipped=[], errors=[])

    def acknowledge(client, message):
        client.acknowledge([message.packet_id])

    def receive(client, message):
        handle(message)
        seen.payloads.append(message.payload)
        if acknowledging:
            acknowledge(client, message)

    async def run():
        seen.link = BrokerLink(
            MqttSettings(url=broker.url, **settings),
            "me",
            Subscriptions(Journal(), ["t"]),
            on_message=receive,
            on_watched=receive,
            on_ignored=acknowledge,
            on_skipped=lambda message, why: seen.skipped.append((message.payload, why)),
            on_change=lambda connected: None,
        )
        task = asyncio.create_task(seen.link.run())
        await asyncio.to_thread(stop.wait)
        await cancel_all([task])

    stop = threading.Event()
    thread = threading.Thread(target=asyncio.run, args=(run(),))
    thread.start()
    try:
        until(lambda: hasattr(seen, "link") and seen.link.connections)
        yield seen
    finally:
        stop.set()
        thread.join()


def test_a_message_that_the_handler_always_fails_on_is_given_up():
    with MockBroker() as broker, linked(broker, lambda message: 1 / int(message.payload)) as seen:
        broker.publish("t", [b"1", b"0", b"2"])
        until(lambda: not broker.queue, "all to be acknowledged")
        ((payload, why),) = seen.skipped
        assert (payload, "ZeroDivisionError" in why, set(seen.payloads)) == (b"0", True, {b"1", b"2"})
        assert broker.connections == 4


def test_a_message_that_outlasts_the_keepalive_is_given_up_and_not_the_ones_behind_it(monkeypatch):
    delays = []
    monkeypatch.setattr(asyncio.BaseEventLoop, "time", lambda loop: time.monotonic() + sum(delays))
    with MockBroker() as broker:

        def handle(message):
            if message.payload == b"slow":
                broker.disconnect(0x8D)
                delays.append(21)

        with linked(broker, handle) as seen:
            broker.publish("t", [b"slow", b"next"])
            until(lambda: not broker.queue, "all to be acknowledged")
            assert ([payload for payload, _ in seen.skipped], seen.payloads[-1]) == ([b"slow"], b"next")


def test_the_brokers_reason_is_kept_and_no_other_client_is_blamed(caplog, monkeypatch):
    with MockBroker() as broker, linked(broker) as seen:
        for count in range(2, 7):
            broker.disconnect(0x96, "slow down")
            until(lambda count=count: seen.link.connections == count)
        assert (seen.link.error, "client id" in caplog.text) == (None, False)
        monkeypatch.setattr(link_module, "_BACKOFF_SECONDS", (60, 60))
        monkeypatch.setattr(link_module, "_STABLE_SECONDS", 0)
        broker.disconnect(0x8E)
        assert until(lambda: seen.link.error) == "it ended the connection (Session taken over)"
    assert "it ended the connection (Message rate too high: 'slow down')" in caplog.text
    assert "gave our session away" in caplog.text


@pytest.mark.slow
def test_the_brokers_shorter_keepalive_is_kept():
    with MockBroker(keepalive=1) as broker, linked(broker, keepalive="1 h"):
        until(lambda: broker.pings, "a ping")


def test_a_broker_that_refuses_our_messages_is_quoted(caplog):
    with MockBroker() as broker:
        broker.puback_code = 0x87
        with linked(broker):
            until(lambda: "refused our message on 'shm/v1/daemon/me/presence' (Not authorized)" in caplog.text)


@pytest.mark.parametrize("closing", [False, True], ids=["open", "closing"])
def test_an_alarm_passes_many_acknowledgements_and_none_of_them_is_lost(closing):
    left_at_alarm = []

    class Published(list):
        def append(self, message):
            left_at_alarm.append(len(broker.queue))

    def handle(message):
        if message.payload == b"last":
            seen.link.client.acknowledge(list(range(1, message.packet_id)))
            seen.link.send("alarm", b"")

    with MockBroker() as broker:
        with linked(broker, handle, acknowledging=False) as seen:
            until(lambda: broker.published, "the daemon's presence")
            broker.published = Published()
            broker.publish("t", [b"1"] * 5000 + [b"last"])
            until(lambda: left_at_alarm and (closing or len(broker.queue) == 1))
        until(lambda: len(broker.queue) == 1, "all but the last to be acknowledged")
    assert left_at_alarm[0] > 4000
