import asyncio
from types import SimpleNamespace

from shm_daemon.service.web import reuse


def test_viewers_share_a_costly_result_until_it_is_too_old_or_an_operator_has_acted(monkeypatch):
    clock, runs = SimpleNamespace(seconds=0.0), []
    monkeypatch.setattr(reuse, "time", SimpleNamespace(monotonic=lambda: clock.seconds))

    async def work():
        await asyncio.sleep(0)
        clock.seconds += 0.5
        runs.append(1)
        return len(runs)

    async def ask():
        result = reuse.ReusedResult(work, 4.0)
        assert await asyncio.gather(result.get(), result.get()) == [1, 1]
        clock.seconds += 3.9
        assert await result.get() == 1
        clock.seconds += 0.2
        assert (await result.get(), await result.get(fresh=True)) == (2, 3)

    asyncio.run(ask())
