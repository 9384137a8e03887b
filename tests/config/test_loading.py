import re
import tomllib

import pytest
from pydantic import BaseModel

from shm_daemon.config.errors import InputError
from shm_daemon.config.loading import SAMPLE, load_screw, load_settings

WEC = '[[wec]]\nid = "a"\nball_screw = "infinitywec-full-tough"\n'
TABLE = '[[wec]]\nid = "a"\n[wec.ball_screw]\npreset = "infinitywec-full-tough"\n'


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", **environment):
        (tmp_path / "shm.toml").write_bytes(text.encode(encoding))
        return load_settings(tmp_path / "shm.toml", environment)

    return load


def uncommented(keep, examples=False):
    text = SAMPLE.read_text()
    lines = (text if examples else text.partition("# A mooring line")[0]).splitlines()
    return "\n".join(line[1:] if re.match(r"#[\w\[]", line) and keep(line) else line for line in lines)


def test_the_sample_shows_the_real_defaults(load):
    everything = uncommented(lambda line: "example" not in line or line.startswith("#url"))
    needed = uncommented(lambda line: line.startswith(("#[influxdb]", "#url")))
    assert load(everything) == load(needed)


def test_the_sample_mentions_every_key(load):
    def keys(model):
        for name in type(model).model_fields:
            value = getattr(model, name)
            yield name
            for part in value if isinstance(value, list) else [value]:
                if isinstance(part, BaseModel):
                    yield from keys(part)

    tomllib.loads(uncommented(lambda line: True, examples=True))
    text = uncommented(lambda line: not re.search("example|line.csv", line) or line.startswith("#url"), examples=True)
    settings = load(text)
    assert [key for key in keys(settings) if not re.search(rf"\b{key}\b", SAMPLE.read_text())] == []


@pytest.mark.parametrize(
    ("name", "rating", "lead"),
    [
        ("full-normal", 1360e3, 0.12),
        ("full-tough", 1770e3, 0.12),
        ("rig-normal", 22.2e3, 0.08),
        ("rig-tough", 28.9e3, 0.08),
    ],
)
def test_presets_hold_the_supplier_values(name, rating, lead):
    screw = load_screw(f"infinitywec-{name}")
    assert (screw.dynamic_load_rating, screw.lead) == (rating, lead)


def test_a_table_changes_a_preset_key_by_key(load):
    text = TABLE + 'lead = "100 mm"\nlimits = { tensile_force = "0.4 MN", temperature = false }\n'
    screw = load(text).wec[0].ball_screw
    assert (screw.lead, screw.limits.tensile_force, screw.limits.buckling_force) == (0.1, 400e3, 325e3)
    assert screw.limits.temperature is None


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[mqtt]\nurll = "x"\n' + WEC, "mqtt.urll: unknown key. Did you mean url?"),
        ("[colour]\n" + WEC, "colour: unknown key. Remove it; the keys here are mqtt,"),
        (TABLE + "limits.tensile = 1", "wec[1].ball_screw.limits.tensile: unknown key. Did you mean tensile_force?"),
        (TABLE + "lead = 0.12", 'wec[1].ball_screw.lead: 0.12 is not a length with its unit. Write it like "0.12 m"'),
        (TABLE + 'lead = "-1 m"', "lead: change the value. It should be greater than 0"),
        (TABLE + 'dynamic_load_rating = "1 mN"', "is not a force"),
        (TABLE + "exponent = nan", "exponent"),
        (TABLE + 'plausible_force = "400 kN"', "would set real overloads aside"),
        (WEC.replace("tough", "soft"), "Choose from infinitywec-full-normal"),
        ('[[wec]]\nid = "a"\nball_screw = { lead = "1 m" }', "dynamic_load_rating: this is required"),
        (WEC + WEC, "the id 'a' is used 2 times"),
        (WEC + 'screws = ["1", 1]', "the id '1' is used 2 times"),
        (WEC.replace('"a"', '"a/b"'), "Leave out / + #"),
        (WEC.replace('"a"', '"a\\nb"'), "printable"),
        (WEC.replace("[[wec]]", "[wec]"), "[[wec]]"),
        ("", "wec: this is required"),
        ("[mqtt]\nurl = localhost\n", "line 2"),
        ('[mqtt]\nurl = "tcp://x"\n' + WEC, 'Write it like "mqtt://127.0.0.1:1883"'),
        ('[http]\nlisten = "9464"\n' + WEC, "http.listen"),
        ('[http]\ntoken_file = "absent"\n' + WEC, "cannot read"),
    ],
)
def test_a_mistake_is_named_with_its_key_and_remedy(load, text, words):
    with pytest.raises(InputError, match=re.escape(words)) as raised:
        load(text)
    assert "shm.toml" in str(raised.value)


@pytest.mark.parametrize("setting", ['url = "mqtt://me:hunter2@host"', 'password = "hunter2"', 'pasword = "hunter2"'])
def test_errors_keep_secrets(load, setting):
    with pytest.raises(InputError) as raised:
        load(f"[mqtt]\n{setting}\n{WEC}")
    assert "hunter2" not in str(raised.value)


def test_the_environment_overrides_the_file(load):
    text = '[mqtt]\nurl = "mqtt://a"\nusername = "u"\npassword_file = "absent"\n' + WEC
    settings = load(text, SHM_MQTT__URL="mqtt://b", SHM_MQTT_PASSWORD="p", SHM_STORAGE__SNAPSHOTS="3", SHM_SIZE="1g")
    assert (settings.mqtt.url, settings.mqtt.read_password(), settings.storage.snapshots) == ("mqtt://b", "p", 3)
    with pytest.raises(InputError, match=r"SHM_MQTT__ULR: mqtt\.ulr: unknown key"):
        load(WEC, SHM_MQTT__ULR="x")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_alike(load, encoding):
    text = WEC.replace('"a"', '"Båt"')
    assert load(text.replace("\n", "\r\n"), encoding) == load(text)


def test_paths_start_at_the_file(load, tmp_path):
    assert load('[storage]\ndirectory = "state"\n' + WEC).storage.directory == tmp_path / "state"
