import pytest

from tests.command import sliceplan


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"SLOT_SECONDS": "ten"}, "SLICEPLAN_SLOT_SECONDS: "),
        ({"TIME_LIMIT_S": "-1"}, "SLICEPLAN_TIME_LIMIT_S: should be greater than 0"),
        ({"TOKEN": "hush hush"}, "SLICEPLAN_TOKEN: should be printable ASCII"),
        ({"TOKEN": "hush", "READ_TOKEN": "hush"}, "so it could write"),
        ({"REDIS_URL": "redis://:hush/hush@localhost"}, "SLICEPLAN_REDIS_URL: should be redis://"),
        ({}, "--redis-url: is missing"),
    ],
)
def test_a_bad_setting_is_named_and_no_secret_is_quoted(monkeypatch, variables, message):
    for name, value in variables.items():
        monkeypatch.setenv(f"SLICEPLAN_{name}", value)
    result = sliceplan("worker", "--check")
    assert (result.exit_code, message in result.stderr, "hush" in result.output) == (2, True, False), result.stderr
