import math
from collections import Counter

import numpy as np
import pytest
import rainflow as reference
from hypothesis import given
from hypothesis import strategies as st

from shm_daemon.fatigue import count_cycles, rainflow
from shm_daemon.fatigue.sn_curves import CATALOGUE
from tests.support.streams import exactly

ASTM = [-2, 1, -3, 5, -1, 3, -4, 4, -2]


def counts(ranges, weights):
    found = Counter()
    for size, weight in zip(ranges, weights, strict=True):
        found[size] += weight
    return {size: count for size, count in found.items() if size}


def in_blocks(blocks):
    residue, closed = rainflow.NO_RESIDUE, []
    for block in blocks:
        residue, ranges, _ = rainflow.close_cycles(residue, np.array(block, dtype=float))
        closed += ranges.tolist()
    halves = rainflow.half_cycles(residue)[0].tolist()
    return counts(closed + halves, [1] * len(closed) + [0.5] * len(halves)), residue


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (ASTM, {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}),
        (np.array(ASTM, dtype=np.int32) * 100_000, {3e5: 0.5, 4e5: 1.5, 6e5: 0.5, 8e5: 1, 9e5: 0.5}),
        ([1, 2, 3], {2: 0.5}),
        ([5, 5, 5, 5], {}),
        ([0, 2, 2, 4, 4, 0], {4: 1}),
        ([0, 10, 4], {10: 0.5, 6: 0.5}),
        ([], {}),
    ],
)
def test_cases_from_the_field(values, expected):
    cycles = count_cycles(values)
    assert counts(cycles.ranges, cycles.counts) == expected


def test_a_cycle_that_spans_two_blocks():
    assert in_blocks([[0, 6, 4], [10, 0]])[0] == {2: 1, 10: 1}


@pytest.mark.parametrize("block", [[5] * 100, [0, 1] * 50], ids=["constant", "steady"])
def test_the_residue_does_not_grow(block):
    assert len(in_blocks([block] * 100)[1]) <= 3


def test_a_missing_value_is_never_a_silent_zero():
    with pytest.raises(ValueError, match="value number 3 is missing"):
        count_cycles([0, 5, math.nan, -5, 0])


@given(st.lists(st.integers(-6, 6) | st.integers(-1000, 1000), min_size=3, max_size=80), st.data())
def test_any_split_agrees_with_the_rainflow_package(values, data):
    cuts = sorted(data.draw(st.lists(st.integers(0, len(values)), max_size=8)))
    expected = {size: count for size, count in reference.count_cycles(values) if size}
    blocks = np.split(np.array(values, dtype=float), cuts)
    assert in_blocks(blocks)[0] == expected
    apart = [rainflow.close_cycles(rainflow.NO_RESIDUE, block) for block in blocks]
    closed = [size for _, ranges, _ in apart for size in ranges]
    assert Counter(in_blocks([residue for residue, _, _ in apart])[0]) + Counter(closed) == Counter(expected)


def test_a_long_record_and_the_moordyn_one_agree_with_the_rainflow_package(data):
    for values in (
        np.random.default_rng(0).normal(size=20_000).round(2),
        np.loadtxt(data / "mooring/Test.MD.out", skiprows=2)[:, 2],
    ):
        cycles = count_cycles(values)
        ours = counts(zip(cycles.ranges, cycles.means, strict=True), cycles.counts)
        theirs = list(reference.extract_cycles(values))
        assert ours == counts([cycle[:2] for cycle in theirs], [cycle[2] for cycle in theirs])


@pytest.mark.parametrize("step", [1, 2**-3, 2**-40], ids=["mostly ties", "some ties", "no ties"])
@pytest.mark.parametrize("blocks", [1, 30, 700])
def test_weighing_while_counting_agrees_with_the_rainflow_package(step, blocks):
    noise = step * np.random.default_rng(blocks).normal(0, 2 / step, 9000).round()
    values = np.concatenate((np.full(5000, 9.0), noise))  # A flat start, longer than the kernel takes at once.
    weighing = np.array(rainflow.Weighing(slope=3, bin_width=0.25))
    residue, histogram, wear = rainflow.NO_RESIDUE, rainflow.new_histogram(), 0.0
    for block in np.array_split(values, blocks):
        residue, sums = rainflow.close_and_weigh(residue, block, weighing, histogram)
        wear += sums[1]
    wear += rainflow.weigh(*rainflow.half_cycles(residue), 0.5, weighing, histogram)[1]

    ranges, means, weights, _, _ = np.array(list(reference.extract_cycles(values))).T
    edges = [*np.arange(64) * 0.25, math.inf], np.arange(-16, 17)
    assert wear == exactly(math.fsum(weights * ranges**3))
    assert histogram.tolist() == np.histogram2d(ranges, means, edges, weights=weights)[0].tolist()


@pytest.mark.parametrize(("name", "knee"), [("d-air", 52.60), ("d-cp", 83.37)])
def test_curve_d_changes_slope_where_its_lines_cross(name, knee):
    curve = CATALOGUE[f"dnv-c203-2016-{name}"]
    assert (curve.knee, curve.thickness_factor(0.075)) == (
        pytest.approx(knee, abs=0.005),
        pytest.approx(1.2457, abs=5e-5),
    )
    assert curve.damage([200, 20]) == exactly([200**3 / 10**curve.log_k, 20**5 / 10**15.606])


@pytest.mark.parametrize("name", [name for name, curve in CATALOGUE.items() if curve.knee])
def test_every_knee_lies_at_the_standards_number_of_cycles(name):
    expected = 1e7 if name.endswith("air") else 1.8e6 if "-t-" in name else 1e6
    assert 1 / CATALOGUE[name].damage(CATALOGUE[name].knee) == exactly(expected, 0.03)
