import pytest

from shm_daemon.assess.reports.designs import of_study
from shm_daemon.assess.studies.simulation import simulate
from shm_daemon.assess.studies.study import assess
from shm_daemon.assess.workers import here
from shm_daemon.config.loading import load_study
from tests.support.streams import exactly


@pytest.mark.slow
def test_the_variants_heat_maps_share_the_scale_of_the_largest(tmp_path):
    (tmp_path / "site.csv").write_text("Hs\\Tp,8\n1.5,60\n3,40\n")
    study = 'site = { scatter_diagram = "site.csv", unit = "percent" }\n'
    study += 'ball_screw = "infinitywec-full-normal"\nscrews = 1\n'
    for force in (100, 200):
        (tmp_path / f"{force}.csv").write_text(f"time [s],force [kN],speed [rev/s]\n0,{force},1\n1,{force},1\n")
        study += f'[[variant]]\nname = "{force}"\nresponse = [{{ hs = 1.5, tp = 8, file = "{force}.csv" }}]\n'
    (tmp_path / "study.toml").write_text(study)
    report = of_study(assess(load_study(tmp_path / "study.toml"), simulate, here))
    per_hour = 3600 * (200 / 1360) ** 3 / 1e6
    scales = {
        section.heading: [end for axes in section.figures[0].axes for image in axes.images for end in image.get_clim()]
        for section in report.sections
        if section.heading in ("100", "200")
    }
    largest = [per_hour, 0.6 * 8760 * per_hour, 200e3 * 0.12, per_hour / 0.024]
    assert scales["100"] == scales["200"] == exactly([end for most in largest for end in (0, most)], 1e-6)
