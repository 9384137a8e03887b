import math

import numpy as np
import pytest

from shm_daemon.assess.studies.missing_seas import missing_seas
from shm_daemon.assess.studies.simulation import simulate
from shm_daemon.assess.studies.study import assess
from shm_daemon.assess.workers import here
from shm_daemon.config.loading import load_study
from shm_daemon.fatigue.site.sea_states import SeaMatrix
from tests.support.daemon import command
from tests.support.streams import exactly

YEAR = 365 * 86400
SITE = {1: 52, 2: 30, 3: 10, 4: 3.325, 5: 4.675}  # Per cent by Hs. The two highest seas do 59 % of the damage.


@pytest.fixture
def study(tmp_path):
    """Four normal screws under a force in proportion to Hs, which last 2.27 years at SITE."""

    def write(heights, design_life="5 y", site=SITE, kilonewtons=201.72):
        (tmp_path / "site.csv").write_text("Hs\\Tp,8\n" + "".join(f"{hs},{share}\n" for hs, share in site.items()))
        for hs in heights:
            rows = "".join(f"{second},{kilonewtons * hs},480\n" for second in range(2))
            (tmp_path / f"{hs}.csv").write_text(f"t,force_kn,speed_rpm\n{rows}")
        responses = ", ".join(f'{{ hs = {hs}, tp = 8, file = "{hs}.csv" }}' for hs in heights)
        (tmp_path / "study.toml").write_text(
            'site = { scatter_diagram = "site.csv", unit = "percent" }\nball_screw = "infinitywec-full-normal"\n'
            f'screws = 4\ndesign_life = "{design_life}"\n[[variant]]\nname = "a"\nresponse = [{responses}]'
        )
        return tmp_path / "study.toml"

    return write


def judged(path):
    return assess(load_study(path), simulate, here).result["variants"][0]


def test_no_verdict_while_the_seas_that_do_most_damage_have_no_response(study):
    whole, partial = judged(study([1, 2, 3, 4, 5])), judged(study([1, 2, 3]))
    assert (whole["life_seconds"] / YEAR, whole["meets_design_life"]) == (exactly(2.27, 1e-3), False)
    assert (whole["missing_sea_states"], whole["cautious_life_seconds"]) == ([], whole["life_seconds"])
    assert (partial["life_seconds"] / YEAR, partial["meets_design_life"]) == (exactly(5.49, 1e-3), None)
    assert [(sea["hs_m"], sea["tp_s"]) for sea in partial["missing_sea_states"]] == [(5, 8), (4, 8)]
    # In units of the damage at 1 m: 562 is known, and 27 at 3 m grows with Hs to the eighth.
    cautious = 562 + 27 * (3.325 * (4 / 3) ** 8 + 4.675 * (5 / 3) ** 8)
    assert partial["cautious_life_seconds"] / YEAR == exactly(5.49 * 562 / cautious, 1e-3)


@pytest.mark.slow
def test_the_table_and_the_report_cannot_tell_either_and_name_the_seas_in_order(study, tmp_path):
    shown = command("assess", study([1, 2, 3]), "--report", tmp_path / "study.html")
    print(shown.stderr, shown.stdout)
    page = (tmp_path / "study.html").read_text()
    for text in (shown.stderr + shown.stdout, page):
        assert "a: CANNOT TELL whether" in text
        assert "which meets" not in text
        assert "First add a response for Hs 5 m, Tp 8 s" in text
        assert "the total that the 4 screws share" in text
        table = text[text.index("To add to a") :]
        assert table.index("Hs 5 m") < table.index("Hs 4 m")
    assert 'id="verdict" class=""' in page


@pytest.mark.parametrize(
    ("heights", "design_life", "site", "meets"),
    [
        pytest.param([1, 2, 3], "6 y", SITE, False, id="it fails on what it has"),
        pytest.param([2, 3, 4, 5], "1.5 y", SITE, True, id="half the year is missing, but calm"),
        pytest.param([1, 2, 3], "5 y", {1: 59.95, 2: 30, 3: 10, 9: 0.05}, None, id="four hours of storm are missing"),
        pytest.param([1, 2, 3], "5 y", {1: 59.995, 2: 30, 3: 10, 14: 0.005}, None, id="half an hour is missing"),
        pytest.param([1, 2, 3], "0.3 y", SITE, True, id="the margin covers the storms"),
        pytest.param([1, 2, 3], "5 y", {1: 52, 2: 30, 3: 10}, None, id="the diagram leaves out the storms"),
        pytest.param([1, 2, 3], "5 y", {1: 59.9, 2: 30, 3: 10}, True, id="the diagram is rounded"),
    ],
)
def test_the_verdict_goes_by_the_missing_damage_and_not_the_missing_time(study, heights, design_life, site, meets):
    assert judged(study(heights, design_life, site))["meets_design_life"] is meets


