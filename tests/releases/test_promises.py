"""What users wrote against a release keeps working, and what they stored with it opens whole.

Each folder here is a release, as `record.py` took it down. It is never edited.
"""

import json
import re
import shutil
import signal
from contextlib import suppress
from pathlib import Path

import pytest
from standardwebhooks import Webhook

from solver import Options, Plan, Snapshot, solve, verify
from tests.command import sliceplan
from tests.peers import Peer, Reply, flow, vector
from tests.releases.networks import PEER_PORT, SOURCE_HEADERS, grid_report
from tests.releases.record import run_program
from tests.releases.surface import http_surface, surface
from tests.service import Deployment, until

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.txt"))
SINCE_FORMAT_2 = [release for release in RELEASES if release.name != "0.1.0"]
"""These have a program, and the networks `grid` and `wired`."""
since_format_2 = pytest.mark.parametrize("later_release", SINCE_FORMAT_2, ids=lambda release: release.name)


@pytest.fixture(scope="module", params=RELEASES, ids=lambda release: release.name)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def upgraded(release):
    """Today's `serve` on the release's data folder, with no worker yet."""
    with Deployment() as deployment:
        shutil.copytree(release / "data", deployment.data)
        yield deployment, deployment.serve(workers=0)


@pytest.fixture(params=["data folder", "backup"])
def reopen(request, deployment):
    """This is a function that starts today's `serve` on what a release stored, and returns a client."""

    def start(release, **settings):
        if request.param == "data folder":
            shutil.copytree(release / "data", deployment.data)
        client = deployment.serve(**settings)
        if request.param == "backup":
            assert sliceplan("restore", release / "backup.jsonl", "--data-dir", deployment.data).exit_code == 0
        return client

    return start


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text())


def cut_to(old, new):
    """`new` without the fields that were added since `old`."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: cut_to(old[key], value) for key, value in new.items() if key in old}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return list(map(cut_to, old, new))
    return new


def without_retries(path, reply):
    """A service takes up failed calls as soon as it starts, so the notes of their last attempts are soon new ones."""
    if path.endswith("/source"):
        return reply | {"last_pull": bool(reply["last_pull"])}
    if path.endswith("/webhooks"):
        attempt = dict.fromkeys(["failures", "last_delivery", "retry_at"])
        return reply | {"webhooks": [hook | attempt if hook["backlog"] else hook for hook in reply["webhooks"]]}
    return reply


def with_steps_sorted(path, reply):
    """A diff keeps its steps, but not their order: that of earlier releases could overload a site."""
    if "/diff" not in path or "steps" not in reply:
        return reply
    fields = "action", "kind", "node", "ingress", "traffic_type"
    return reply | {"steps": sorted(reply["steps"], key=lambda step: [step.get(field, "") for field in fields])}


def with_first_figures(path, reply, replies):
    """A diff's figures are now those of the history. Earlier releases let later telemetry shift them."""
    if not (found := re.fullmatch(r"(.*)/(\d+)/diff", path)) or found[2] == "1":
        return reply
    history = {entry["version"]: entry for entry in replies[found[1]]["plans"]}
    before, after = history[int(found[2]) - 1], history[int(found[2])]
    figures = {f"{name}_change": name for name in ("objective", "cost", "compute_cost", "transit_cost")}
    figures["total_latency_change_ms"] = "total_latency_ms"
    return reply | {field: pytest.approx(after[name] - before[name], abs=1e-12) for field, name in figures.items()}


def assert_whole_and_the_queued_jobs_run(release, deployment, client):
    replies = recorded(release, "replies")
    for path, reply in replies.items():
        then, now = (
            with_steps_sorted(path, each) for each in (with_first_figures(path, reply, replies), client.read(path))
        )
        assert without_retries(path, cut_to(then, now)) == without_retries(path, then), path
    deployment.worker(redis_url=deployment.embedded.url)
    telemetry, what_if = (client.ended(job) for job in replies.values() if job.get("state") == "queued")
    assert (telemetry["state"], what_if["state"]) == ("done", "done")
    assert [job["result"]["flows"][0]["rate_gbps"] for job in (telemetry, what_if)] == [12, 35]
    assert client.read("/v1/networks/port/plan")["job"] == telemetry["id"]
    snapshot = Snapshot.model_validate(client.read("/v1/networks/port/snapshot"))
    assert verify(snapshot, Plan.model_validate(telemetry["result"])).faults == []


def test_a_releases_data_folder_opens_whole_and_its_queued_jobs_run(release, upgraded):
    assert_whole_and_the_queued_jobs_run(release, *upgraded)


@pytest.mark.slow
def test_a_releases_backup_opens_whole_and_its_queued_jobs_run(release, deployment):
    client = deployment.serve(workers=0)
    assert sliceplan("restore", release / "backup.jsonl", "--data-dir", deployment.data).exit_code == 0
    assert_whole_and_the_queued_jobs_run(release, deployment, client)


def test_no_route_parameter_or_field_of_a_release_is_gone(release, upgraded):
    today = http_surface(upgraded[1].read("/openapi.json"))
    assert sorted(http_surface(recorded(release, "openapi")) - today) == []


