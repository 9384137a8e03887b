from datetime import UTC, datetime

import numpy as np
import pytest

from shm_daemon.fatigue.site.climate import Climate, MonthlyHours
from shm_daemon.fatigue.site.forecast import long_term_rate
from shm_daemon.fatigue.site.response import rates_in
from shm_daemon.fatigue.site.sea_states import SeaMatrix, Seen
from tests.support import backtest
from tests.support.backtest import DAY, back_test, held, only, width

YEAR = 365.2425 * DAY
HS, TP = np.arange(0.25, 6, 0.5), np.array([8.5])
PLAIN = SeaMatrix(HS, TP, (HS * np.exp(-HS))[:, None])
JANUARY, JULY = (datetime(2027, month, 3, tzinfo=UTC).timestamp() for month in (1, 7))


def seen(law, up_to=6.0, hours=100):
    hs = HS[up_to > HS]
    return Seen(hs, np.full(len(hs), 8.5), np.full(len(hs), 3600.0 * hours), 3600 * hours * law(hs))


def cube(hs):
    return hs**3


def climate(stormy_hours):
    """Each month has 700 hours at 1.25 m, but these hours of each year's January are at 3.25 m."""
    hours = np.zeros((len(stormy_hours), 12, len(HS), 1))
    hours[:, :, 2] = 700
    hours[:, 0, 6, 0] = stormy_hours
    hours[:, 0, 2, 0] -= stormy_hours
    return MonthlyHours(HS, TP, 2000, hours)


def january_band(record):
    return long_term_rate(Climate.of(record), seen(cube), None).band(JANUARY, JANUARY + 25 * DAY)


def test_each_month_wears_at_the_rate_of_its_own_seas():
    forecast = long_term_rate(Climate.of(climate([300, 400])), seen(cube), None)
    winter, summer = (1.25**3 + 3.25**3) / 2, 1.25**3
    assert forecast.rate == pytest.approx(summer + (winter - summer) * 31 / 365.2425)
    assert [forecast.rate * forecast.calendar.intensity(t) for t in (JANUARY, JULY)] == pytest.approx([winter, summer])
    for start, rate in ((JANUARY, winter), (JULY, summer)):
        low, median, high = forecast.band(start, start + 25 * DAY)
        assert low < median < 25 * DAY * rate < high
        assert median == pytest.approx(25 * DAY * rate, rel=0.1)


def test_years_that_differ_widen_the_band():
    alike, unlike = january_band(climate([350] * 10)), january_band(climate([50, 650] * 5))
    assert unlike.high / unlike.low > 2 * alike.high / alike.low


def test_a_missing_or_thin_month_passes_neither_for_calm_nor_for_usual():
    whole, gappy = climate([50, 650] * 10), climate([50, 650] * 10)
    gappy.hours[:8, 0] = 0
    gappy.hours[8:10, 0] /= 100
    assert Climate.of(gappy).values == pytest.approx(Climate.of(whole).values)
    assert january_band(gappy) == pytest.approx(january_band(whole), rel=0.12)
    assert january_band(gappy).high > january_band(whole).high  # since ten years say less than twenty


def test_one_stormy_hour_does_not_stand_for_a_month():
    record = climate([50] * 10)
    record.hours[0, 0] = 0
    without = january_band(record)
    record.hours[0, 0, -1] = 1
    assert january_band(record) == pytest.approx(without, rel=0.05)


def test_the_error_of_a_short_record_does_not_average_out():
    short, long = (long_term_rate(Climate.of(climate([350] * years)), seen(cube), None) for years in (1, 30))
    assert short.band(JULY, JULY + 1000 * YEAR).high > 1.15 * long.band(JULY, JULY + 1000 * YEAR).high


