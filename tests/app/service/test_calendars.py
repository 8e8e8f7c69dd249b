"""Reports carry `observed_at`, so that a test decides the time. Only the timer's tests wait for the clock."""

import io
from datetime import UTC, datetime, timedelta

import pytest

from app.service.calendars import serve_calendars
from app.service.claims import claim
from app.service.webhooks import add_webhook
from app.store import keys
from app.store.backup import back_up, restore
from app.store.calls import Call
from app.store.networks import unpack_snapshot
from solver import Plan, Snapshot, survey_failures, verify
from solver.model.change import apply_change
from tests.app.service.test_webhooks import URL, keep_from_the_api, take_all
from tests.samples import STORIES, at, event, mast_rate, three_hosts
from tests.service import until
from tests.solver.failover.networks import down, one_duct

NET = "/v1/networks/net"


def put(api, *events, path=NET):
    reply = api.put(f"{path}/calendar", json={"events": list(events)})
    assert reply.status_code == 200, reply.text
    return reply.json()


def begin(by_hand, api, *events, snapshot=None, **options):
    """A network that is planned at midnight. Returns a function that gives its webhook's events since then."""
    api.put(f"{NET}/options", json=options)
    by_hand.plan("snapshot", (snapshot or three_hosts()) | {"observed_at": at("00:00")})
    put(api, *events)
    call = keep_from_the_api(by_hand.store, Call("net", add_webhook(by_hand.store, "net", URL).id))
    return lambda: [kind for kind, _ in take_all(by_hand.store, call)]


def report(by_hand, api, time, change=None, day=2):
    by_hand.plan("telemetry", {"observed_at": at(time, day)} | (change or {}))
    return api.read(f"{NET}/plan")


def summary(plan):
    return [node["id"] for node in plan["nodes"]], plan["cost"], [each["id"] for each in plan.get("events", [])]


def soon(name, start, end):
    """An event so many seconds from now."""
    since = datetime.now(UTC)
    return event(name) | {
        key: (since + timedelta(seconds=s)).isoformat() for key, s in (("start", start), ("end", end))
    }


@pytest.mark.parametrize(
    ("story", "host", "cost", "why"),
    [("maintenance", "far", 20, "request"), ("match", "near", 40, "peak"), ("tariff", "far", 5, "cost")],
)
def test_plans_follow_an_event_from_its_lead_to_its_end_and_no_sla_breaks(by_hand, api, story, host, cost, why):
    sent = begin(by_hand, api, event(story, every_seconds=86_400), lead_seconds=600)
    assert summary(report(by_hand, api, "01:49")) == (["near"], 10, [])
    plan = report(by_hand, api, "01:50")
    assert summary(plan) == ([host], cost, [story])
    assert {step["why"] for step in api.read(f"{NET}/plans/2/diff")["steps"]} == {why}
    assert ("events" in plan["occasion"]["changed"], plan["occasion"]["down"]) == (True, [])

    stored = api.read(f"{NET}/snapshot")
    assert stored == three_hosts() | {"observed_at": at("01:50")}
    assert verify(apply_change(Snapshot.model_validate(stored), STORIES[story]), Plan.model_validate(plan))
    assert summary(report(by_hand, api, "04:00")) == (["near"], 10, [])
    assert summary(report(by_hand, api, "03:00", day=5)) == ([host], cost, [story])
    assert set(sent()) == {"plan.published"}


def test_an_outage_with_no_lead_is_drained_before_it_is_lowered_and_is_no_failover(by_hand, api):
    sent = begin(by_hand, api, event("maintenance"), snapshot=three_hosts(protected=True))
    job = by_hand.post("telemetry", {"observed_at": at("02:00")})
    assert (job.failover_version, by_hand.network().plan_meets_sla, by_hand.finish().plan_version) == (None, True, 2)
    steps = api.read(f"{NET}/plans/2/diff")["steps"]
    assert [step["why"] for step in steps if step["action"] == "move" or step["node"] == "near"] == ["request"] * 3
    assert by_hand.post("telemetry", STORIES["maintenance"]).failover_version is None
    assert sent() == ["plan.published"]


def test_a_failure_during_an_event_fails_over_around_the_planned_outage(by_hand, api):
    begin(by_hand, api, event("maintenance"), snapshot=three_hosts(protected=True))
    report(by_hand, api, "02:00")
    assert by_hand.post("telemetry", {"nodes": [{"id": "far", "up": False}]}).failover_version == 3
    plan = api.read(f"{NET}/plan")
    assert (summary(plan), plan["occasion"]["down"]) == ((["third"], 30, ["maintenance"]), [{"node": "far"}])
    assert [flow["why"] for flow in api.read(f"{NET}/plans/3/diff")["flows_moved"]] == ["failure"]


