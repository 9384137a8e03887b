import math
import re

import numpy as np
import pytest

from shm_daemon.assess.studies.simulation import simulate
from shm_daemon.assess.studies.study import assess, export
from shm_daemon.assess.workers import here
from shm_daemon.config.errors import InputError
from shm_daemon.config.loading import load_study
from shm_daemon.fatigue.site.waves import jonswap
from tests.support.daemon import result
from tests.support.rig import Rig
from tests.support.streams import exactly

YEAR = 365 * 86400
SITE = 'site = { scatter_diagram = "site.csv", unit = "percent" }\n'
WELD = SITE + 'channel = { unit = "MPa", sn_curve = { slope = 3, log_k = 12 } }\n'
SCREWS = SITE + 'ball_screw = "infinitywec-full-normal"\nscrews = 4\n'
FREQUENCY = np.linspace(0, 2, 400_001)


@pytest.fixture
def study(tmp_path):
    def run(text, site="Hs\\Tp,10\n2,100\n", **files):
        for name, content in {"site": site, **files}.items():
            (tmp_path / f"{name}.csv").write_text(content)
        (tmp_path / "study.toml").write_text(text)
        return assess(load_study(tmp_path / "study.toml"), simulate, here)

    return run


def variant(name, body):
    return f'[[variant]]\nname = "{name}"\n{body}\n'


def narrow_band_year(density):
    m0, m2 = (np.trapezoid(density * FREQUENCY**order, FREQUENCY) for order in (0, 2))
    return YEAR * math.sqrt(m2 / m0) * (8 * m0) ** 1.5 * math.gamma(2.5) / 1e12


@pytest.mark.slow
def test_the_nine_rm3_sea_states(data, tmp_path):
    (tmp_path / "site.csv").write_text(
        "Hs\\Te,6,10,14\n1.25,23.45,24.78,1.64\n2.75,9.18,28.21,4.11\n4.25,0.05,5.00,2.34\n"
    )
    responses = "".join(
        f'[[variant.response]]\nhs = {hs}\nte = {te}\nfile = "{data}/pto/sea-states/FptoH{name}T{te}.txt"\n'
        f'column = "1:N"\ntime_step = "{step} s"\n'
        for name, hs in ((1, 1.25), (2, 2.75), (4, 4.25))
        for te, step in ((6, 0.0348), (10, 0.058), (14, 0.0812))
    )
    head = SITE + 'equivalent_cycles = 4520911\nchannel = { unit = "MN", sn_curve = { slope = 6, log_k = 12 } }\n'
    (tmp_path / "study.toml").write_text(head + variant("RM3", responses))
    (found,) = result("assess", tmp_path / "study.toml")["variants"]
    assert (found["annual_equivalent_range"], found["share_without_response"]) == (
        pytest.approx(4.915, abs=5e-4),
        pytest.approx(0.0124),
    )


def test_a_screws_matrices_and_their_way_into_the_daemon(study, tmp_path):
    responses = [f'{{ hs = {hs}, tp = 8, file = "{name}.csv" }}' for hs, name in ((1, "calm"), (3, "rough"))]
    assessment = study(
        SCREWS.replace("percent", "hours") + variant("=A/b", f"response = [{', '.join(responses)}]"),
        site="Hs\\Tp,8\n1,6000\n3,1884\n5,876\n",
        calm="t,force_kn,velocity_m_s\n0,400,0.12\n1,400,0.12\n",
        rough="t,force_kn,velocity_m_s\n0,-1360,0.24\n1,-1360,0.24\n",
    )
    (found,), wear = assessment.result["variants"], 3600 * (6000 * 1e15 + 1884 * 2 * 340e3**3)
    assert found["annual_equivalent_force_newtons"] == exactly(4 * (wear / 1e6) ** (1 / 3))
    assert found["life_seconds"] == exactly(YEAR * 1e6 * 1360e3**3 / wear / 4 ** (2 / 3))
    assert found["matrices"]["power_watts"] == [[exactly(48e3)], [exactly(326.4e3)], [None]]
    assert found["damage_per_megawatt_hour"] == exactly(found["annual_damage"] / (6000 * 0.048 + 1884 * 0.3264))
    assert (found["share_without_response"], found["share_past_limits"]) == (
        0.1,
        {"compressive force": exactly(1884 / 8760)},
    )

    export(assessment, tmp_path / "out")
    (tmp_path / "seen.csv").write_text("Hs\\Tp,8\n1,6000\n3,1884\n")
    files = {
        "scatter_diagram": str(tmp_path / "seen.csv"),
        "design_matrix": str(tmp_path / "out/1-a-b-design-matrix.csv"),
    }
    assert Rig(wec=files).screw()["forecast"]["damage_intensity_per_second"] == exactly(
        found["annual_damage"] / 7884 / 3600, 1e-9
    )
    with pytest.raises(ValueError, match="something other than pseudo damage per hour"):
        Rig(wec=files | {"design_matrix": str(tmp_path / "out/1-a-b-damage-per-hour.csv")})