def test_responses_with_no_damage_bound_nothing(study):
    shown = command("assess", path := study([1, 2], kilonewtons=0)).stdout
    assert ("CANNOT TELL" in shown, "nothing bounds its damage" in shown) == (True, True)
    assert [sea["cautious_annual_damage"] for sea in judged(path)["missing_sea_states"]] == [None] * 3


@pytest.mark.slow
@pytest.mark.parametrize(
    "load",
    [
        pytest.param(lambda hs: hs, id="linear"),
        pytest.param(lambda hs: np.minimum(hs, 2.5), id="saturates"),
        pytest.param(lambda hs: hs * (hs > 1.2), id="idles"),
        pytest.param(lambda hs: hs + hs**2, id="stiffens"),
        pytest.param(lambda hs: hs * (hs < 5), id="parks"),
    ],
)
def test_the_estimate_is_no_less_than_the_truth_whichever_responses_are_missing(load):
    hs, tp, random = np.arange(0.5, 7), np.arange(5.0, 14, 2), np.random.default_rng(0)
    truth = (load(hs)[:, None] / (1 + (tp / 8 - 1) ** 2)) ** 3 / tp
    hours = np.exp(-hs[:, None] - (tp / 3 - 3) ** 2)
    hours *= 8760 / hours.sum()
    for _ in range(200):
        known = (random.random(truth.shape) < random.uniform(0.2, 0.9)) & (hs < random.uniform(2, 8))[:, None]
        known[1, 2] = True
        seas = missing_seas(SeaMatrix(hs, tp, hours), np.where(known, truth, math.nan), 3)
        assert len(seas) == (~known).sum()
        assert sum(sea.damage for sea in seas) >= (hours * truth)[~known].sum()


def test_growth_that_is_steeper_than_assumed_is_carried_on():
    hours = SeaMatrix(np.array([1.0, 2, 4]), np.array([8.0]), np.array([[8000.0], [750], [10]]))
    (sea,) = missing_seas(hours, np.array([[1], [1000], [math.nan]]), 3)
    assert sea.damage == exactly(10 * 1e6)


def test_a_storm_in_which_the_device_parks_does_not_bound_the_seas_below_it():
    hours = SeaMatrix(np.array([1.0, 3, 6]), np.array([8.0]), np.array([[8000.0], [750], [10]]))
    (sea,) = missing_seas(hours, np.array([[1], [math.nan], [0]]), 4)
    assert sea.damage == exactly(750 * 3**4)


@pytest.mark.parametrize(("years", "meets"), [(4, True), (5, None), (36, False)])
def test_a_channel_is_judged_by_its_curves_slope(tmp_path, years, meets):
    """A cycle of 10 MPa a second lasts 31.7 years. The missing tenth of the year may do 2^6 times that damage."""
    (tmp_path / "site.csv").write_text("Hs\\Tp,8\n1,90\n2,10\n")
    (tmp_path / "weld.csv").write_text("stress_mpa\n" + "0\n10\n" * 500)
    (tmp_path / "study.toml").write_text(
        f'site = {{ scatter_diagram = "site.csv", unit = "percent" }}\ndesign_life = "{years} y"\n'
        'channel = { unit = "MPa", sn_curve = { slope = 3, log_k = 12 } }\n[[variant]]\nname = "a"\n'
        'response = [{ hs = 1, tp = 8, file = "weld.csv", sample_rate = "2 Hz" }]'
    )
    found = judged(tmp_path / "study.toml")
    assert found["cautious_life_seconds"] == exactly(1e9 / (0.9 + 0.1 * 2**6), 2e-3)
    assert found["meets_design_life"] is meets
