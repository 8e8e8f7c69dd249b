import csv
import io
import json
from pathlib import Path

import pytest

from app.api.examples import EXAMPLES
from app.service.growth import GrowthRequest, submit_growth
from app.studies.demo import demo_network
from app.worker.growth_task import GrowthTask
from solver import Options, Plan, Snapshot, verify
from solver.model.change import apply_change
from tests.samples import harbour, mast_and_hub
from tests.service import PATIENCE, until

STUDY = EXAMPLES["Study"]
OPERATOR_STUDY = Path(__file__).parents[4] / "examples" / "operator.study.json"
GROWTH = "/v1/networks/net/growth"
PRICES = "upgrade,kind,where,gbps,price\n25G,link,harbour - exchange,25,5000\n"


def test_a_study_buys_what_each_period_needs_and_publishes_nothing(service):
    name = service.planned(harbour())
    before = service.read(f"/v1/networks/{name}")
    job = service.finish(name, "growth", STUDY, seed=3)
    assert (job["kind"], job["result"], job["options"]["time_limit_s"], job["options"]["seed"]) == (
        "growth",
        None,
        60,
        3,
    )
    periods = job["growth"]["periods"]
    assert [[purchase["upgrade"] for purchase in period["purchases"]] for period in periods] == [[], ["carrier"]]
    assert service.read(f"/v1/networks/{name}") == before

    service.finish(name, "telemetry", {"ingresses": [{"node": "harbour", "traffic_gbps": {"video": 1}}]})
    studied = Snapshot.model_validate(service.read(f"/v1/jobs/{job['id']}/snapshot"))
    assert studied == Snapshot.model_validate(harbour())
    assert all(verify(apply_change(studied, each["change"]), Plan.model_validate(each["plan"])) for each in periods)
    rows = csv.DictReader(io.StringIO(service.get(f"/v1/jobs/{job['id']}/purchases").text))
    assert sum(float(row["discounted_cost"]) for row in rows) == pytest.approx(job["growth"]["total_cost"])


@pytest.mark.parametrize("body", [b"", b"{}", b"null"])
def test_no_study_asks_for_the_runway_even_with_a_cost_weight(service, body):
    path = f"/v1/networks/{service.planned(mast_and_hub())}/growth"
    job = service.post(path, content=body, params={"wait": PATIENCE}).json()
    assert job["growth"]["growth"] == pytest.approx(2.45, abs=0.05)


@pytest.mark.parametrize(
    ("snapshot", "study", "query", "field"),
    [
        (mast_and_hub(), {"periods": [{"id": "2027"}]}, {}, "cost_weight"),
        (harbour(), {"periods": [{"id": str(year)} for year in range(21)]}, {}, "periods"),
        (harbour(), {"periods": [{"id": "2027", "growth": {"vidoe": 2}}]}, {}, "periods[0].growth.vidoe"),
        (harbour(), STUDY | {"upgrades": [STUDY["upgrades"][0] | {"links": [["a", "b"]]}]}, {}, "upgrades[0].links[0]"),
        (harbour(), [], {}, ""),
        (harbour(), STUDY, {"time_limit_s": 1e5}, "time_limit_s"),
    ],
)
def test_a_study_that_cannot_be_run_is_refused_by_field(by_hand, api, snapshot, study, query, field):
    by_hand.post("snapshot", snapshot)
    for path in [GROWTH] if query else [GROWTH, f"{GROWTH}/check"]:
        reply = api.post(path, json=study, params=query)
        assert (reply.status_code, reply.json()["errors"][0]["field"]) == (422, field)
    assert by_hand.network().what_ifs == []


def test_a_network_with_no_traffic_is_refused_a_runway(by_hand, api):
    by_hand.post("snapshot", harbour(ingresses=[]))
    reply = api.post(GROWTH)
    assert (reply.status_code, "no traffic" in reply.json()["detail"]) == (422, True)


def test_a_price_list_becomes_upgrades_that_a_study_takes(by_hand, api):
    by_hand.post("snapshot", harbour())
    study = {"periods": [{"id": "2027"}], "upgrades": api.post(f"{GROWTH}/prices", content=PRICES).json()["upgrades"]}
    assert api.post(f"{GROWTH}/check", json=study).json()["upgrades"] == STUDY["upgrades"][:1]
    assert api.post(f"{GROWTH}/prices", content=PRICES.replace("5000", "dear")).status_code == 422


def test_a_study_neither_holds_up_telemetry_nor_is_superseded_by_it(by_hand, api):
    by_hand.plan("snapshot", harbour())
    running, waiting = (api.queue("net", "growth", STUDY) for _ in range(2))
    held = by_hand.take()
    assert by_hand.plan("telemetry", {}).state == "done"
    assert (held.job.id, held.stands(), api.job(waiting)["state"]) == (running["id"], True, "queued")


def test_the_usual_time_limit_keeps_to_a_lower_cap(by_hand):
    by_hand.post("snapshot", harbour())
    by_hand.store.settings.max_time_limit_s = 20
    assert submit_growth(by_hand.store, GrowthRequest("net", b"", Options())).options.time_limit_s == 20


def test_a_cancelled_study_keeps_the_answer_that_it_had_and_takes_no_later_one(by_hand, api):
    by_hand.plan("snapshot", harbour())
    job, held, sent = api.queue("net", "growth", STUDY), by_hand.take(), []
    assert api.get(f"/v1/jobs/{job['id']}/purchases").status_code == 404
    GrowthTask(held).work(lambda document=None, **_header: document and sent.append(document.encode()))
    held.save_growth(sent[0])
    cancelled = api.delete(f"/v1/jobs/{job['id']}").json()
    held.save_growth(sent[-1])
    assert (cancelled["state"], cancelled["growth"]["stopped_by"]) == ("cancelled", "cancel")
    assert api.job(job)["growth"] == json.loads(sent[0])
    assert api.get(f"/v1/jobs/{job['id']}/purchases").status_code == 200


@pytest.mark.slow
def test_a_long_study_gives_way_to_telemetry_with_its_best_schedule_so_far(deployment):
    client = deployment.serve(give_way_seconds=0)
    name = client.planned(demo_network().to_dict(), time_limit_s=1)
    job = client.queue(name, "growth", json.loads(OPERATOR_STUDY.read_text()))
    until(lambda: client.get(f"/v1/jobs/{job['id']}/purchases").is_success)
    client.finish(name, "telemetry", {}, time_limit_s=1)
    job = client.job(job)
    assert (job["state"], job["growth"]["stopped_by"], len(job["growth"]["periods"])) == ("done", "cancel", 4)
    assert "growth study was stopped early" in job["warning"]


@pytest.mark.slow
def test_a_job_warns_if_its_study_pays_monthly_costs_for_each_hour(service):
    name = service.planned(harbour(units={"cost": "EUR/month"}))
    study = {"periods": [{"id": "2027"}]}
    assert "set the study's `hours` to 12." in service.finish(name, "growth", study)["warning"]
    assert not service.finish(name, "growth", study | {"hours": 12}).get("warning")
