import asyncio
import json
import threading

import pytest

from shm_daemon.monitor.journal import Key
from tests.support.notifying import NotifyingRig
from tests.support.proxies import http_server


@pytest.fixture
def services():
    """Apprise's URLs for some paths, of which "broken" fails; and the titles that a path was offered."""
    with http_server(lambda call: (503 if "broken" in call.path else 200, "")) as (url, calls):
        yield (
            lambda *paths, between=" ": between.join(f"{url.replace('http', 'json')}/{path}" for path in paths),
            lambda path: [json.loads(call.body)["title"] for call in calls if call.path == f"/{path}"],
        )


def run_until(rig, condition):
    async def run():
        async with rig.running():
            await rig.until(condition)

    asyncio.run(run())


def waiting(rig):
    return sorted(len(queue.rows) for queue in rig.farm.notices.queues.values())


@pytest.mark.slow
@pytest.mark.parametrize("between", [" ", ",", "; "])
def test_a_broken_url_holds_up_no_other_and_gets_what_it_missed_once_it_is_mended(services, between):
    urls, titles = services
    rig = NotifyingRig(apprise_urls=urls("broken-hunter2", "good", between=between))
    rig.set(1)
    rig.set(1, kind="temperature")
    run_until(rig, lambda: waiting(rig) == [0, 2] and len(titles("broken-hunter2")) >= 2)
    assert (len(titles("good")), rig.notifier.sent, [*rig.notifier.failures]) == (2, {"apprise": 2}, ["apprise"])

    rig.restart(screws="12", notify={"apprise_urls": urls("good", "broken-hunter2")})
    assert (waiting(rig), "hunter2" in repr(rig.stored)) == ([0, 2], False)
    rig.restart(screws="12", notify={"apprise_urls": urls("good", "mended")})
    rig.restart()
    run_until(rig, lambda: waiting(rig) == [0, 0])
    assert (titles("mended"), len(titles("good"))) == (titles("good"), 2)


def test_the_notices_of_a_url_that_is_removed_are_dropped_and_counted(services):
    urls, _ = services
    rig = NotifyingRig(apprise_urls=urls("broken", "good"))
    rig.set(1)
    rig.restart(screws="12", notify={"apprise_urls": urls("good")})
    rig.commit()
    assert (rig.farm.notices.dropped, sum(key.kind.startswith("notice") for key in rig.stored)) == (1, 1)


def test_what_format_1_queued_for_apprise_reaches_each_url_once(services):
    urls, titles = services
    rig = NotifyingRig()
    for number, title in ((10, b"b"), (9, b"a")):
        rig.stored[Key("", "daemon", "notice apprise", number)] = b"\x91\x82\xa5title\xa1%b\xa4text\xa1x" % title
    rig.restart(screws="12", notify={"apprise_urls": urls("one", "two")})
    run_until(rig, lambda: waiting(rig) == [0, 0])
    rig.restart(screws="12", notify={"apprise_urls": urls("one", "two", "three")})
    assert (titles("one"), titles("two"), waiting(rig)) == (["a", "b"], ["a", "b"], [0, 0, 0])


def test_an_alarm_that_comes_while_alertmanager_takes_a_past_one_is_told_too():
    arrived, raised = threading.Event(), threading.Event()

    def answer(call):
        arrived.set()
        assert raised.wait(30)
        return 200, ""

    async def story():
        async with rig.running():
            rig.tell("past", 1)
            await rig.until(arrived.is_set)
            rig.set(1)
            raised.set()
            await rig.until(lambda: len(calls) > 1)

    with http_server(answer) as (url, calls):
        rig = NotifyingRig(alertmanager_url=url)
        asyncio.run(story())
    assert [[alert["labels"].get("again") for alert in json.loads(call.body)] for call in calls[:2]] == [
        [None],
        [None, "1"],
    ]
