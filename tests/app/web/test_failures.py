"""Protection, the failure study, and the reasons for changes, on the page."""

import re

import pytest
from playwright.sync_api import expect

from tests.app.web.driving import figure
from tests.app.web.test_page import assert_accessible, await_marks, button, link_key, tab, visit
from tests.solver.failover.networks import changed, down, one_duct, two_sites

pytestmark = pytest.mark.slow


def test_a_failure_study_ranks_failures_shows_one_on_the_map_and_tries_it(page, service):
    visit(page, service, service.planned(two_sites()))
    panel = tab(page, "Failures")
    button(page, "Try every failure").click()
    expect(panel).to_contain_text("2 of 5 failures would cut traffic")
    worst = page.get_by_role("list", name="Failures, worst first").get_by_role("listitem").first
    expect(worst).to_contain_text(re.compile("near.*cuts 20 Gb/s, 1 flow.*wins back all.*Backups take 5 Gb/s"))
    worst.get_by_role("button", name="near", exact=True).click()
    await_marks(page, ".struck", ["near"])
    await_marks(page, "edge.cut", [link_key("mast", "near")])
    await_marks(page, "edge.backup", [link_key("mast", "far")])
    assert_accessible(page)
    button(page, "What if near fails?").click()
    expect(page.get_by_role("tabpanel")).to_contain_text(re.compile("video at mast.*near → far failure"))
    page.get_by_text("steps, in an order that fits").click()
    steps = page.get_by_role("list", name="Steps").get_by_role("listitem")
    expect(steps).to_contain_text(["Move control at mast to far", "Raise far to 40 Gb/s", "Move video at mast to far"])
    expect(steps.last).to_contain_text("Switch off near")
    assert_accessible(page)


def test_a_flow_shows_its_backups_and_after_a_failure_what_it_is_exposed_to(page, service):
    name = service.planned(two_sites())
    visit(page, service, name)
    expect(page.get_by_role("tabpanel")).to_contain_text("1 of 1 protected flow would survive")
    tab(page, "Flows").get_by_role("button", name="control at mast").click()
    await_marks(page, "edge.backup", [link_key("mast", "far")])
    service.finish(name, "telemetry", down("near"))
    await_marks(page, "node.exposed", ["mast"])
    await_marks(page, ".weak", ["far", link_key("mast", "far")])
    expect(page.get_by_role("complementary")).to_contain_text(re.compile(r"Exposed\stofar, link far – mast"))


DUCT = [link_key("mast", "near"), link_key("mast", "far")]


def test_a_risk_of_the_failure_study_shows_all_its_members_and_can_be_tried(page, service):
    visit(page, service, service.planned(one_duct()))
    panel = tab(page, "Failures")
    button(page, "Try every failure").click()
    expect(panel).to_contain_text("3 of 9 failures would cut traffic")
    panel.get_by_role("button", name="risk duct", exact=True).click()
    await_marks(page, ".struck", DUCT)
    await_marks(page, "edge.backup", [link_key("mast", "third")])
    expect(page.get_by_role("list", name="Its members").get_by_role("listitem")).to_have_text(
        ["mast – near", "mast – far"]
    )
    assert_accessible(page)
    button(page, "What if risk duct fails?").click()
    await_marks(page, "edge.down", DUCT)
    await_marks(page, "node.on", ["third"])


def test_a_flow_and_a_node_lead_to_their_risks_which_fail_and_come_back(page, service):
    name = service.planned(
        changed(one_duct(), {"nodes": [{"id": "third", "levels_gbps": [40], "risks": ["duct"]}]}).to_dict()
    )
    visit(page, service, name)
    card = page.get_by_role("complementary")
    tab(page, "Flows").get_by_role("button", name="control at mast").click()
    await_marks(page, ".weak", [*DUCT, "third"])
    button(card, "risk duct").click()
    expect(card).to_contain_text(re.compile("1 node and 2 links.*1 protected flow"))
    button(card, "third").click()
    button(card, "duct").click()
    await_marks(page, ".struck", [*DUCT, "third"])
    service.finish(name, "telemetry", down(risk="duct"))
    await_marks(page, "node.down", ["third"])
    button(card, "What if it is back?").click()
    await_marks(page, ".down", [])


def test_the_calendar_offers_the_maintenance_of_a_risk(page, service):
    name = service.planned(one_duct())
    visit(page, service, name)
    panel = tab(page, "Calendar")
    button(panel, "Add an event").click()
    panel.get_by_label("Kind").select_option("Maintenance of shared risks")
    panel.get_by_role("listbox").select_option("duct")
    panel.get_by_label("Name").fill("dig")
    button(panel, "Save").click()
    expect(panel.get_by_role("listitem")).to_contain_text("risk duct is down")
    assert service.read(f"/v1/networks/{name}/calendar")["events"][0]["change"] == down(risk="duct")
    button(panel, "Try it").click()
    await_marks(page, "edge.down", DUCT)


def test_lost_protection_stands_beside_the_lower_cost_and_a_cure_can_be_tried(page, service):
    name = service.planned(two_sites())
    visit(page, service, name)
    panel = tab(page, "What-if")
    panel.get_by_label("Compute budget").fill("45")
    expect(figure(page, "Cost")).to_contain_text("from live, with less protection")
    expect(panel).to_contain_text(re.compile("protection is lost.*no plain saving.*control at mast.*newly exposed"))
    assert_accessible(page)
    cause = "In this plan, too little of the compute budget is left"
    expect(tab(page, "Overview")).to_contain_text(f"1 exposed flow. Not proven unavoidable. {cause}")
    button(page, "Try: Raise the compute budget to 50 Gb/s").click()
    expect(page.get_by_role("tabpanel")).to_contain_text("No flow loses protection.")
    button(page, "Back to the live plan").click()
    service.finish(name, "telemetry", down("far"))
    expect(tab(page, "History")).to_contain_text("1 flow loses protection")
    expect(tab(page, "Overview")).to_contain_text(re.compile('Proven unavoidable.*Bring "far" back into service'))
    assert_accessible(page)
    button(page, "control at mast").first.click()
    expect(page.get_by_role("complementary")).to_contain_text("For near: The failure takes every node that may host it")
