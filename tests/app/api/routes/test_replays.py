"""A trace is replayed as a job, on a copy of its network."""

import io
from datetime import UTC, datetime, timedelta

import pytest

from app.service.replays import MAX_SLOTS
from app.store import keys
from app.store.backup import back_up, restore
from tests.samples import mast_and_hub
from tests.service import new_name, until

START = datetime(2026, 3, 2, tzinfo=UTC)


def priced():
    """The hub costs 1 for each Gb/s of its level."""
    nodes = [{"id": "mast", "levels_gbps": []}]
    snapshot = mast_and_hub(nodes=nodes, compute={"levels_gbps": [10, 30], "unit_cost": 1})
    return {field: value for field, value in snapshot.items() if field != "cost_weight"}


def trace(rates, title="rate_gbps"):
    rows = (f"{START + timedelta(minutes=10 * slot):%F %R},mast,video,{rate}" for slot, rate in enumerate(rates))
    return "\n".join([f"time,ingress,traffic_type,{title}", *rows])


def post(client, name, body, **query):
    return client.post(f"/v1/networks/{name}/replays", content=body, params=query)


def waiting_network(api):
    return api.queue(new_name(), "snapshots", priced())["network"]


def test_a_replay_tells_what_it_saves_and_leaves_the_network_alone(service):
    name = service.planned(priced())
    before = service.read(f"/v1/networks/{name}")
    reply = post(service, name, trace([5000, 5000, 20000, 5000], "rate"), traffic_unit="Mb/s", timezone="Europe/Rome")
    assert (reply.status_code, reply.headers["Location"]) == (202, f"/v1/jobs/{reply.json()['id']}")
    job = service.ended(reply.json())
    assert (job["state"], job["kind"], job["result"], job["warning"]) == ("done", "replay", None, None)
    found = job["replay"]
    assert [slot["cost"] for slot in found["slots"]] == [10, 10, 30, 10]
    assert (found["mean_cost"], found["sized_once"]["mean_cost"], found["saving"]) == (15, 30, 0.5)
    assert found["breaches"] == [{"id": "video", "breaches": 1, "flows": 3, "risk": None}]
    assert (found["comparison"]["verdict"], found["comparison"]["total"]["saving"]) == ("breaches", pytest.approx(0.5))
    totals = service.get(f"/v1/jobs/{job['id']}/totals")
    assert totals.headers["Content-Type"].startswith("text/csv")
    assert ",cost units × h,10,20,10,0.5,breaches," in totals.text
    assert service.get(f"/v1/jobs/{before['last_job']['id']}/totals").status_code == 404
    assert found["slots"][0]["time"] == "2026-03-01T23:00:00Z"
    assert service.read(f"/v1/networks/{name}") == before


@pytest.mark.parametrize(
    ("body", "query", "status", "words"),
    [
        ("", {}, 422, "give one trace"),
        (trace([1]), {"sample": True}, 422, "give one trace"),
        (trace([1]).replace("mast", "mist"), {}, 422, "mist"),
        (trace([1]), {"timezone": "Nowhere"}, 422, "Nowhere"),
        (trace([1]), {"time_limit_s": 601}, 422, "cap of 600 s"),
        (trace([1]), {"learning_slots": 1}, 422, "learning_slots: leaves no slot"),
        (trace([1]), {"sede": 1}, 422, "sede"),
        (trace([1] * (MAX_SLOTS + 1)), {}, 413, "at most 2,016"),
    ],
    ids=lambda value: str(value)[-12:],
)
def test_a_refusal_names_its_cause_and_takes_no_place(api, body, query, status, words):
    name = waiting_network(api)
    reply = post(api, name, body, **query)
    assert (reply.status_code, words in reply.json()["detail"]) == (status, True), reply.text
    assert post(api, name, trace([1] * MAX_SLOTS)).status_code == 202


@pytest.mark.slow
def test_a_replay_of_counters_takes_the_hints_and_tells_what_it_converted(service):
    body = "time,site,sector,DL (GB),UL (GB)\n03/04/2026 06:00,mast,1,450,1\n03/04/2026 06:00,mast,2,450,1"
    hints = {"traffic_column": "DL", "traffic_type": "video", "period": "30min", "date_order": "month-first"}
    found = service.ended(post(service, service.planned(priced()), body, **hints).json())["replay"]
    assert [(slot["time"], slot["traffic_gbps"]) for slot in found["slots"]] == [("2026-03-04T06:00:00Z", 4)]
    assert all(words in " ".join(found["notes"]) for words in ("period of 30 min", "Added up"))


def test_one_replay_is_under_way_at_a_time_and_outlasts_a_restore(api, by_hand):
    first, second = waiting_network(api), waiting_network(api)
    job = post(api, first, "", sample=True).json()
    redis, backup = by_hand.store.redis, io.BytesIO()
    key = keys.job(job["id"])
    stored = redis.hget(key, "trace")
    back_up(by_hand.store, backup)
    redis.flushall()
    backup.seek(0)
    restore(by_hand.store, backup)
    assert redis.hget(key, "trace") == stored is not None
    refusal = post(api, second, trace([1]))
    assert (refusal.status_code, job["id"] in refusal.json()["detail"]) == (429, True)
    api.delete(f"/v1/networks/{first}")
    assert redis.hget(key, "trace") is None
    assert post(api, second, trace([1])).status_code == 202


@pytest.mark.slow
def test_a_replay_gives_way_to_a_real_job_and_keeps_its_slots(deployment):
    client = deployment.api()
    deployment.worker(give_way_seconds=0)
    name = client.planned(priced())
    job = post(client, name, trace([5, 20] * (MAX_SLOTS // 2)), replan="cold").json()
    until(lambda: (client.job(job)["progress"] or {}).get("done"))
    client.planned(priced())
    job = client.ended(job)
    assert (job["state"], "planning jobs were waiting" in job["warning"]) == ("done", True)
    assert 0 < len(job["replay"]["slots"]) < job["replay"]["trace_slots"] == MAX_SLOTS