def test_no_command_flag_setting_metric_or_python_name_of_a_release_is_gone(release, upgraded):
    assert sorted(set((release / "surface.txt").read_text().splitlines()) - surface(upgraded[1])) == []


@since_format_2
@pytest.mark.slow
def test_a_program_written_against_a_release_still_runs(later_release, deployment):
    run_program(later_release, deployment.serve(), deployment.folder)


def stored_plans(release):
    """Each version of each network is given with its path, and the network's last snapshot and options."""
    replies = recorded(release, "replies")
    for path, reply in replies.items():
        if found := re.fullmatch(r"(.*)/(plan|plans/\d+)", path):
            snapshot = Snapshot.model_validate(replies[f"{found[1]}/snapshot"])
            yield path, snapshot, replies[found[1]]["effective_options"], Plan.model_validate(reply)


def test_every_plan_of_a_release_serves_as_the_previous_one(release):
    for path, snapshot, options, previous in stored_plans(release):
        plan = solve(snapshot, Options(**options | {"shed": True, "threads": 1}), previous)
        assert (verify(snapshot, plan).faults, plan.moved_share is not None) == ([], True), path


def test_a_releases_current_plans_are_still_valid_and_a_change_freeze_moves_none_of_their_flows(release):
    """A network with a waiting job is left out, because its snapshot is newer than its plan."""
    replies = recorded(release, "replies")
    for path, snapshot, options, previous in stored_plans(release):
        if path.endswith("/plan") and not replies[path.removesuffix("/plan")]["waiting_job"]:
            assert verify(snapshot, previous).faults == [], path
            plan = solve(snapshot, Options(**options | {"shed": True, "threads": 1, "move_budget": 0}), previous)
            assert verify(snapshot, plan).faults == [], path
            assert plan.moved_flows == pytest.approx(0, abs=1e-6), path


@since_format_2
@pytest.mark.slow
def test_the_next_slot_goes_on_from_a_releases_holds_peaks_backups_and_forecast(later_release, reopen):
    client, replies, path = reopen(later_release), recorded(later_release, "replies"), "/v1/networks/grid"
    before = Plan.model_validate(replies[f"{path}/plan"])
    plan = Plan.model_validate(client.finish("grid", "telemetry", grid_report(4, video=2))["result"])
    assert verify(Snapshot.model_validate(client.read(f"{path}/snapshot")), plan).faults == []

    assert {node.id: (node.capacity_gbps, node.raised_at) for node in plan.nodes} == {
        node.id: (node.capacity_gbps, node.raised_at) for node in before.nodes
    }
    control, video = sorted(plan.flows, key=lambda each: each.traffic_type)
    assert (all(piece.backups for piece in control.pieces), control.exposed_to) == (True, None)
    assert (control.reserved_gbps, plan.margin_achieved) == pytest.approx((7, 0.1), abs=1e-3)

    [old], [new] = (each["traffic_types"] for each in (replies[f"{path}/forecast"], client.read(f"{path}/forecast")))
    assert cut_to(old["slots"], new["slots"][:-1]) == old["slots"]
    assert new["slots"][-1]["rate_gbps"] == 2
    assert video.peak_gbps > 20, "the forecast has forgotten the earlier rates, which were all above 20 Gb/s"


@since_format_2
@pytest.mark.slow
def test_a_failure_puts_a_releases_plan_on_its_backups(later_release, reopen):
    client = reopen(later_release, workers=0)
    before = recorded(later_release, "replies")["/v1/networks/grid/plan"]
    [piece] = next(each["pieces"] for each in before["flows"] if each["traffic_type"] == "control")
    job = client.queue("grid", "telemetry", {"nodes": [{"id": piece["node"], "up": False}]})
    plan = client.read("/v1/networks/grid/plan")
    assert job["failover_version"] == plan["version"] == before["version"] + 1
    [moved] = next(each["pieces"] for each in plan["flows"] if each["traffic_type"] == "control")
    assert moved["path"] == piece["backups"][0]["path"]


def peer_on_the_recorded_port():
    """This is None while another run of the tests has the port."""
    with suppress(OSError):
        return Peer(
            lambda request: vector(flow("cell-1", "video", 23)) if "/api/" in request.path else Reply(), PEER_PORT
        )


@since_format_2
@pytest.mark.slow
def test_a_releases_source_is_pulled_and_its_backlog_sent_with_their_credentials(later_release, reopen):
    with until(peer_on_the_recorded_port) as peer:
        client, path = reopen(later_release, workers=0, outbound_hosts=f"127.0.0.1:{PEER_PORT}"), "/v1/networks/wired"
        until(lambda: client.read(f"{path}/snapshot")["ingresses"][0]["traffic_gbps"] == {"video": 23})
        until(lambda: not any(hook["backlog"] for hook in client.read(f"{path}/webhooks")["webhooks"]))
        client.process.end(signal.SIGTERM)
    pulls = [request for request in peer.requests if "/api/" in request.path]
    assert {request.headers["Authorization"] for request in pulls} == {SOURCE_HEADERS["Authorization"]}
    [sent] = [request for request in peer.requests if request not in pulls]
    assert (sent.target, sent.event) == ("/behind?key=made-up", ("plan.published", 1))
    Webhook(recorded(later_release, "webhook")["secret"]).verify(sent.body, dict(sent.headers))
