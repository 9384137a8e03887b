"""`make schedules` is the long run."""

import os

import pytest

from tests.support import schedules
from tests.support.rig import Rig, tick
from tests.support.streams import START, exactly

COUNT = int(os.environ.get("SHM_SCHEDULES", "400"))


def play(schedule):
    wall, large = START + (0 if schedule.live else 400 * 86400), len(schedule.events) % 2 == 0
    rig = Rig(source=schedule.sources, influxdb=None, wall=wall, large=large)
    unacknowledged = []
    for event in schedule.events:
        if event == "commit":
            rig.commit()
            unacknowledged = []
        elif event == "crash":
            rig.crash()
            for message in unacknowledged:
                rig.send(message.payload, topic=message.topic)
        else:
            while schedule.live and rig.elapsed + 1 <= event.due:
                rig.elapsed = rig.elapsed // 1 + 1
                tick(rig.farm, rig.now)
            rig.elapsed = max(rig.elapsed, event.due * schedule.live)
            rig.send(event.payload, topic=event.topic)
            unacknowledged.append(event)
    for _ in range(2):  # Sparkplug waits for a lost message, and then the aligner for the next.
        rig.wait(21)
    rig.commit()
    return rig


@pytest.mark.slow
@pytest.mark.parametrize("mode", schedules.MODES)
def test_outages_wrong_stamps_repeats_and_crashes_cost_only_their_own_samples(mode):
    wrong = []
    for seed in range(schedules.MODES.index(mode), COUNT, len(schedules.MODES)):
        rig = play(schedule := schedules.make(seed))
        totals = rig.farm.wecs["wec-01"].screws[0].ledger.totals
        found = (totals.wear.value, totals.seconds.value, "clock" in rig.alarms())
        expected = (exactly(schedule.pseudo_damage, 1e-9), exactly(schedule.observed, 1e-9), schedule.misdated)
        if found != expected:
            wrong.append((seed, found, expected))
    assert not wrong, f"{len(wrong)} schedules, the first being {wrong[:9]}"


@pytest.mark.parametrize("seed", [8339, 60699, 89275])
def test_a_short_outage_does_not_make_a_repeated_wrong_stamp_believable(seed):
    totals = play(schedule := schedules.make(seed)).farm.wecs["wec-01"].screws[0].ledger.totals
    assert totals.wear.value == exactly(schedule.pseudo_damage, 1e-9)
