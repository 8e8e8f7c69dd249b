import pytest

from app.settings import Settings, load_settings
from app.store.connection import Store
from solver.model.errors import InputError
from tests.command import SLICEPLAN, sliceplan
from tests.samples import mast_and_hub
from tests.service import PATIENCE, Client, free_port


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"SLOT_SECONDS": "ten"}, "SLICEPLAN_SLOT_SECONDS: "),
        ({"TIME_LIMIT_S": "-1"}, "SLICEPLAN_TIME_LIMIT_S: should be greater than 0"),
        ({"TOKEN": "hush hush"}, "SLICEPLAN_TOKEN: should be printable ASCII"),
        ({"TOKEN": "hush", "READ_TOKEN": "hush"}, "so it could write"),
        ({"REDIS_URL": "redis://:hush/hush@localhost"}, "SLICEPLAN_REDIS_URL: should be redis://"),
        ({"PORT": "eighty"}, "SLICEPLAN_PORT: "),
        ({"ROOT_PATH": "https://example.test/plans"}, "SLICEPLAN_ROOT_PATH: should be a path"),
        ({}, "--redis-url: is missing"),
    ],
)
def test_a_bad_setting_is_named_and_no_secret_is_quoted(monkeypatch, variables, message):
    for name, value in variables.items():
        monkeypatch.setenv(f"SLICEPLAN_{name}", value)
    result = sliceplan("worker", "--check")
    assert (result.exit_code, message in result.stderr, "hush" in result.output) == (2, True, False), result.stderr


def test_the_port_that_kubernetes_sets_for_a_service_of_our_name_stops_nothing(deployment, monkeypatch):
    link = "tcp://127.0.0.1:80"
    monkeypatch.setenv("SLICEPLAN_PORT", link)
    assert load_settings().port == 8000
    deployment.worker(port=link)
    backup = deployment.start(SLICEPLAN, "backup", "copy", redis_url=deployment.embedded.url, port=link)
    assert backup.wait(PATIENCE) == 0, backup.log()


@pytest.mark.slow
def test_a_flag_of_serve_wins_in_its_workers_too(deployment):
    port = free_port()
    flags = "--port", port, "--workers", 1, "--data-dir", deployment.data
    process = deployment.start(SLICEPLAN, "serve", *flags, port="eighty", workers="some")
    with Client(port) as client:
        process.wait_until(lambda: client.status_of("/readyz") == 200 or "part died" in process.log())
        assert "part died" not in process.log()
        client.planned(mast_and_hub())


@pytest.mark.parametrize(
    "url",
    [
        "redis://:/hush+abc@localhost:6380/2",
        "redis://:123/hush@localhost",
        "redis://:#hush@localhost",
        "redis://:?hush@localhost",
        "redis://localhost/db3",
        "redis://localhost/1/2",
        "redis://localhost/-1",
        "redis://localhost?db=-1",
        "redis://localhost/1?db=2",
        "redis://localhost?db=1&db=2",
        "redis://localhost?db=",
        "redis://localhost:6380?port=6381",
        "redis://localhost?host=other",
        "redis://:hush@localhost?password=other",
        "redis://localhost:0",
        "redis://one,two/1",
        "unix://run/redis.sock",
        "unix://",
    ],
)
def test_a_url_that_would_be_read_only_in_part_is_refused(url):
    with pytest.raises(InputError, match="percent-encoded") as refusal:
        load_settings(redis_url=url)
    assert "hush" not in str(refusal.value)


@pytest.mark.parametrize("start", ["rediss://:hush@localhost", "rediss+sentinel://:hush@localhost/plans"])
@pytest.mark.parametrize(
    "option", ["decode_responses=True", "decode_responses=false", "encoding=latin1", "ssl_cert_reqs=CERT_NONE"]
)
def test_an_option_of_the_url_that_cannot_work_is_named(start, option):
    with pytest.raises(InputError, match=option.partition("=")[0]) as refusal:
        load_settings(redis_url=f"{start}?{option}")
    assert "hush" not in str(refusal.value)


@pytest.mark.parametrize(
    ("url", "meaning"),
    [
        ("redis://:%2FXy9+abc@localhost:6380/2", {"password": "/Xy9+abc", "port": 6380, "db": 2}),
        ("rediss://user:a@b@[::1]/3/", {"username": "user", "password": "a@b", "host": "::1", "db": 3}),
        ("redis://localhost/?db=4&password=a@b", {"password": "a@b", "db": 4}),
        ("unix://:word@/run/redis.sock?db=5", {"password": "word", "path": "/run/redis.sock", "db": 5}),
    ],
)
def test_a_sound_url_is_read_whole(url, meaning):
    assert meaning.items() <= Store(url, load_settings(redis_url=url)).pool.connection_kwargs.items()


def test_each_setting_has_a_description_for_the_manual():
    assert [name for name, field in Settings.model_fields.items() if not field.description] == []
