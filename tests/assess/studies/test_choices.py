import pytest

from tests.support.daemon import command, result
from tests.support.streams import exactly


@pytest.mark.slow
def test_life_names_the_force_that_gives_the_same_screw_in_scale():
    life = ("life", "--ball-screw", "infinitywec-full-tough", "--annual-equivalent-force", "3000kN")
    scale = ("scale", "--annual-equivalent-force", "750kN")
    assert "total of the 4 screws. Each bears 750 kN" in command(*life, "--screws", 4).stdout
    assert "single screw" in command(*life).stdout
    assert "ONE screw at full scale" in command(*scale).stdout
    assert result(*scale)["full"]["l10_life_seconds"] == exactly(result(*life, "--screws", 4)["screw_l10_life_seconds"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "words", "equivalent_range"),
    [
        ((), None, 100),
        (("--ultimate-strength", "500MPa"), "Goodman", 100 / (1 - 250 / 500)),
        (("--stress-concentration", 2), "a factor of 2 on the stress", 100),
        (("--design-fatigue-factor", 3), "design fatigue factor of 3", 100),
        (("--gate", "5MPa"), "gate of 5MPa", 100),
        (("--second-slope", 5, "--second-log-k", 17), "first slope", 100),
    ],
)
def test_fatigue_says_what_a_choice_does_to_the_equivalent_load(tmp_path, flags, words, equivalent_range):
    (path := tmp_path / "weld.csv").write_text(
        "t,stress_mpa\n" + "".join(f"{t},{200 + t % 2 * 100}\n" for t in range(21))
    )
    run = ("fatigue", path, "--slope", 3, "--log-k", 12, *flags)
    found = result(*run)
    assert found["equivalent_range"] == exactly(equivalent_range)
    assert [words in note for note in found["notes"]] == [True] * bool(words)
    if words == "Goodman":
        assert words in command(*run).stdout


def test_a_study_says_that_spectra_leave_out_goodmans_correction(tmp_path):
    (tmp_path / "site.csv").write_text("Hs\\Tp,10\n2,100\n")
    (tmp_path / "study.toml").write_text(
        'site = { scatter_diagram = "site.csv", unit = "percent" }\n'
        'channel = { unit = "MPa", sn_curve = { slope = 3, log_k = 12 }, ultimate_strength = "500 MPa" }\n'
        '[[variant]]\nname = "a"\nspectra.waves.gain = 10'
    )
    (note,) = result("assess", tmp_path / "study.toml")["notes"]
    assert "know neither Goodman's correction" in note
