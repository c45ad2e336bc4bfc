import pytest

from dispatcher.errors import InputError
from dispatcher.settings.loading import load_settings


@pytest.fixture
def config(tmp_path):
    return tmp_path / "site.toml"


def test_flags_beat_variables_which_beat_the_file(config, monkeypatch):
    config.write_text('site = "file"\npolicy = "fifo"\nseed = 3\n[timeouts]\nsilence_s = 9\naccept_s = 8')
    monkeypatch.setenv("DISPATCHER_SITE", "variable")
    monkeypatch.setenv("DISPATCHER_POLICY", "nearest")
    monkeypatch.setenv("DISPATCHER_TIMEOUTS__ACCEPT_S", "7")
    monkeypatch.setenv("DISPATCHER_MQTT__PASSWORD", "123")
    settings = load_settings(config, site="flag", policy=None)
    assert (settings.site, settings.policy, settings.seed) == ("flag", "nearest", 3)
    assert (settings.timeouts.silence_s, settings.timeouts.accept_s) == (9, 7)
    assert settings.mqtt.password.get_secret_value() == "123"


def test_paths_in_the_file_are_relative_to_it(config):
    config.write_text('layout = "yard.json"')
    assert load_settings(config).layout == config.parent / "yard.json"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(config, encoding):
    config.write_bytes('site = "울산"\r\nseed = 2\r\n'.encode(encoding))
    assert load_settings(config).site == "울산"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('polcy = "fifo"', "unknown key 'polcy'; did you mean 'policy'?"),
        ("[timeouts]\nsilense_s = 1", "timeouts: unknown key 'silense_s'; did you mean 'silence_s'?"),
        ("silence_s = 1", "it belongs under [timeouts]"),
        ("[timeouts]\nsilence_s = nan", "timeouts.silence_s: "),
        ("[timeouts]\nsilence_s = true", "timeouts: silence_s: "),
        ('site = "a/b"', "site: must not hold '/'"),
        ('[handling]\nsetup = {kind = "uniform", low_s = 2, high_s = 1}', "low_s must not exceed high_s"),
        ("seed = ", "not valid TOML"),
        (r'fleet = "a\u0000"', "fleet: must be UTF-8, without a NUL"),
        ("seed = " + "[" * 5000, "not valid TOML"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_setting_names_the_file_and_the_key(config, text, message):
    config.write_text(text)
    with pytest.raises(InputError) as error:
        load_settings(config)
    assert str(error.value).startswith(f"{config}: ")
    assert message in str(error.value)


def test_a_bad_variable_is_not_blamed_on_the_file(config, monkeypatch):
    config.write_text("seed = 1")
    monkeypatch.setenv("DISPATCHER_SEED", "many")
    with pytest.raises(InputError, match=r"^DISPATCHER_\* variables: seed"):
        load_settings(config)


def test_a_misspelt_variable_gets_a_suggestion_and_a_foreign_one_is_left_alone(monkeypatch):
    monkeypatch.setenv("DISPATCHER_PORT", "8080")
    assert load_settings(None).site == "default"
    monkeypatch.setenv("DISPATCHER_POLCY", "fifo")
    with pytest.raises(InputError, match="did you mean DISPATCHER_POLICY"):
        load_settings(None)


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ('site =\u00a0"yard"', "no-break space"),
        ("site = \u201cyard\u201d", "left double quotation mark"),
        ('layout = "C:\\Users\\hall.json"', "single quotes"),
        ('layout = "maps\\hall.json"', "single quotes"),
        ("site = yard", "Put text in quotation marks"),
    ],
)
def test_a_slip_in_the_toml_gets_its_remedy(config, line, remedy):
    config.write_bytes(f"seed = 1\r\n{line}\r\n".encode())
    with pytest.raises(InputError, match=f"line 2.*{remedy}"):
        load_settings(config)
