from datetime import datetime, timedelta

import pytest

from shm_daemon.config.matrix_file import read_matrix
from tests.support.daemon import command


def rows(start, end, hs, hours=3):
    start, step = datetime.fromisoformat(start), timedelta(hours=hours)
    return "".join(f"{start + n * step},{hs},8.2\n" for n in range((datetime.fromisoformat(end) - start) // step))


def scatter(tmp_path, text, *flags):
    (tmp_path / "waves.csv").write_text("time,Hs (m),Tp (s)\n" + text)
    return command("scatter", tmp_path / "waves.csv", *flags)


def hours_a_year(tmp_path, finished):
    (tmp_path / "site.csv").write_text(finished.stdout)
    return read_matrix(tmp_path / "site.csv").matrix.values[:, 0]


YEAR = rows("2001-01-01", "2001-04-01", 1.2) + rows("2001-04-01", "2002-01-01", 0.3)
SUMMERS = "".join(rows(f"{year}-06-01", f"{year}-09-01", 0.3) for year in range(2002, 2008))


def test_each_month_has_its_hours_and_a_gap_has_none(tmp_path):
    later = rows("2002-01-01", "2002-01-03", 0.7, hours=0.5) + rows("2002-03-01", "2002-04-01", 0.3)
    finished = scatter(tmp_path, YEAR + later, "--by-month")
    lines = finished.stdout.splitlines()
    assert lines[:4] == [r"Year,Month,Hs (m) \ Tp (s): hours,8.5", "2001,1,0.25,", "2001,1,0.75,", "2001,1,1.25,744"]
    assert lines[-3:] == ["2002,1,0.25,", "2002,1,0.75,50.5", "2002,3,0.25,744"]  # The last row holds for 3 hours.
    assert "more than half of 2 of its 15 months" in finished.stderr


@pytest.mark.parametrize("flags", [(), ("--by-month",)])
def test_more_summers_than_winters_do_not_calm_the_year(tmp_path, flags):
    finished = scatter(tmp_path, YEAR + SUMMERS, *flags)
    assert hours_a_year(tmp_path, finished) == pytest.approx([275 * 24, 0, 90 * 24], rel=3e-3)
    assert "does not stand" not in finished.stderr


@pytest.mark.slow
def test_a_record_without_a_winter_makes_no_climate(tmp_path):
    text = rows("2001-01-30", "2001-12-01", 0.3)
    finished = scatter(tmp_path, text, "--by-month")
    assert (finished.returncode, finished.stdout) == (2, "")
    assert "January, December" in " ".join(finished.stderr.split())
    assert "does not stand for a whole year" in scatter(tmp_path, text).stderr
