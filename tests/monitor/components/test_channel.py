import math
import random

import numpy as np
import pytest
import rainflow

from shm_daemon.config.errors import InputError
from shm_daemon.monitor.views.breakdowns import by_cycle_size
from shm_daemon.monitor.wear.replacements import Replacement
from tests.support.rig import Rig
from tests.support.streams import START, exactly

TOPIC = "shm/v1/wec-01/channel/weld/samples"
WELD = {"id": "weld", "unit": "MPa", "sn_curve": {"slope": 3, "log_k": 12}}


class ChannelRig(Rig):
    def __init__(self, **channel):
        super().__init__(None, screws=(), wec={"channel": [WELD | channel]})

    def values(self, values, start=0, rate=10):
        return self.send({"time": START + start, "sample_rate_hz": rate, "values": list(values)}, topic=TOPIC)

    def channel(self):
        return self.wec()["channels"][0]

    def part(self):
        return self.farm.wecs["wec-01"].channels[0]


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(0, 30, count).tolist()


def expected(values):
    cycles = rainflow.count_cycles(values)
    return sum(count for _, count in cycles), exactly(math.fsum(count * size**3 for size, count in cycles) / 1e12)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_any_batches_in_any_order_with_restarts_give_the_whole_records_cycles(seed):
    generator, values, rig = random.Random(seed), noise(3000, seed), ChannelRig()
    cuts = [(low, low + size) for size in (30, generator.choice([7, 50, 250])) for low in range(0, 3000, size)]
    generator.shuffle(cuts)
    for low, high in cuts:
        rig.values(values[low:high], low / 10)
        if generator.random() < 0.05:
            rig.restart()
    channel = rig.channel()
    assert (channel["cycles"], channel["damage"]) == expected(values)
    assert (channel["samples"], channel["late_segments"]) == (3000, 0)
    assert math.fsum(row.get("damage_increment", 0) for row in rig.database("channel")) == exactly(channel["damage"])
    closed = sum(entry.cycles for entry in by_cycle_size(rig.part()).bins)
    assert closed + (len(rig.part().counter.residues()) - 1) / 2 == channel["cycles"]


def test_data_beyond_the_window_is_a_segment_of_its_own_and_says_so():
    early, late, middle, last = (noise(100, seed) for seed in range(4))
    rig = ChannelRig()
    for values, start in ((early, 0), (middle, 20), (last, 5000), (late[:50], 10), (late[50:], 15)):
        rig.values(values, start)
    damage = sum(
        count * size**3 for part in (early + middle + last, late) for size, count in rainflow.count_cycles(part)
    )
    assert (rig.channel()["damage"], rig.channel()["late_segments"]) == (exactly(damage / 1e12), 1)


def test_a_missing_sample_is_reported_and_is_no_zero():
    rig = ChannelRig()
    rig.values([0, 5, math.nan, -5, 0])
    channel = rig.channel()
    assert (channel["skipped_samples"], channel["unobserved_seconds"]) == (1, pytest.approx(0.1))
    assert channel["damage"] == exactly((125 + 500) / 1e12)


def test_a_glitch_is_set_aside():
    rig = ChannelRig()
    rig.values([0, 10, 1e9, 0])
    assert (rig.channel()["damage"], list(rig.alarms())) == (exactly(1e-9), ["implausible_value"])


def test_a_sine_is_counted_by_its_range_and_gives_its_equivalent_load():
    rig = ChannelRig()
    rig.values((50 * np.cos(np.arange(8001) * math.tau / 80)).tolist())
    channel = rig.channel()
    assert (channel["cycles"], channel["damage"], channel["equivalent_stress_range_mpa"]) == (
        100,
        exactly(1e-4),
        exactly(100),
    )
    assert channel["damage_equivalent_load"] == exactly(
        50, 1e-4
    )  # 100 cycles in 800 s are an eighth of a cycle a second.
    rates = channel["spectral"]["damage_per_second"]
    assert rates["narrow_band"] == exactly(rates["rainflow"] * math.gamma(2.5), 0.01)


