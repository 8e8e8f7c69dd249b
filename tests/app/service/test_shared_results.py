"""A published plan is stored once, and its job still gives it as its result."""

import io

import pytest

from app.service import shared_results
from app.store import keys
from app.store.backup import back_up, restore
from tests.samples import mast_and_hub, mast_rate


def result_of(api, job):
    return api.read(f"/v1/jobs/{job.id}")["result"]


def holders(by_hand, jobs):
    return [job for job in jobs if by_hand.store.redis.hexists(keys.job(job.id), "result")]


@pytest.fixture
def room_for_two(by_hand, monkeypatch):
    monkeypatch.setattr(shared_results, "_FEWEST_KEPT", 2)
    by_hand.store.settings.keep_results_mib = 0


def test_a_job_has_no_copy_of_the_version_that_it_published(by_hand, api):
    jobs = [by_hand.plan("snapshot", mast_and_hub()), by_hand.plan("telemetry", mast_rate(42))]
    assert [result_of(api, job) for job in jobs] == [api.read(f"/v1/networks/net/plans/{number}") for number in (1, 2)]
    assert holders(by_hand, jobs) == []


@pytest.mark.parametrize("ending", ["none", "restore", "deletion"])
def test_a_result_stays_as_it_was_when_its_version_is_refreshed_or_dropped(by_hand, api, ending):
    by_hand.store.settings.keep_plans = 2
    jobs, results = [], []
    for rate in 20, 21, 42, 41, 20, 42:
        kind, document = ("telemetry", mast_rate(rate)) if jobs else ("snapshot", mast_and_hub())
        jobs.append(by_hand.plan(kind, document, replan="keep" if rate % 2 else "cold"))
        results.append(result_of(api, jobs[-1]))
    assert [job.plan_version for job in jobs] == [1, 1, 2, 2, 3, 4]
    if ending == "restore":
        back_up(by_hand.store, file := io.BytesIO())
        by_hand.store.redis.flushall()
        restore(by_hand.store, io.BytesIO(file.getvalue()))
    elif ending == "deletion":
        api.delete("/v1/networks/net")
        by_hand.plan("snapshot", mast_and_hub(cost_weight=0.2))
    assert [result_of(api, job) for job in jobs] == results
    assert all(by_hand.store.redis.ttl(keys.job(job.id)) > 1 for job in jobs)


def test_past_the_room_for_results_a_job_gives_its_version_and_says_so(by_hand, api, room_for_two):
    jobs = [by_hand.plan("snapshot", mast_and_hub())]
    jobs += [by_hand.plan("telemetry", mast_rate(rate), replan="keep") for rate in (21, 22, 23, 24)]
    replies = [api.read(f"/v1/jobs/{job.id}") for job in jobs]
    assert holders(by_hand, jobs) == jobs[2:4]
    assert [reply["result"]["flows"][0]["rate_gbps"] for reply in replies] == [24, 24, 22, 23, 24]
    assert ["no longer kept" in (reply["warning"] or "") for reply in replies] == [True, True, False, False, False]


def test_a_job_never_gives_the_plan_of_a_later_network_of_its_name(by_hand, api, room_for_two):
    first = by_hand.plan("snapshot", mast_and_hub())
    for rate in 21, 22, 23:
        by_hand.plan("telemetry", mast_rate(rate), replan="keep")
    api.delete("/v1/networks/net")
    assert by_hand.plan("snapshot", mast_and_hub()).plan_version == first.plan_version
    assert api.status_of(f"/v1/jobs/{first.id}") == 404
