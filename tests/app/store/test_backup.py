from pathlib import Path

import pytest

from app.store import keys
from tests.command import SLICEPLAN, sliceplan
from tests.samples import event, mast_and_hub, mast_rate
from tests.service import PATIENCE

SAMPLES = Path(__file__).with_name("samples")
ROUTES = ["", "/plan", "/plans", "/plans/1", "/plans/2/diff", "/snapshot", "/options"]


def fill(by_hand, api):
    """A network with two versions, and a job in every state. A new format's sample is a backup of this."""
    api.put("/v1/networks/net/options", json={"seed": 7})
    by_hand.plan("snapshot", mast_and_hub(observed_at="2026-03-01T10:00:00Z"))
    by_hand.plan("telemetry", mast_rate(42, observed_at="2026-03-01T10:20:00Z"))
    api.put("/v1/networks/net/calendar", json={"events": [event("tariff", change={"compute": {"unit_cost": 0.05}})]})
    by_hand.plan("what-if", mast_rate(10))
    api.delete(f"/v1/jobs/{by_hand.post('what-if', {}).id}")
    runway = api.queue("net", "growth", None)
    by_hand.take().save_growth(b'{"growth": 1.1, "limits": [], "seconds": 1, "stopped_by": "cancel"}')
    api.delete(f"/v1/jobs/{runway['id']}")
    by_hand.post("telemetry", {})
    by_hand.take().fail("An example.")
    by_hand.post("telemetry", {})
    by_hand.post("telemetry", {})
    by_hand.take()
    by_hand.post("telemetry", {"cost_weight": 0.2}, key="last")
    by_hand.post("what-if", mast_rate(12))


def everything(by_hand, api):
    jobs = [key.decode().split(":")[2] for key in by_hand.store.redis.keys("sliceplan:job:*")]
    paths = [f"/v1/networks/net{route}" for route in ROUTES] + [f"/v1/jobs/{job_id}" for job_id in jobs]
    replies = {path: api.read(path) for path in paths}
    if calendar := replies["/v1/networks/net"]["calendar"]:
        del calendar["time"]  # It runs on.
        replies["calendar"] = api.read("/v1/networks/net/calendar")
    return replies


def test_a_backup_brings_back_everything_by_way_of_an_embedded_store(by_hand, api, deployment):
    fill(by_hand, api)
    before, url = everything(by_hand, api), by_hand.store.url
    first, second = deployment.folder / "first", deployment.folder / "second"
    assert sliceplan("backup", first, "--redis-url", url).stderr == "Backed up 1 network.\n"
    for command, file in ("restore", first), ("backup", second):
        process = deployment.start(SLICEPLAN, command, file, "--data-dir", deployment.data)
        assert process.wait(PATIENCE) == 0, process.log()
    by_hand.store.redis.flushall()
    assert sliceplan("restore", "-", "--redis-url", url, stdin=second.read_bytes()).exit_code == 0
    assert everything(by_hand, api) == before


@pytest.mark.parametrize("version", range(1, keys.FORMAT_VERSION + 1))
def test_the_stored_sample_of_each_format_is_served_and_planned_on(by_hand, api, version):
    assert sliceplan("restore", SAMPLES / f"format-{version}.jsonl", "--redis-url", by_hand.store.url).exit_code == 0
    replies = everything(by_hand, api)
    states = {reply["state"] for reply in replies.values() if "state" in reply}
    assert states == {"queued", "running", "done", "failed", "cancelled", "superseded"}
    assert replies["/v1/networks/net/plan"]["nodes"][0]["capacity_gbps"] == 50
    assert by_hand.post("telemetry", {"cost_weight": 0.2}, key="last").id == by_hand.network().waiting
    assert [by_hand.finish().kind for _ in range(2)] == ["telemetry", "what-if"]
    assert by_hand.network().unfinished_jobs == []
    assert by_hand.post("telemetry", mast_rate(1, observed_at="2026-03-01T10:10:00Z")).skipped


@pytest.mark.parametrize(
    ("damage", "code", "message"),
    [
        (lambda data: data[: len(data) // 2], 2, "cut short"),
        (lambda data: data[: data.rindex(b'{"sha256"')], 2, "cut short"),
        (lambda data: data.replace(b"seed", b"sead", 1), 2, "damaged"),
        (lambda data: b"{}", 2, "not a backup"),
        (lambda data: data.replace(b": 1}", b": 99}", 1), 1, "format version 99"),
    ],
)
def test_a_bad_backup_restores_nothing(by_hand, damage, code, message):
    data = damage((SAMPLES / "format-1.jsonl").read_bytes())
    result = sliceplan("restore", "-", "--redis-url", by_hand.store.url, stdin=data)
    assert (result.exit_code, message in result.stderr) == (code, True)
    assert by_hand.stored_keys() == set()


def test_a_restore_never_overwrites(by_hand):
    by_hand.plan("snapshot", mast_and_hub())
    result = sliceplan("restore", SAMPLES / "format-1.jsonl", "--redis-url", by_hand.store.url)
    assert (result.exit_code, by_hand.network().plan.version) == (1, 1)


def test_a_backup_that_fails_spares_the_last_one(tmp_path):
    file = tmp_path / "backup"
    file.write_text("the last one")
    assert sliceplan("backup", file, "--redis-url", f"unix://{tmp_path}/absent.sock").exit_code == 1
    assert sliceplan("backup", file, "--data-dir", tmp_path / "mistyped").exit_code == 2
    assert (list(tmp_path.iterdir()), file.read_text()) == ([file], "the last one")
