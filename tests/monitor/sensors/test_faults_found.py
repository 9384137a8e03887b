"""Each fault is named on the part that has it, soon, and with its time in doubt."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from shm_daemon.monitor.journal import Journal, JournalScope
from shm_daemon.monitor.sensors.references import References
from shm_simulators import sea
from shm_simulators.faults import OF_LINE, OF_SCREW, Fault, Faulty
from tests.support.sensor_trials import Trial
from tests.support.streams import PTO_TOPIC, START, TOPIC

FAULTS = OF_SCREW | {
    "flipped": Fault(force_gain=-1),
    "frozen": Fault(force_gain=0, force_offset=7e4),
    "lbf-as-n": Fault(force_gain=1 / 4.448),
    "rev-s-as-rpm": Fault(speed_gain=1 / 60),
    "speed-offset": Fault(speed_offset=1.5),
    "force-noise": Fault(force_noise=6e4),
    "small-spike": Fault(force_gain=0, force_offset=1.5e6, seconds=0),
}
WORDS = {
    "zero-speed": "stuck speed sensor",
    "constant-speed": "stuck speed sensor",
    "kn-as-n": "kN sent as N",
    "dead-cell": "dead load cell",
    "half-gain": "wrong gain",
    "rad-s-as-rpm": "rad/s sent as rpm",
    "offset": "an offset",
    "clipping": "stops at 140 kN",
    "late-force": "later against the speed",
    "n-as-kn": "N sent as kN",
    "burst": "reached 15,000 kN",
    "spike": "reached -9,999 kN",
    "position-noise": "noise in a position",
    "flipped": "flipped sign",
    "frozen": "frozen sensor",
    "lbf-as-n": "lbf sent as N",
    "rev-s-as-rpm": "rev/s sent as rpm",
    "speed-offset": "speed's mean",
    "force-noise": "force has noise",
    "small-spike": "reached 1,500 kN",
}
LONE = ("constant-speed", "kn-as-n", "dead-cell", "n-as-kn", "burst", "spike", "position-noise", "frozen")
BOTH = ("current_a", "power_w")


def only(trial, name, words):
    assert list(trial.faults()) == list(trial.doubted) == [name]
    assert words in trial.faults()[name]


@pytest.mark.slow
@pytest.mark.parametrize(("screws", "onset"), [("1234", 0), ("1234", 12.5), ("12", 12.5)])
@pytest.mark.parametrize("fault", WORDS)
def test_a_screw_among_others(fault, screws, onset):
    row = list(WORDS).index(fault) % 2
    trial, name = Trial(FAULTS[fault], screws, onset, row).run(int(onset) + 9), f"screw/{row + 1}"
    only(trial, name, WORDS[fault])
    ((start, end),) = trial.suspect(name)
    assert onset - 2 <= start <= onset + 2 * (fault == "clipping")  # That takes a large wave to show.
    assert end == (int(onset) + 1 if FAULTS[fault].seconds < 60 else trial.minutes)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "onset", "signals"),
    [
        *((fault, onset, ()) for fault in LONE for onset in (0, 12)),
        *((fault, 12, ()) for fault in ("rad-s-as-rpm", "rev-s-as-rpm", "late-force", "flipped")),
        ("half-gain", 40, ("current_a",)),
        ("offset", 40, ("current_a",)),
        ("zero-speed", 40, ("power_w",)),
        ("rad-s-as-rpm", 0, ("power_w",)),
    ],
)
def test_a_lone_screw(fault, onset, signals):
    trial = Trial(FAULTS[fault], "1", onset, signals=signals, batch=5 if signals else 60).run(onset + 9)
    only(trial, "screw/1", WORDS[fault])


@pytest.mark.parametrize("fault", ["kn-as-n", "rad-s-as-rpm", "spike", "burst"])
def test_a_ptos_total_puts_all_its_screws_in_doubt(fault):
    trial = Trial()
    model = Faulty(trial.sound, FAULTS[fault], 12 * 60)
    for minute in range(20):
        response = model.advance(300)
        force = np.where(abs(response.force[0]) > 9e6, response.force[0], 4 * response.force[0])
        body = {"force_n": force.tolist(), "speed_rps": response.speed_of(0).tolist()}
        trial.rig.send(body | {"time": START + 60 * minute, "sample_rate_hz": 5}, topic=PTO_TOPIC)
    assert len(trial.faults()) == len(trial.doubted) == 4


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (OF_LINE["spike"], "32,767 kN, which would break the part"),
        (Fault(force_gain=0, force_offset=-9999e3, seconds=0), "-9,999 kN in one step"),
        (OF_LINE["kn-as-n"], "kN sent as N"),
        (OF_LINE["n-as-kn"], "N sent as kN"),
        (OF_LINE["dead-cell"], "dead sensor"),
        (FAULTS["frozen"], "frozen"),
        (Fault(force_gain=0.1, force_offset=9e5), "usual in waves of 2.2 m"),
    ],
)
def test_a_mooring_line(fault, words):
    only(Trial(fault, "", 12, rate=2).run(20), "channel/line-1", words)


@cache
def long_term_rate(fault):
    """After an hour of sound samples, and two with the fault."""
    return Trial(FAULTS.get(fault), onset=60, batch=600).run(180).part().balance().rate


@pytest.mark.slow
@pytest.mark.parametrize("fault", [name for name in WORDS if name in OF_SCREW])
def test_the_long_term_rate_stays_near_that_of_a_healthy_twin(fault):
    assert long_term_rate(fault) / long_term_rate(None) == pytest.approx(1, abs=0.15)


def test_a_position_with_noise_at_a_kilohertz():
    trial, random = Trial(screws="1", rate=1000), np.random.default_rng(0)
    response = trial.sound.advance(240_000)
    position = np.cumsum(response.speed) * 0.12 / 1000 + random.normal(0, 1e-4, 240_000)
    for low in range(0, 240_000, 60_000):
        body = {"force_n": response.force[0][low:][:60_000].tolist(), "position_m": position[low:][:60_000].tolist()}
        assert trial.rig.send(body | {"time": START + low / 1000, "sample_rate_hz": 1000}, topic=TOPIC) is None
    only(trial, "screw/1", "noise in a position")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "screws", "signals"),
    [("half-gain", "1234", ()), ("offset", "12", ()), ("half-gain", "1", BOTH)],
)
def test_no_reference_follows_a_fault_that_creeps_in_over_days(fault, screws, signals):
    creeping = replace(FAULTS[fault], creep=2 * 86400)
    trial = Trial(creeping, screws, 60, rate=1, batch=60 if signals else 600, signals=signals)
    while not trial.run(60).faults():
        assert trial.minutes < 2 * 1440
    only(trial, "screw/1", WORDS[fault])
    # Doubt goes back to when less than half of what it took to raise the alarm had crept in.
    assert 60 <= trial.suspect()[0][0] < 60 + (trial.minutes - 60) / 2


def test_two_screws_with_the_same_fault_leave_the_sound_pair_alone():
    trial = Trial(FAULTS["half-gain"])
    trial.model = Faulty(trial.model, FAULTS["half-gain"], 15 * 60, row=2)
    assert sorted(trial.run(25).faults()) == ["screw/1", "screw/3"]


@pytest.mark.parametrize(
    ("fault", "signals"), [("kn-as-n", ()), ("half-gain", ("current_a",)), ("zero-speed", ("power_w",))]
)
def test_a_fault_of_all_screws_at_once(fault, signals):
    trial = Trial(signals=signals)
    for row in range(4):
        trial.model = Faulty(trial.model, FAULTS[fault], 2400, row)
    assert [WORDS[fault] in text for text in trial.run(49).faults().values()] == [True] * 4


def test_two_screws_that_never_agreed_say_so():
    assert "check the neighbours too" in Trial(FAULTS["half-gain"], "12", 0).run(5).faults()["screw/1"]


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["half-gain", "zero-speed", "frozen", "clipping"])
def test_the_alarm_and_the_doubt_end_when_the_sensor_is_sound_again(fault):
    trial = Trial(replace(FAULTS[fault], seconds=3 * 3600), rate=2, batch=600).run(190)
    assert list(trial.faults(active=True)) == ["screw/1"]
    assert trial.run(60).faults(active=True) == {}
    ((start, end),) = trial.suspect()
    assert (13 <= start <= 15, 195 <= end <= (225 if fault == "clipping" else 196)) == (True, True)


def test_doubt_goes_on_through_a_calm():
    trial = Trial(FAULTS["half-gain"], weather=lambda seconds: sea.SeaState(2.25 * (seconds < 1500), 9)).run(60)
    assert (list(trial.faults(active=True)), trial.suspect()) == (["screw/1"], [(14, 60)])


def test_a_spike_stays_in_the_list_until_it_is_acknowledged():
    trial = Trial(FAULTS["spike"], onset=2, batch=1200).run(20)
    assert trial.rig.alarms()["sensor_fault"]["state"] == "returned"
    trial.rig.acknowledge("sensor_fault")
    assert trial.faults() == {}


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["half-gain", "constant-speed", "frozen", "offset"])
@pytest.mark.parametrize("screws", ["1234", "12"])
def test_what_an_engineer_accepts_is_the_new_normal(fault, screws):
    trial = Trial(FAULTS[fault], screws).run(25)
    trial.part().sensors.accept()
    trial.restart().run(30)
    assert (trial.faults(active=True), trial.suspect(), list(trial.doubted)) == ({}, [(14, 25)], ["screw/1"])


def test_a_fault_after_an_accepted_one_is_found():
    trial = Trial(FAULTS["half-gain"])
    trial.model = Faulty(trial.model, Fault(force_gain=0.8), 45 * 60)
    trial.run(25).part().sensors.accept()
    assert "0.80 of" in trial.run(25).faults(active=True)["screw/1"]


def test_a_new_screw_may_take_another_share_but_does_not_mend_its_sensor():
    trial = Trial(Fault(force_gain=0.8), onset=20).run(20)
    trial.rig.replace("new", START + 1200)
    assert trial.run(20).faults() == {}
    trial = Trial(Fault(force_gain=0.8), onset=15).run(20)
    trial.rig.replace("new", START + 1200)
    assert list(trial.run(20).faults(active=True)) == ["screw/1"]


def test_a_fault_is_not_learnt_however_long_it_lasts():
    trial = Trial(FAULTS["rad-s-as-rpm"], "1", rate=2, batch=600).run(300)
    assert (list(trial.faults(active=True)), trial.suspect()) == (["screw/1"], [(14, 300)])


def test_noise_that_is_no_fault_does_not_keep_the_shares_from_being_learnt():
    trial = Trial(Fault(force_gain=0.85), onset=200, row=3, batch=600, speed_noise=0.3)
    assert list(trial.run(210).faults()) == ["screw/4"]
    assert trial.part().sensors._state.lessons > 150


def test_a_reference_stands_once_it_is_learnt():
    references = References(JournalScope(Journal(), "wec", "screw/1"))
    for minute in range(1000):
        references.expect("share")
        references.offer("share", float(minute >= 200))
        references.conclude(learn=True)
    assert references.expect("share") == (0, 0)


def test_undoing_a_confirmation_brings_the_doubt_back():
    trial = Trial(Fault(force_gain=0.8), onset=20).run(30)
    made = trial.rig.correct("confirm", 0, 1800)
    assert trial.run(15).faults(active=True) == {}
    trial.restart().rig.undo(made.id)
    assert (list(trial.restart().run(5).faults(active=True)), trial.suspect()) == (["screw/1"], [(19, 50)])
