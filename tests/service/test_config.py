import pytest

from service.config.config import load_config
from service.errors import Problem
from tests.support.command import modewatch

ALERT = "[[alerts]]\nwhen = {silent = true}\nurl = 'http://localhost/hunter2'\n"


@pytest.fixture
def load(tmp_path):
    def load(text, flags=None, **environment):
        (path := tmp_path / "modewatch.toml").write_text(text)
        return load_config({"config": path, **(flags or {})}, environment)

    return load


def test_flags_beat_the_environment_which_beats_the_file(load):
    text = "port = 1\nworkers = 2\nlog_level = 'error'"
    config = load(text, {"port": 5, "workers": None}, MODEWATCH_PORT="3", MODEWATCH_WORKERS="4")
    assert (config.port, config.workers, config.log_level) == (5, 4, "error")
    assert (config.host, config.store, config.expire_seconds) == ("127.0.0.1", "sqlite:///modewatch.db", None)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("prot = 1", "prot: unknown key"),
        ("[limits]\nbody = 1", "limits.body: unknown key"),
        ("[limits]\nreadings = 0", "at least 1"),
        ("[[streams]]\nmatch = '*'\nwarmpu = 5", "streams.0.warmpu: unknown key"),
        ("[[streams]]\nmatch = '*'\nhistory = 999999", "limit"),
        ("[[tokens]]\ntoken = 'hunter2'\nright = 'read'\nstream = 'a'", "tokens.0.stream: unknown key"),
        ("[[tokens]]\ntoken = 'hunter2'\nright = 'root'", "tokens.0.right"),
        ("token = 'hunter2 '", "token"),
        ("token = 'hunter2'\n[[tokens]]\ntoken = 'hunter2'\nright = 'read'", "twice"),
        (
            "port = 1\n[[alerts]]\nwhen = {silent = true}\nurl = 'ftp://hunter2'",
            "line 4: alerts.0.url: must be",
        ),
        (
            ALERT + "[[alerts]]\nurl = 'http://hunter2'\nwhen = {}",
            "line 6: alerts.1.when: must have at least one",
        ),
        (ALERT + "[[alerts]]\nwhen = {novel = true}\n" + ALERT, "line 4: alerts.1.url: Field required"),
        (ALERT + "secret = 'whsec_hunter2!'", "line 4: alerts.0.secret: must be whsec_"),
        (ALERT + "secret = 'password'", "line 4: alerts.0.secret: .* at least 24 bytes"),
        (ALERT + "hours = '7-22'", "line 4: alerts.0.hours: must be two times of day"),
        (ALERT + "hours = '07:00-07:00'", "line 4: alerts.0.hours: must not end when"),
        (ALERT + "days = ['sunday']", "line 4: alerts.0.days.0: .*'sun'"),
        (ALERT + "for_second = 5", "line 4: alerts.0.for_second: unknown key"),
        ("port = ", "not valid TOML"),
        ("host = '0.0.0.0'", "MODEWATCH_TOKEN"),
    ],
)
def test_a_mistake_is_named_and_no_secret_is(load, text, cause):
    with pytest.raises(Problem, match=cause) as refusal:
        load(text)
    assert "hunter2" not in refusal.value.detail


def test_another_address_takes_a_token_or_so_many_words(load):
    assert load("host = '0.0.0.0'", MODEWATCH_TOKEN="t").all_tokens[0].right == "admin"
    assert load("host = '0.0.0.0'\nallow_anonymous = true").all_tokens == ()


def test_serve_stops_on_a_bad_config_with_one_line(tmp_path):
    result = modewatch("serve", "--config", tmp_path / "absent.toml")
    assert (result.status, result.err.count("\n")) == (2, 1)
    assert "absent.toml" in result.err
