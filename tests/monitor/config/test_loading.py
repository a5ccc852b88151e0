import re
from pathlib import Path

import pytest

from detectors.errors import InputError
from monitor.cli.main import invoke
from monitor.config.keys import every_key
from monitor.config.loading import load_settings

REFERENCE = Path(__file__).parents[3] / "docs" / "configuration.md"


@pytest.fixture
def config(tmp_path):
    def write(text):
        (tmp_path / "b.toml").write_text(text, encoding="utf-8-sig")
        return tmp_path / "b.toml"

    return write


def test_flags_beat_the_environment_which_beats_the_file(config, monkeypatch):
    path = config('warmup = 200\nlasting_after = 40\n[kafka]\ngroup = "a"\ntopics = ["t"]')
    monkeypatch.setenv("BREAKLINE_WARMUP", "300")
    monkeypatch.setenv("BREAKLINE_KAFKA__GROUP", "123")
    monkeypatch.setenv("BREAKLINE_RULES", '[{"match": "db.*", "warmup": 50}]')
    settings = load_settings(path, {"warmup": 400, "kafka": {"group": None}})
    assert (settings.warmup, settings.lasting_after, settings.rules[0].warmup) == (400, 40, 50)
    assert (settings.kafka.group, settings.kafka.topics) == ("123", ("t",))


def test_only_a_near_miss_in_the_environment_is_remarked_on(monkeypatch, caplog):
    monkeypatch.setenv("BREAKLINE_PORT", "tcp://127.0.0.1:9733")
    monkeypatch.setenv("BREAKLINE_KAFKA_GROUP", "a")
    assert load_settings().kafka.group == "breakline"
    assert [message.split()[-1] for message in caplog.messages] == ["BREAKLINE_KAFKA__GROUP?"]


def test_a_bad_variable_or_flag_is_named(monkeypatch):
    with pytest.raises(InputError, match=r"command line: false-alarm-every: .* 500, not 3"):
        load_settings(None, {"false_alarm_every": 3})
    monkeypatch.setenv("BREAKLINE_MODEL__LAGS", "many")
    with pytest.raises(InputError, match=r"BREAKLINE_MODEL__LAGS: model\.lags: .*'many'"):
        load_settings()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "false_alarms_every = 900",
            "false_alarms_every; the nearest valid key is false_alarm_every",
        ),
        ('[kafka]\ntopic = "t"', "unknown key kafka.topic; the nearest valid key is kafka.topics"),
        ('listen = ":1"', "the nearest valid key is web.listen"),
        ("[model]\nwarmup = 50", "the nearest valid key is warmup"),
        ("[kafak]", "the nearest valid key is kafka"),
        ("_env_file = 1", "unknown key _env_file"),
        (
            '[[rules]]\nmatch = "a"\nmodel.lag = 1',
            "rules[1].model.lag; the nearest valid key is rules.model.lags",
        ),
        ("[[rules]]\nwarmup = 50", "rules[1].match: this key is required"),
        ('[rules]\nmatch = "a"', "under the heading [[rules]]"),
        ("warmup = 5", "warmup: should be greater than or equal to 20, not 5"),
        ('detectors = ["cusom"]', "detectors: should be 'cusum', "),
        ('[messages]\nformat = "avro"', 'messages: format "avro" needs exactly one of'),
        ('[messages]\nformat = "avro"\nschema_file = "absent"', "cannot read the schema absent"),
        ("[model]\nlags = true", "model.lags: should be a number, not true"),
        ("[model]\nperiod = true", "model.period: should be a number, not true"),
        ("[web]\nbroken_for = true", "web.broken_for: should be a number, not true"),
        ('[[rules]]\nmatch = "a"\ntime.reorder = false', "reorder: should be a number, not false"),
        ("warmup =", "is not valid TOML"),
    ],
)
def test_check_config_names_the_key_and_the_fault(config, capsys, text, cause):
    assert invoke(["check-config", str(config(text))]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


@pytest.mark.parametrize(
    "text",
    [
        '[kafka.sasl]\nusername = "me"\npassword = 31337',
        '[kafka.sasl]\nusername = "me"\npasword = "31337"',
        '[kafka]\nsasl = "me:31337"',
        'webhooks = ["https://localhost/31337"]',
        '[messages]\nregistry_url = "http://me:31337@localhost"',
    ],
)
def test_a_secret_is_never_echoed(config, text):
    with pytest.raises(InputError) as refusal:
        load_settings(config(text))
    assert "31337" not in str(refusal.value)


def test_the_reference_has_every_key_and_no_other():
    first_cells = "".join(re.findall(r"^\|([^|]*)\|", REFERENCE.read_text(), re.MULTILINE))
    documented = set(re.findall(r"`([a-z_.]+)`", first_cells))
    # A rule repeats the keys of detection, and a topic those of [messages].
    keys = {
        key.name
        if key.name.endswith((".match", "rules.labels"))
        else re.sub(r"^rules\.|topics\.", "", key.name)
        for key in every_key()
        if not key.is_section
    }
    assert documented == keys