@pytest.mark.parametrize("site", [PLAIN, Climate.of(climate([50, 650, 200]))], ids=["plain", "by month"])
def test_the_band_opens_from_nothing_without_a_jump_and_narrows_as_years_average_out(site):
    forecast = long_term_rate(site, seen(cube), None)
    assert forecast.band(JULY, JULY) == forecast.band(JULY, JULY - DAY) == (0, 0, 0)
    assert forecast.band(JULY, JULY + YEAR - 60) == pytest.approx(forecast.band(JULY, JULY + YEAR + 60), rel=0.02)
    year, century = (forecast.band(JULY, JULY + years * YEAR) for years in (1, 100))
    assert forecast.interval[1] / forecast.interval[0] < century.high / century.low < year.high / year.low
    assert century.median == pytest.approx(100 * YEAR * forecast.rate, rel=0.05)


def test_the_band_holds_our_doubt_about_seas_not_seen():
    known, guessed = (long_term_rate(PLAIN, seen(cube, hs), None).band(JULY, JULY + YEAR) for hs in (6, 2))
    assert guessed.median == pytest.approx(known.median)
    assert (guessed.low < known.low / 1.3, guessed.high > 1.5 * known.high) == (True, True)


@pytest.mark.parametrize(
    ("law", "error"),
    [
        (lambda hs: np.minimum(hs, 2) ** 3, 0.1),
        (lambda hs: np.where(hs < 1, 1e-4, 1) * hs**3, 0.1),
        (lambda hs: np.where(hs < 1, 0, 1) * hs**3, 0.1),
        (lambda hs: (hs * (1 + hs**2 / 9)) ** 3, 0.5),  # Its exponent goes on rising, which no sea seen can show.
        (lambda hs: np.where(hs < 2.5, 1, 0) * hs**3, 0.1),
    ],
    ids=["saturates", "idles", "stands still", "stiffens", "shuts down"],
)
def test_the_response_goes_on_from_the_highest_seas_seen(law, error):
    forecast, truth = long_term_rate(PLAIN, seen(law, 3.5), None), np.average(law(HS), weights=PLAIN.values[:, 0])
    assert forecast.rate == pytest.approx(truth, rel=error)
    assert forecast.interval[0] < truth < forecast.interval[1]


def test_a_sea_between_two_seen_ones_gets_the_rate_between_them():
    rates = rates_in(np.array([2.0, 4.0]), np.array([8.5, 8.5]), seen(lambda hs: np.minimum(hs, 3) ** 3), None)
    assert rates == pytest.approx([8, 27], rel=0.1)
    assert np.isnan(rates_in(HS[:1], TP, seen(np.zeros_like), None)).all()


def test_a_forecast_is_provisional_while_it_rests_on_too_little():
    design, none = SeaMatrix(HS, TP, cube(HS)[:, None]), seen(cube, 0)
    brief_storm = seen(cube, hours=100)._replace(hs=HS[[2, 6]], tp=TP[[0, 0]])
    brief_storm = brief_storm._replace(seconds=np.array([1e6, 600]), wear=np.array([1e6, 600]) * cube(HS[[2, 6]]))
    stormy = SeaMatrix(HS[[2, 6]], TP, np.ones((2, 1)))
    assert not long_term_rate(PLAIN, seen(cube), None).provisional
    assert long_term_rate(PLAIN, none, design).provisional
    assert long_term_rate(PLAIN, seen(cube, hours=10), None).provisional  # five days in all
    assert long_term_rate(PLAIN, seen(cube, 3.5), design).provisional  # most of the wear is in seas not seen
    assert long_term_rate(stormy, brief_storm, None).provisional  # all is measured, but the storm for ten minutes


@pytest.mark.slow
def test_the_band_holds_on_measured_waves_and_is_no_wider_than_it_must_be(data):
    waves = backtest.ndbc(data)
    cases = back_test(waves)
    assert len(cases) > 500
    assert 0.85 <= held(cases) <= 0.97
    assert width(only(cases, device="saturates", horizon="season")) < 5
    assert width(only(cases, device="saturates", horizon="year")) < 3
    assert np.mean([case.rate_held for case in cases]) >= 0.85
    assert 0.85 <= held(back_test(waves, by_month=False)) <= 0.97


@pytest.mark.slow
def test_the_band_holds_at_other_sites():
    records = (backtest.synthetic(seed, **site) for site in backtest.SYNTHETIC.values() for seed in range(4))
    assert 0.85 <= held([case for record in records for case in back_test(record, step=1000 * DAY)]) <= 0.97
