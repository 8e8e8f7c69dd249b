import re
import shutil
import signal
import subprocess

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.samples import harbour, mast_and_hub
from tests.service import new_name, until


class Scrape:
    def __init__(self, client):
        self.text = client.get("/metrics").raise_for_status().text
        self.samples = [sample for family in text_string_to_metric_families(self.text) for sample in family.samples]

    def __call__(self, name, **labels):
        """The sum of the series that have these labels, or None if there is none."""
        values = [
            sample.value
            for sample in self.samples
            if sample.name == f"sliceplan_{name}" and labels.items() <= sample.labels.items()
        ]
        return sum(values) if values else None


def at_rate(gbps):
    return {"ingresses": [{"node": "mast", "traffic_gbps": {"video": gbps}}]}


def test_slices_that_change_are_told_even_where_no_traffic_moves(service):
    name = service.planned(mast_and_hub())
    service.finish(name, "telemetry", at_rate(45))
    scrape = Scrape(service)
    assert [scrape(f"plan_{what}_ratio", network=name) for what in ("moved", "changed_slices")] == [0, 0.5]


def test_a_networks_metrics_are_its_plans_figures(service):
    name = service.planned(mast_and_hub())
    scrape, plan = Scrape(service), service.read(f"/v1/networks/{name}/plan")
    expected = {
        "plan_objective": plan["objective"],
        "plan_gap_ratio": plan["gap"],
        "plan_cost": 2.4,
        "plan_nodes": 1,
        "plan_latency_seconds": plan["total_latency_ms"] / 1000,
        "plan_sla_seconds": 0.003,
        "plan_compute_gbps": 30,
        "plan_compute_utilisation_ratio": 20 / 30,
        "plan_link_utilisation_ratio": 0.2,
        "plan_moved_ratio": 0,
        "plan_unserved_gbps": 0,
        "plan_unreserved_gbps": 0,
        "plan_exposed_flows": 0,
        "plan_unavoidably_exposed_flows": 0,
        "plan_meets_sla": 1,
        "plan_version": 1,
        "traffic_gbps": 20,
        "compute_budget_gbps": 300,
        "diagnosis_info": None,
    }
    assert {metric: scrape(metric, network=name) for metric in expected} == pytest.approx(expected)
    assert 0 < scrape("plan_age_seconds", network=name) < scrape("telemetry_age_seconds", network=name) < 600


def test_an_operators_network_has_its_costs_vcpus_and_percentiles_and_no_budget(service):
    name = service.planned(harbour())
    scrape = Scrape(service)
    expected = {
        "plan_objective": 8.4,
        "plan_compute_cost": 8.2,
        "plan_transit_cost": 0.2,
        "plan_compute_vcpus": 17,
        "plan_compute_utilisation_ratio": (4 * 0.05 + 2) / 4.25,
        "compute_budget_gbps": None,
        "lost_gbps": 0,
    }
    assert {metric: scrape(metric, network=name) for metric in expected} == pytest.approx(expected)
    assert scrape("plan_sla_percentile", network=name, traffic_type="control") == 99.9
    assert scrape("plan_cost_unit_info", network=name, unit="EUR/h") == 1


def test_an_overload_shows_as_a_breach_with_its_reason_and_an_ageing_plan(service):
    name = service.planned(mast_and_hub())
    service.finish(name, "telemetry", at_rate(60))
    scrape = Scrape(service)
    assert scrape("plan_meets_sla", network=name) == 0
    assert scrape("last_result", network=name, status="infeasible") == scrape("last_result", network=name) == 1
    assert scrape("diagnosis_info", network=name, reason="radio_capacity") == 1
    assert scrape("plan_age_seconds", network=name) > scrape("telemetry_age_seconds", network=name)


def test_a_network_that_never_had_a_plan_has_no_figures_and_a_deleted_one_no_series(service):
    name = service.planned(mast_and_hub(links=[]))
    scrape = Scrape(service)
    assert [scrape(f"plan_{metric}", network=name) for metric in ("version", "meets_sla", "objective")] == [0, 0, None]
    service.delete(f"/v1/networks/{name}").raise_for_status()
    assert name not in Scrape(service).text


def test_what_a_client_invents_makes_no_new_label(service):
    before, word = Scrape(service), new_name()
    service.get(f"/{word}")
    service.get(f"/v1/networks/{word}/plan")
    service.request("PATCH", "/v1/networks")
    after = Scrape(service)
    assert word not in after.text
    for labels in {"route": "other", "code": "404"}, {"route": "/v1/networks/{network}/plan"}, {"method": "other"}:
        assert after("http_requests_total", **labels) == (before("http_requests_total", **labels) or 0) + 1


def test_a_request_that_waits_is_counted_but_not_timed(service):
    before, route = Scrape(service), "/v1/networks/{network}/snapshots"
    service.planned(mast_and_hub())
    service.ended(service.queue(new_name(), "snapshots", mast_and_hub()))
    after = Scrape(service)
    for metric, more in ("http_requests_total", 2), ("http_request_duration_seconds_count", 1):
        assert after(metric, route=route) == (before(metric, route=route) or 0) + more


@pytest.mark.skipif(not shutil.which("promtool"), reason="promtool, from the prometheus package, is not installed")
def test_promtool_finds_no_breach_of_convention_whatever_the_ids(service):
    kind = 'a "type"\\\n|é'
    ingress = {"node": "mast", "capacity_gbps": 50, "traffic_gbps": {kind: 20}}
    service.planned(mast_and_hub(traffic_types=[{"id": kind, "max_latency_ms": 3}], ingresses=[ingress]))
    service.planned(mast_and_hub(ingresses=[]))
    scrape = Scrape(service)
    check = subprocess.run(["promtool", "check", "metrics"], input=scrape.text, capture_output=True, text=True)
    assert (check.returncode, check.stderr) == (0, "")
    assert scrape("plan_sla_seconds", traffic_type=kind) == 0.003


def test_counts_add_up_over_apis_and_outlive_them_and_the_store(deployment):
    first, second = deployment.api(), deployment.api()
    assert Scrape(first)("jobs_total", outcome="failed") == Scrape(first)("workers") == 0
    for api in first, second:
        api.queue("city", "snapshots", mast_and_hub())
    deployment.store_process.end()
    assert first.status_of("/v1/networks") == first.status_of("/metrics") == 503
    deployment.start_store()
    until(lambda: first.status_of("/readyz") == second.status_of("/readyz") == 200)
    first.process.end(signal.SIGTERM)
    scrape = Scrape(second)
    assert scrape("http_requests_total", method="POST", code="202") == 2
    assert scrape("http_requests_total", route="/v1/networks", code="503") == 1
    assert scrape("jobs_total", outcome="superseded") == scrape("queue_depth") == scrape("queue_due") == 1


def test_a_peak_that_does_not_fit_is_in_the_jobs_warning_and_a_gauge_until_its_fix_is_posted(service):
    name = service.planned(mast_and_hub())
    job = service.finish(name, "telemetry", {"ingresses": [{"node": "mast", "peak_gbps": {"video": 60}}]})
    assert re.match(r'1 peak does not fit: .* Too small: the radio at "mast".* Fix: Raise the radio', job["warning"])
    assert Scrape(service)("plan_unreserved_gbps", network=name) == pytest.approx(11, abs=1)
    job = service.finish(name, "telemetry", job["result"]["peak_shortfall"]["fixes"][0]["change"])
    assert (job["warning"], Scrape(service)("plan_unreserved_gbps", network=name)) == (None, 0)