def test_the_equivalent_range_of_a_mixed_load():
    rig = ChannelRig()
    rig.values([value for size in [70] + [30] * 2 + [20] * 3 + [10] * 4 for value in (0, size)] + [0])
    assert rig.channel()["equivalent_range"] == pytest.approx(34.8977, abs=5e-5)


def test_a_large_peak_leaves_closed_cycles_and_bins_as_they_were():
    rig = ChannelRig()
    rig.values(noise(5000))
    before = rig.part().counter.histogram()
    rig.values([3000, 0], 500)
    rig.restart()
    change = rig.part().counter.histogram() - before
    assert (change.min(), change.sum() < 12, before.sum() > 1500) == (0, True, True)


@pytest.mark.parametrize(
    ("channel", "load", "damage"),
    [
        (
            {"unit": "kN", "chain_diameter": "100 mm", "sn_curve": "dnv-e301-stud-chain"},
            1000,
            (1e6 / (5000 * math.pi)) ** 3 / 1.2e11,
        ),
        ({"unit": "kN", "area": "2000 mm2", "sn_curve": "dnv-e301-spiral-rope"}, 200, 100**4.8 / 1.7e17),
        ({"unit": "kNm", "section_modulus": "0.001 m3"}, 100, 1e-6),
        ({"unit": "kN", "section_modulus": "0.001 m3", "span": "10 m"}, 120, 1e-6),
        ({"unit": "kN"}, 100, 1e-6),
        ({"unit": "Pa", "stress_concentration": 2, "design_fatigue_factor": 3}, 1e8, 24e-6),
        ({"sn_curve": "dnv-c203-2016-d-air", "thickness": "75 mm"}, 100, (100 * 3**0.2) ** 3 / 10**12.164),
        ({"sn_curve": "dnv-c203-2016-d-air"}, 30, 30**5 / 10**15.606),
        ({"ultimate_strength": "250 MPa"}, 100, 125**3 / 1e12),
        ({"ultimate_strength": "250 MPa"}, -100, 1e-6),
        ({"gate": "101 MPa"}, 100, 0),
    ],
)
def test_one_cycle_from_load_to_damage(channel, load, damage):
    rig = ChannelRig(**channel)
    rig.values([0, load, 0])
    assert rig.channel()["damage"] == exactly(damage)


def test_limits_on_both_sides():
    rig = ChannelRig(unit="kN", limits={"maximum_load": "2 MN", "minimum_load": "100 kN"})
    rig.values([111, 1799])
    assert rig.alarms() == {}
    rig.values([100, 2000], 1)
    assert {alarm["severity"] for alarm in rig.alarms().values()} == {"warning"}
    rig.values([50, 20, 2001], 2)
    found = {kind: (alarm["severity"], alarm["peak"], alarm["limit"]) for kind, alarm in rig.alarms().items()}
    assert found == {"maximum_load": ("critical", 2001e3, 2e6), "minimum_load": ("critical", 20e3, 100e3)}


def test_a_new_part_starts_without_the_old_ones_residue():
    rig = ChannelRig()
    rig.values([0, 100])
    rig.part().replace(Replacement("B", (START + 10) * 10**9), rig.now)
    rig.values([-100, -90], 20)
    assert (rig.channel()["damage"], rig.channel()["cycles"]) == (exactly(0.5e-9), 0.5)


def test_a_new_constant_re_rates_and_a_new_slope_is_refused():
    rig = ChannelRig()
    rig.values([0, 100, 0])
    rig.restart(
        None, screws=(), wec={"channel": [WELD | {"sn_curve": {"slope": 3, "log_k": 11}, "stress_concentration": 2}]}
    )
    assert rig.channel()["damage"] == exactly(8e-5)
    with pytest.raises(InputError, match="slope 3"):
        rig.restart(None, screws=(), wec={"channel": [WELD | {"sn_curve": {"slope": 4, "log_k": 12}}]})


def test_a_ring_down_keeps_its_residue_bounded_and_its_damage():
    values, rig = [(-1) ** i * (100 - i / 200) for i in range(12_000)], ChannelRig()
    for low in range(0, 12_000, 1000):
        rig.values(values[low : low + 1000], low / 10)
    assert (rig.channel()["cycles"], rig.channel()["damage"]) == expected(values)
    assert len(rig.part().counter.residues()) <= 4096