def test_an_event_with_no_plan_breaks_the_sla_only_from_its_start_to_its_end(by_hand, api):
    blackout = event("blackout", change={"nodes": [{"id": name, "up": False} for name in ("near", "far", "third")]})
    sent = begin(by_hand, api, blackout, lead_seconds=600)
    states = []
    for time in "01:50", "02:00", "04:00":
        report(by_hand, api, time)
        states.append((by_hand.network().last_status == "infeasible", by_hand.network().plan_meets_sla))
    assert (states, sent()) == ([(True, True), (True, False), (False, True)], ["sla.broken", "sla.restored"])


def test_a_plan_that_needs_its_event_holds_and_is_exported_and_surveyed_with_it(by_hand, api):
    wider = event(
        "wider", change={"ingresses": [{"node": "mast", "capacity_gbps": 100}], "compute": {"levels_gbps": [90]}}
    )
    begin(by_hand, api, wider)
    report(by_hand, api, "02:00", mast_rate(70))
    by_hand.post("telemetry", mast_rate(69))
    assert by_hand.network().plan_meets_sla
    assert api.read(f"{NET}/plan", format="3gpp")["meets_sla"]
    by_hand.finish()
    api.post(f"{NET}/failures")
    held = by_hand.take()
    assert survey_failures(unpack_snapshot(held.snapshot), Plan.model_validate(api.read(f"{NET}/plan"))).failures


def test_a_version_that_is_still_applied_is_judged_under_an_outage_once_that_begins(by_hand, api):
    begin(by_hand, api, event("maintenance"), lead_seconds=600)
    api.put(f"{NET}/applied", json={"version": 1})
    verdicts = [report(by_hand, api, time) and api.read(NET)["applied_meets_sla"] for time in ("01:50", "02:00")]
    assert verdicts == [True, False]


def test_the_forecast_learns_the_measured_rate_and_not_an_events(by_hand, api):
    begin(by_hand, api, event("crowd", change=mast_rate(30)), snapshot=three_hosts(breach_risk=0.01))
    assert report(by_hand, api, "02:00", mast_rate(6))["flows"][0]["rate_gbps"] == 30
    assert api.read(f"{NET}/forecast")["traffic_types"][0]["slots"][-1]["rate_gbps"] == 6


def test_a_what_if_tries_the_calendar_at_a_time_under_its_own_change(service):
    name = service.planned(three_hosts())
    put(service, event("maintenance"), path=f"/v1/networks/{name}")
    job = service.finish(name, "what-if", {}, at="2026-03-02T04:00:00 01:00")
    assert (summary(job["result"]), job["at"]) == ((["far"], 20, ["maintenance"]), at("03:00"))
    assert {step["why"] for step in job["diff"]["steps"]} == {"request"}
    assert (
        service.finish(name, "what-if", {"nodes": [{"id": "near", "up": True}]}, at=at("03:00"))["result"]["cost"] == 10
    )
    assert summary(service.finish(name, "what-if", {})["result"]) == (["near"], 10, [])
    for route, time in ("what-if", "tonight"), ("telemetry", at("03:00")):
        assert service.post(f"/v1/networks/{name}/{route}", json={}, params={"at": time}).status_code == 422


def test_an_event_that_a_later_snapshot_spoils_is_told_at_once_and_stops_nothing(service):
    name = service.planned(three_hosts() | {"observed_at": at("00:00")})
    path, events = f"/v1/networks/{name}", [event("maintenance"), event("tariff")]
    put(service, *events, path=path)
    gone = {"nodes": [{"id": "near", "remove": True}], "links": [{"source": "mast", "target": "near", "remove": True}]}
    service.finish(name, "telemetry", gone)
    assert list(service.read(path)["calendar"]["misfits"]) == ["maintenance"]
    job = service.finish(name, "telemetry", {"observed_at": at("02:00")})
    assert (summary(job["result"]), '"maintenance" is left out' in job["warning"]) == ((["far"], 5, ["tariff"]), True)
    assert len(put(service, *events, event("match"), path=path)["events"]) == 3


def test_a_calendar_reads_back_as_it_was_put_and_a_bad_one_changes_nothing(by_hand, api):
    assert api.put(f"{NET}/calendar", json={"events": []}).status_code == 404
    events = [event("reset", change={"nodes": [{"id": "far", "unit_cost": None}]}, every_seconds=86_400)]
    begin(by_hand, api, *events)
    refusal = api.put(f"{NET}/calendar", json={"events": [event("typo", change={"nodes": [{"id": "nera"}]})]})
    assert (refusal.status_code, refusal.json()["errors"][0]["field"]) == (422, "events[0].change.nodes[0].id")
    assert api.put(f"{NET}/calendar", content=b" " * 2**20 + b"{}").status_code == 413
    assert api.read(f"{NET}/calendar") == {"events": events}
    assert [api.request(method, f"{NET}/calendar").status_code for method in ("DELETE", "GET", "DELETE")] == [
        204,
        404,
        404,
    ]