@pytest.mark.parametrize(("slope", "ratio"), [(3, 0.512), (5, 0.32768)])
def test_a_foil_with_and_without_passive_pitch(study, slope, ratio):
    foil = 'channel = { unit = "kN", span = "10 m", section_modulus = "0.001 m3", '
    foil += f"sn_curve = {{ slope = {slope}, log_k = 12 }} }}\n"
    fixed = 'response = [{ hs = 2, te = 9, file = "foil.csv", sample_rate = "1 Hz", mean_power = "100 kW" }]'
    pitch = 'passive_pitch = { of = "fixed", flow_speed = "3.7698 m/s", chord = "4 m", span = "10 m", offset = "1 m", '
    pitch += 'stiffness_per_radian = "7.32201 MNm" }'
    first, second = study(
        SITE + foil + variant("fixed", fixed) + variant("pitching", pitch), foil="force_kn\n0\n120\n0\n"
    ).result["variants"]
    assert (first["annual_damage"], first["annual_energy_megawatt_hours"]) == (
        exactly(YEAR / 3 * 100**slope / 1e12),
        exactly(876),
    )
    assert (second["annual_damage"] / first["annual_damage"], second["annual_energy_megawatt_hours"]) == (
        exactly(ratio, 1e-5),
        None,
    )
    assert second["annual_equivalent_range"] == exactly(0.8 * first["annual_equivalent_range"], 1e-6)


def test_waves_and_wind_alone_summed_and_by_han_ma(study):
    waves = 'spectra.waves = { transfer_function = "rao.csv" }\n'
    wind = (
        'spectra.wind = { mean_speed_by_hs = [[0, 6], [4, 14]], turbulence_intensity = 0.15, length_scale = "340 m", '
    )
    wind += 'gain = 2, mode = { frequency = "0.3 Hz" } }\n'
    bodies = {
        "waves": waves,
        "wind": wind,
        "summed": waves + wind,
        "han_ma": waves + wind + 'spectra.combine = "han_ma"',
    }
    text = WELD + "".join(variant(name, f'spectra.method = "narrow_band"\n{body}') for name, body in bodies.items())
    found = [entry["annual_damage"] for entry in study(text, rao="frequency_hz,gain\n0,20\n2,20\n").result["variants"]]

    sea, ratio = 400 * jonswap(FREQUENCY, 2, 10), FREQUENCY / 0.3
    air = (
        4 * 4 * 1.5**2 * 34 / (1 + 70.8 * (34 * FREQUENCY) ** 2) ** (5 / 6) / ((1 - ratio**2) ** 2 + (0.1 * ratio) ** 2)
    )
    alone = [narrow_band_year(sea), narrow_band_year(air)]
    assert found == exactly([*alone, narrow_band_year(sea + air), sum(part ** (2 / 3) for part in alone) ** 1.5], 1e-4)


@pytest.mark.parametrize(("drag", "warned"), [(0, False), (6, True)])
def test_a_pile_in_deep_water(study, drag, warned):
    pile = f'spectra.waves.morison = {{ diameter = "2 m", depth = "2000 m", drag_coefficient = {drag} }}'
    text = WELD.replace("MPa", "kN") + variant("pile", f'spectra.method = "narrow_band"\n{pile}')
    (found,) = study(text).result["variants"]
    inertia = narrow_band_year((2 * 1025 * math.pi * 9.81 / 1000) ** 2 * jonswap(FREQUENCY, 2, 10))
    assert (
        found["annual_damage"] > 1.05 * inertia if drag else found["annual_damage"] == exactly(inertia, 1e-4),
        bool(found["notes"]),
    ) == (True, warned)


def test_a_site_from_a_wave_record_with_a_simulated_line(study):
    days = "".join(
        f"2026-{month:02d}-{day:02d},{3.2 if month < 4 else 1.1},9\n"
        for month in range(1, 13)
        for day in range(1, 4 + month % 2)
    )
    text = (
        'site.wave_record = { file = "waves.csv" }\n'
        + WELD.replace(SITE, "").replace("MPa", "kN")
        + variant("line", "simulation = {}")
    )
    assessment = study(text, waves="date,Hs (m),Te (s)\n" + days)
    assert assessment.result["hours"][-1] == [exactly(90 * 24)]
    assert assessment.result["variants"][0]["share_without_response"] == 0


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (WELD.replace(', unit = "percent"', "") + variant("a", "simulation = {}"), "say what the diagram holds"),
        (SCREWS.replace("percent", "hours") + variant("a", "simulation = {}"), "it adds up to 100"),
        (SCREWS + variant("a", 'response = [{ hs = 9, tp = 10, file = "site.csv" }]'), "outside the scatter diagram"),
        (SCREWS + variant("a", "spectra.waves.gain = 1"), "for a channel"),
        (WELD + variant("a", "spectra.waves.gamma = 1"), "Give a gain"),
        (
            WELD + variant("a", "spectra.waves.gian = 1"),
            "variant[1].spectra.waves.gian: unknown key. Did you mean gain?",
        ),
    ],
)
def test_a_mistake_is_named(study, text, words):
    with pytest.raises(InputError, match=re.escape(words)):
        study(text)
