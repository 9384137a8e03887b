"""Each row of the table of signals, through everything that follows from it."""

import pytest

from shm_daemon.config.signals import IN_FILES, OPTIONAL
from tests.support.daemon import result
from tests.support.rig import Rig
from tests.support.streams import START, exactly, steady


def name_of(signal):
    return signal.name


@pytest.mark.parametrize("signal", OPTIONAL, ids=name_of)
def test_a_signal_comes_by_each_key_and_by_a_source_and_is_checked_for_plausibility(signal):
    field = {"path": "v", "unit": signal.dimension.si_unit}
    source = {"topic": "plc", "wec": "wec-01", "component": "screw/1", "time": {"path": "t"}, signal.name: field}
    rig = Rig(source=[source])
    for second, (key, factor) in enumerate(signal.keys.items()):
        rig.send(steady(start=second, **{key: 2 / factor}))
    rig.send({"t": START + 10, "v": 3}, topic="plc")
    rig.send(steady(start=10))
    assert [row[f"{signal.name}_max"] for row in rig.database()] == exactly([2] * len(signal.keys) + [3])
    assert rig.alarms() == {}
    rig.send(steady(start=11, **{key: 1e30}))
    assert list(rig.alarms()) == ["implausible_value"]


@pytest.mark.slow
@pytest.mark.parametrize("signal", [signal for signal in IN_FILES if signal.limits], ids=name_of)
def test_a_signals_limit_is_checked_in_a_column_that_its_flag_names(signal, tmp_path):
    unit, kind = signal.dimension.si_unit, signal.limits[0].kind
    (tmp_path / "screw.toml").write_text(f'preset = "infinitywec-full-tough"\nlimits.{kind} = "2 {unit}"')
    (tmp_path / "log.csv").write_text("time,force_kn,speed_rpm,x\n0,1,1,1\n1,1,1,3\n")
    found = result("analyze", tmp_path / "log.csv", "--ball-screw", tmp_path / "screw.toml", signal.flag, f"x:{unit}")
    assert [(one["kind"], one["peak"], one["unit"]) for one in found["violations"]] == [(kind, 3, unit)]
