"""Another algorithm's decisions beside the live plan, in Chromium."""

import json

import pytest
from playwright.sync_api import expect

from tests.app.web.driving import PHONE, assert_accessible, button, file, tab, two_hubs, visit
from tests.samples import decided
from tests.solver.failover.networks import two_sites

pytestmark = pytest.mark.slow


def send(page, path, **levels):
    decisions = json.dumps(decided({"mast video": {path: 1}}, **levels))
    page.get_by_label("Decisions or a plan").set_input_files(file("mine.json", decisions))
    button(page, "Give them slices").click()


def test_decisions_stand_beside_the_live_plan_and_publish_nothing(page, service):
    name = service.planned(two_hubs())
    visit(page, service, name)
    panel = tab(page, "Decisions")
    send(page, "mast spare")
    # Both have 1/30 + 1/80 + 1/10 ms. Compute adds 0.6 on the spare, and 0.24 on the hub.
    expect(panel.get_by_role("row", name="Objective").get_by_role("cell")).to_have_text(
        ["Objective (ms)", "0.7458", "0.3858"]
    )
    expect(panel).to_contain_text("93.30% above the live plan’s")
    assert_accessible(page)
    assert service.read(f"/v1/networks/{name}")["plan_version"] == 1

    service.post(f"/v1/networks/{name}/telemetry", json={"cost_weight": 0.2}).raise_for_status()
    expect(panel).to_contain_text("The network has changed since")
    page.set_viewport_size(PHONE)
    page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")


def test_a_protected_flow_that_is_covered_does_not_count_as_exposed(page, service):
    name = service.planned(two_sites())
    plan = service.read(f"/v1/networks/{name}/plan")
    assert any(piece.get("backups") for flow in plan["flows"] for piece in flow["pieces"])
    visit(page, service, name)
    panel = tab(page, "Decisions")
    page.get_by_label("Decisions or a plan").set_input_files(file("plan.json", json.dumps(plan)))
    button(page, "Give them slices").click()
    expect(panel.get_by_role("row", name="Exposed flows").get_by_role("cell").last).to_have_text("0")


def test_the_page_says_where_decisions_are_malformed_or_do_not_fit(page, service):
    visit(page, service, service.planned(two_hubs(max_utilisation={"nodes": 0.5})))
    panel = tab(page, "Decisions")
    send(page, "mast spar")
    expect(panel.get_by_role("alert")).to_contain_text('unknown node "spar". Did you mean "spare"?')
    send(page, "mast spare", spare=30)
    expect(panel.get_by_role("alert")).to_contain_text('No slices make them valid. The pieces on "spare" need')


def test_a_file_that_belongs_elsewhere_is_named_and_a_plan_is_not(page, service):
    name = service.planned(two_hubs())
    visit(page, service, name)
    panel = tab(page, "Decisions")
    plan = service.get(f"/v1/networks/{name}/plan").text
    for text, told in (
        ("time,ingress,traffic_type,rate_gbps", "own looks like a trace of traffic"),
        (json.dumps(two_hubs()), "own looks like a topology"),
        (plan, "Your decisions meet every SLA"),
    ):
        page.get_by_label("Decisions or a plan").set_input_files(file("own", text))
        button(page, "Give them slices").click()
        expect(panel).to_contain_text(told)
    expect(panel).not_to_contain_text("looks like")
    tab(page, "Replay").get_by_label("Trace of traffic").set_input_files(file("own", plan))
    expect(panel).to_contain_text("own looks like a plan")
