import io
import json

import pytest

from app.api.examples import EXAMPLES
from app.errors import TooManyError
from app.service.intake import Submission, submit
from app.store import keys
from app.store.backup import back_up
from app.store.connection import Store, pack
from app.worker.tasks import task_for
from tests.samples import decided, harbour, mast_and_hub, mast_rate
from tests.service import PATIENCE

TO_HUB = {"mast video": {"mast hub": 1}}


def post(service, name, decisions):
    return service.post(f"/v1/networks/{name}/allocate", params={"wait": PATIENCE}, json=decisions)


def result_of(claim):
    sent = []
    task_for(claim).work(lambda document, **_: sent.append(document))
    return json.loads(sent[-1])


def test_decisions_get_a_plan_and_a_diff_and_nothing_is_published(service):
    name = service.planned(mast_and_hub())
    before = service.read(f"/v1/networks/{name}")
    job = post(service, name, decided(TO_HUB, hub=40)).json()
    assert (job["kind"], job["state"], job["plan_version"]) == ("allocate", "done", None)
    assert job["result"]["objective"] == pytest.approx(1 / 30 + 1 / 80 + 0.02 + 1 / 20 + 0.32)
    assert job["diff"]["objective_change"] == pytest.approx(0.08 - 0.05)
    assert service.read(f"/v1/networks/{name}") == before


def test_the_published_plan_and_the_example_are_accepted_as_decisions(service):
    name = service.planned(harbour())
    again = post(service, name, service.read(f"/v1/networks/{name}/plan")).json()["result"]
    example = post(service, name, EXAMPLES["Decisions"]).json()["result"]
    assert (again["cost"], example["cost"]) == pytest.approx((8.4, 14.5))


def test_decisions_that_do_not_fit_end_with_a_diagnosis(service):
    name = service.planned(mast_and_hub(max_utilisation={"nodes": 0.5}))
    job = post(service, name, decided(TO_HUB, hub=30)).json()
    assert (job["state"], job["status"], job["result"]["diagnosis"]["where"]) == ("done", "infeasible", ["hub"])
    assert service.read(f"/v1/networks/{name}")["diagnosis"] is None


def test_malformed_decisions_are_refused_by_field(service):
    reply = post(service, service.planned(mast_and_hub()), decided(TO_HUB, hub=35))
    assert (reply.status_code, reply.json()["errors"][0]["field"]) == (422, "nodes[0].capacity_gbps")


def test_decisions_need_a_network(service):
    assert post(service, "absent", decided(TO_HUB)).status_code == 404


def test_an_allocation_waits_behind_real_jobs_and_keeps_the_snapshot_that_it_was_posted_for(by_hand):
    by_hand.plan("snapshot", mast_and_hub())
    allocation, real = by_hand.post("allocate", decided(TO_HUB)), by_hand.post("telemetry", mast_rate(25))
    first, second = by_hand.take(), by_hand.take()
    assert (first.job.id, second.job.id) == (real.id, allocation.id)
    assert result_of(second)["flows"][0]["rate_gbps"] == 20


def test_allocations_keep_to_the_limit_of_the_what_if_line(by_hand):
    by_hand.plan("snapshot", mast_and_hub())
    store = Store(by_hand.store.url, by_hand.store.settings.model_copy(update={"max_what_ifs": 0}))
    with pytest.raises(TooManyError):
        submit(store, Submission("net", "allocate", json.dumps(decided(TO_HUB)).encode()))
    store.redis.close()


def test_decisions_are_backed_up_while_their_job_waits_and_dropped_once_it_ends(by_hand):
    by_hand.plan("snapshot", mast_and_hub())
    job, backup = by_hand.post("allocate", decided(TO_HUB)), io.BytesIO()
    back_up(by_hand.store, backup)
    assert b'"decisions"' in backup.getvalue()
    claim = by_hand.take()
    task_for(claim).deliver(json.dumps(result_of(claim)).encode(), None, None)
    assert not by_hand.store.redis.hexists(keys.job(job.id), "decisions")


def test_decisions_that_no_longer_suit_the_snapshot_are_no_fault_of_the_service(by_hand):
    by_hand.plan("snapshot", mast_and_hub())
    job = by_hand.post("allocate", decided(TO_HUB))
    by_hand.store.redis.hset(keys.job(job.id), "snapshot", pack(json.dumps(mast_and_hub(links=[]))))
    result = result_of(by_hand.take())
    assert (result["status"], result["algorithm"]) == ("unknown", "allocate")
    assert "no link" in result["diagnosis"]["message"]
