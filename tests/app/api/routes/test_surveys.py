import json

import pytest

from app.errors import TooManyError
from app.service.surveys import submit_survey
from app.store.connection import Store
from app.store.jobs import job_json
from app.worker.survey_task import SurveyTask
from solver import Options
from tests.samples import mast_and_hub, mast_rate
from tests.service import PATIENCE
from tests.solver.failover.networks import two_sites


def test_a_survey_ranks_the_current_plans_failures_and_publishes_nothing(service):
    path = f"/v1/networks/{service.planned(two_sites())}"
    before = service.read(path)
    job = service.post(f"{path}/failures", params={"wait": PATIENCE, "time_limit_s": 50}).json()
    assert (job["kind"], job["state"], job["plan_version"], job["result"]) == ("failures", "done", 1, None)
    worst = job["survey"]["failures"][0]
    assert (worst["node"], worst["cut_gbps"], worst["won_back_gbps"]) == ("near", 20, 20)
    assert service.read(path) == before


@pytest.mark.parametrize(("query", "status"), [({}, 404), ({"time_limit_s": 0}, 422), ({"time_limit_s": 1e5}, 422)])
def test_a_survey_needs_a_plan_and_a_time_within_the_cap(service, query, status):
    name = service.planned(mast_and_hub(links=[]))
    assert service.post(f"/v1/networks/{name}/failures", params=query).status_code == status


def test_a_survey_waits_behind_real_jobs_and_keeps_to_the_limit_of_its_line(by_hand):
    by_hand.plan("snapshot", mast_and_hub())
    store = Store(by_hand.store.url, by_hand.store.settings.model_copy(update={"max_what_ifs": 1}))
    survey, real = submit_survey(store, "net", Options()), by_hand.post("telemetry", {})
    with pytest.raises(TooManyError):
        submit_survey(store, "net", Options())
    store.redis.close()
    assert [by_hand.take().job.id for _ in range(2)] == [real.id, survey.id]


def test_a_survey_that_must_give_way_ends_with_the_ranking_that_it_has_sent(by_hand):
    by_hand.plan("snapshot", two_sites())
    submit_survey(by_hand.store, "net", Options())
    task, sent = SurveyTask(by_hand.take()), []
    task.work(lambda document=None, **header: sent.append((document, header)))
    first, progress = sent[0]
    assert (progress["done"], progress["total"]) == (0, 2)
    survey = json.loads(job_json(by_hand.store, task.deliver(first.encode(), "cancel", "Stopped.")))["survey"]
    assert (survey["failures"][0]["replanned"], survey["not_replanned"], survey["stopped_by"]) == (
        "no_time",
        2,
        "cancel",
    )


def test_a_survey_names_the_revision_that_its_plan_was_checked_against(by_hand):
    by_hand.plan("snapshot", mast_and_hub())
    by_hand.post("telemetry", mast_rate(21))
    assert submit_survey(by_hand.store, "net", Options()).revision == 1
    by_hand.finish()
    assert submit_survey(by_hand.store, "net", Options()).revision == 2
