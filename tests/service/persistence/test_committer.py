"""The committer between a real monitor and stand-ins for the disk and the connection."""

import asyncio
import json
from types import SimpleNamespace

from shm_daemon.service.daemon import cancel_all
from shm_daemon.service.persistence.committer import Committer
from tests.support.rig import Rig
from tests.support.streams import steady


class Connection:
    def __init__(self):
        self.paused, self.acknowledged = False, []
        self.acknowledge = self.acknowledged.extend

    def pause(self):
        self.paused = True

    def resume(self):
        self.paused = False


def disk(commit):
    async def reopen():
        pass

    return SimpleNamespace(failure=None, restored=None, commit=commit, reopen=reopen)


def test_one_transaction_has_all_that_it_acknowledges_though_it_is_taken_in_portions():
    rig, connection, commits = Rig(count=40, screws="1234", large=True), Connection(), []
    screws = [(f"wec-{wec:02d}", f"screw/{screw}") for wec in range(1, 41) for screw in "1234"]
    messages = [(screw, 0) for screw in screws] + [(screws[0], 1), (screws[0], 2)]  # Only the last two wait.

    async def commit(changes):
        commits.append((changes, len(connection.acknowledged)))

    async def story():
        committer = Committer(rig.farm, disk(commit), lambda: None)
        for number, ((wec, screw), second) in enumerate(messages):
            payload = json.dumps(steady(1, start=second)).encode()
            rig.farm.receive(f"shm/v1/{wec}/{screw}/samples", payload, rig.now)
            committer.received(connection, number)
        await committer.commit()

    asyncio.run(story())
    ((changes, acknowledged_before),) = commits
    assert {key[:2] for key in changes.records if key.kind == "state"} == set(screws)
    assert (len(changes.lines), acknowledged_before, connection.acknowledged) == (162, 0, list(range(162)))


def test_a_broker_that_sends_beyond_the_window_is_not_read_until_the_commit_is_through():
    connection, while_writing = Connection(), []

    async def story():
        async def commit(changes):
            committer.received(connection, 1)
            while_writing.append(connection.paused)

        committer = Committer(Rig().farm, disk(commit), lambda: None)
        for number in range(1, 65_535):
            committer.received(connection, number)
        assert not connection.paused
        await committer.commit()

    asyncio.run(story())
    assert (while_writing, connection.paused) == ([True], False)


def test_messages_that_a_failed_commit_left_to_the_broker_call_for_no_more_commits():
    attempts = []

    async def commit(changes):
        attempts.append(changes)
        if len(attempts) == 1:
            raise OSError("the disk is full")

    async def story():
        committer, connection = Committer(Rig().farm, disk(commit), lambda: None), Connection()
        for number in range(1, 40_000):
            committer.received(connection, number)
        assert not await committer.commit()
        task = asyncio.create_task(committer.run())
        for _ in range(100):
            await asyncio.sleep(0)
        await cancel_all([task])

    asyncio.run(story())
    assert len(attempts) == 2


def test_a_failed_read_that_the_next_commit_mends_leaves_no_message_unacknowledged():
    """The link never hears of that failure, so it keeps its connection."""
    connection = Connection()

    async def commit(changes):
        pass

    async def story():
        committer = Committer(Rig().farm, storage := disk(commit), lambda: None)
        committer.received(connection, 1)
        storage.failure = "disk I/O error"
        assert await committer.commit()

    asyncio.run(story())
    assert connection.acknowledged == [1]