def test_a_new_lead_or_calendar_is_planned_at_once_but_only_if_it_changes_the_events_in_force(by_hand, api):
    begin(by_hand, api, event("tariff"))
    assert by_hand.take() is None
    api.put(f"{NET}/options", json={"lead_seconds": 7200})
    assert (by_hand.finish().kind, by_hand.network().plan.cost) == ("calendar", 5)
    put(api, event("tariff"), event("match", start="20:00", end="22:00"))
    assert by_hand.take() is None
    api.delete(f"{NET}/calendar")
    assert (by_hand.finish().kind, by_hand.network().plan.cost) == ("calendar", 10)


def test_a_report_that_brings_an_event_does_not_wait_for_the_end_of_its_slot(by_hand, api):
    begin(by_hand, api, event("tariff"))
    by_hand.store.settings = by_hand.store.settings.model_copy(update={"slot_seconds": 86_400})
    early, timely = (by_hand.post("telemetry", {"observed_at": at(time)}) for time in ("01:00", "02:00"))
    assert (early.due_at > early.created_at, timely.due_at == timely.created_at) == (True, True)


def test_time_runs_on_after_the_last_report_through_a_restore_and_a_late_report_does_not_undo_it(by_hand, api):
    begin(by_hand, api, event("tariff"))
    by_hand.post("telemetry", {"observed_at": "2026-03-02T01:59:59.7Z"})
    by_hand.finish(claim(by_hand.store, by_hand.ticket(), "by-hand:1"))  # With no look at the timer.
    back_up(by_hand.store, copy := io.BytesIO())
    by_hand.store.redis.flushall()
    restore(by_hand.store, io.BytesIO(copy.getvalue()))
    held = until(by_hand.take)
    serve_calendars(by_hand.store)
    assert (by_hand.finish(held).kind, by_hand.take()) == ("calendar", None)
    by_hand.plan("telemetry", {"observed_at": "2026-03-02T01:59:59.8Z"})
    assert by_hand.network().plan.cost == 5
    api.delete(NET)
    assert not {key for key in by_hand.stored_keys() if "calendar" in key or key == keys.network("net")}


def test_the_timer_of_a_network_that_the_store_has_lost_holds_up_no_other(by_hand):
    by_hand.store.redis.zadd(keys.CALENDARS, {"lost": 0})
    assert by_hand.plan("snapshot", three_hosts()).plan_version == 1
    assert keys.CALENDARS not in by_hand.stored_keys()


def test_a_calendar_may_come_before_the_first_snapshot(by_hand, api):
    api.put(f"{NET}/options", json={})
    put(api, event("tariff"))
    by_hand.plan("snapshot", three_hosts() | {"observed_at": at("03:00")})
    assert summary(api.read(f"{NET}/plan")) == (["far"], 5, ["tariff"])


@pytest.mark.slow
def test_two_workers_plan_once_at_each_moment_by_the_clock_with_no_telemetry(deployment):
    api = deployment.api(token="secret", read_token="reader")
    deployment.worker(), deployment.worker()
    name = api.planned(three_hosts())
    path = f"/v1/networks/{name}"
    api.put(f"{path}/options", json={"lead_seconds": 2})
    outage = soon("maintenance", 4, 6)
    put(api, outage, path=path)
    reader = {"Authorization": "Bearer reader"}
    assert [api.request(how, f"{path}/calendar", headers=reader).status_code for how in ("GET", "PUT", "DELETE")] == [
        200,
        403,
        403,
    ]
    until(lambda: api.read(path)["plan_version"] == 3)
    back, drained, _ = api.read(f"{path}/plans")["plans"]
    start, end = (datetime.fromisoformat(outage[key]) for key in ("start", "end"))
    assert start - timedelta(seconds=2) <= datetime.fromisoformat(drained["created_at"]) < end
    assert (drained["cost"], back["cost"], datetime.fromisoformat(back["created_at"]) >= end) == (20, 10, True)
    assert 'sliceplan_jobs_total{kind="calendar",outcome="done"} 2.0' in api.get("/metrics").text


def test_an_event_drains_a_risk_and_no_longer_fits_once_nothing_names_it(by_hand, api):
    begin(by_hand, api, event("dig", "02:00", "04:00", change=down(risk="duct")), snapshot=one_duct())
    assert summary(report(by_hand, api, "02:30")) == (["third"], 120, ["dig"])
    assert {flow["why"] for flow in api.read(f"{NET}/plans/2/diff")["flows_moved"]} == {"request"}
    links = [{"source": "mast", "target": name, "risks": None} for name in ("near", "far")]
    by_hand.post("telemetry", {"links": links})
    assert 'unknown risk "duct"' in by_hand.network().calendar.misfits["dig"]
